"""Forced alignment: the best path through the states of a known transcript."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.kernels.jit import kernel


class Alignment(NamedTuple):
    """A state for each frame, and for each word a row of (its place in the vocabulary, its first
    frame, the frame after its last)."""

    states: Ints
    words: Ints


def force_align(
    scores: Floats,
    words: Sequence[str],
    inventory: Inventory,
    max_step: int = 2,
    *,
    skip_cost: float = 0.0,
) -> Alignment | None:
    """The best state for each row of `scores`, or None if there are too few frames for `words`.

    Silence is optional before, between and after the words, and a frame of it takes the best of
    the background states. A step advances by up to `max_step` states, paying `skip_cost` for each
    that it passes over. Only the columns of `transcript_states` affect the result.
    """
    if len(scores) == 0:
        return None
    places = [inventory.index[word] for word in words]
    chains = [inventory.chains[place] for place in places]
    nodes = np.array([inventory.silence, *(s for c in chains for s in (*c, inventory.silence))])
    background = scores[:, inventory.background]
    tied = np.array(scores, np.float32, order="C")
    tied[:, inventory.silence] = background.max(axis=1)

    lengths = tuple(map(len, chains))
    path = _best_path(tied, nodes, *_chain(lengths, max_step, skip_cost))
    if len(path) == 0:
        return None
    states = nodes[path].astype(np.int16)
    silent = states == inventory.silence
    states[silent] += background[silent].argmax(axis=1).astype(np.int16)
    pauses = np.flatnonzero(nodes == inventory.silence)
    edges = np.searchsorted(path, pauses[:-1] + 1), np.searchsorted(path, pauses[1:])
    return Alignment(states, np.column_stack([places, *edges]).astype(np.int64))


def transcript_states(words: Sequence[str], inventory: Inventory) -> Ints:
    """The states that an alignment of `words` can visit, in ascending order."""
    spoken = {state for word in words for state in inventory.chains[inventory.index[word]]}
    return np.array(sorted(spoken.union(range(inventory.size)[inventory.background])))


class _Arcs(NamedTuple):
    """Each node's ways in, (nodes, ways), padded with an infinite cost."""

    sources: Ints
    costs: Floats


@lru_cache(maxsize=64)
def _chain(lengths: tuple[int, ...], max_step: int, skip_cost: float) -> _Arcs:
    """The graph of silence, word, silence ... word, silence."""
    in_word = [False, *(state < length for length in lengths for state in range(length + 1))]
    count = len(in_word)
    sources = np.zeros((count, max_step + 2), np.int32)
    costs = np.full(sources.shape, np.inf, np.float32)
    for node in range(count):
        ways = [(node, 0.0)]
        skipped = 0
        for source in range(node - 1, -1, -1):
            if skipped == min(max_step, min(lengths, default=1)):
                break
            ways.append((source, skipped * skip_cost))
            skipped += in_word[source]
        sources[node, : len(ways)], costs[node, : len(ways)] = zip(*ways, strict=True)
    return _Arcs(sources, costs)


@kernel
def _best_path(scores: Floats, columns: Ints, sources: Ints, costs: Floats) -> Ints:
    """Viterbi from the first node, before the first frame, to the last node, after the last.

    The result is a node for each frame, or empty if the end cannot be reached.
    """
    frames, nodes = len(scores), len(columns)
    came_by = np.zeros((frames + 1, nodes), np.int8)
    previous, current = np.full(nodes, -np.inf), np.empty(nodes)
    previous[0] = 0.0
    for frame in range(frames + 1):
        for node in range(nodes):
            best, best_way = -np.inf, 0
            for way in range(sources.shape[1]):
                arrival = previous[sources[node, way]] - costs[node, way]
                if arrival > best:
                    best, best_way = arrival, way
            came_by[frame, node] = best_way
            current[node] = best + (scores[frame, columns[node]] if frame < frames else 0.0)
        previous, current = current, previous

    node = nodes - 1
    path = np.empty(frames if previous[node] > -np.inf else 0, np.int64)
    for frame in range(len(path), 0, -1):
        node = sources[node, came_by[frame, node]]
        path[frame - 1] = node
    return path
