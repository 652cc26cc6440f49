"""The Viterbi search over words and a grammar.

A word is entered at its first state and left from its last. Time is counted in boundaries:
boundary t lies just before frame t.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.digit_loop.grammar import NO_NODE, START, Grammar
from exemplar_asr.decoding.digit_loop.trellis import StepCosts, Trellis
from exemplar_asr.kernels.jit import kernel


class Span(NamedTuple):
    """A word of the inventory, by number, on frames `start` to `end` (not included)."""

    word: int
    start: int
    end: int


@dataclass(frozen=True)
class Path:
    """The best path. Its score is -inf where no string of the grammar fits in the frames.

    `heads[node, t]` is the best score before boundary t of any way to begin a string whose
    remaining digits lead the grammar to `node`.
    """

    spans: list[Span]
    word_gains: list[float]
    digits: str
    score: float
    heads: Floats


def best_path(trellis: Trellis, grammar: Grammar) -> Path:
    """The exact best path among those whose digits the grammar accepts."""
    frames = len(trellis.gains)
    shape = (len(grammar.arcs), frames + 1)
    heads = np.empty(shape, np.float32)
    heads[:, 0] = np.where(grammar.accepting, 0.0, -np.inf)
    last_words = np.full((*shape, 3), -1, np.int32)
    sources = grammar.arcs.take(trellis.digits, axis=1)
    _search(trellis.gains, trellis.step_costs, trellis.penalties, sources, heads, last_words)

    spans, gains = [], []
    node = START
    span = Span(*last_words[node, frames].tolist())
    while span.word >= 0:
        source = sources[node, span.word]
        spans.append(span)
        gains.append(float(heads[node, span.end] - heads[source, span.start]))
        node = source
        span = Span(*last_words[node, span.start].tolist())
    spans.reverse()
    digits = "".join(str(trellis.digits[span.word]) for span in spans)
    return Path(spans, gains[::-1], digits, float(heads[START, frames]), heads)


def answer(trellis: Trellis, grammar: Grammar) -> Path:
    """The best path, unless hearing nothing scores better, as it may whatever the grammar."""
    path = best_path(trellis, grammar)
    if path.score < trellis.empty_score:
        return Path([], [], "", trellis.empty_score, path.heads)
    return path


@kernel
def _search(
    gains: Floats,
    step_costs: StepCosts,
    penalties: Floats,
    sources: NDArray[np.int32],
    heads: Floats,
    last_words: NDArray[np.int32],
) -> None:
    """Token passing, which fills in `heads` and the span of each head's last word.

    A token carries the frame at which its word began, so no state needs a back-pointer.
    """
    nodes, words = sources.shape
    width = gains.shape[1]
    # Rows begin with dead states, so that steps need no test for the start of a word. Indices are
    # unsigned, so that numba needs none for negative ones.
    stride, first = np.uint64(words), np.uint64(words * len(step_costs))
    tokens = np.full((nodes, words * len(step_costs) + width), -np.inf, np.float32)
    starts = np.full(tokens.shape, -1, np.int32)
    moved, moved_starts = np.empty(width, np.float32), np.empty(width, np.int32)
    for frame in range(len(gains)):
        for node in range(nodes):
            # Stay, or step forward.
            for i in range(width):
                at = first + np.uint64(i)
                best, start = tokens[node, at] - step_costs[0], starts[node, at]
                for step in range(1, len(step_costs)):
                    at -= stride
                    score, its_start = tokens[node, at] - step_costs[step], starts[node, at]
                    start = its_start if score > best else start
                    best = score if score > best else best
                moved[i], moved_starts[i] = best, start

            # Enter words.
            for word in range(words):
                if sources[node, word] != NO_NODE:
                    entered = heads[sources[node, word], frame] - penalties[frame]
                    if entered > moved[word]:
                        moved[word], moved_starts[word] = entered, frame

            for i in range(width):
                tokens[node, first + np.uint64(i)] = moved[i] + gains[frame, i]
            for i in range(width):
                starts[node, first + np.uint64(i)] = moved_starts[i]

            # Leave words, or stay in the background at no cost.
            heads[node, frame + 1] = heads[node, frame]
            for part in range(3):
                last_words[node, frame + 1, part] = last_words[node, frame, part]
            for word in range(words):
                last = first + np.uint64(width - words + word)
                if tokens[node, last] > heads[node, frame + 1]:
                    heads[node, frame + 1] = tokens[node, last]
                    last_words[node, frame + 1, 0] = word
                    last_words[node, frame + 1, 1] = starts[node, last]
                    last_words[node, frame + 1, 2] = frame + 1
