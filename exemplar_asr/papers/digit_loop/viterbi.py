"""The Viterbi search over words and an automaton.

A word is entered at its first state and left from its last. Time is counted in boundaries:
boundary t lies just before frame t.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import kernel
from exemplar_asr.papers.digit_loop.automaton import NO_NODE, START, Automaton
from exemplar_asr.papers.digit_loop.trellis import StepCosts, Trellis


class WordSpan(NamedTuple):
    """A word of the inventory, by number, on frames `start` to `end` (not included)."""

    word: int
    start: int
    end: int


@dataclass(frozen=True)
class LoopPath:
    """The best path. Its score is -inf where no string of the automaton fits in the frames.

    `forward[node, t]` is the best score before boundary t of any way to begin a string whose
    remaining digits lead the automaton to `node`.
    """

    spans: list[WordSpan]
    word_gains: list[float]
    digits: str
    score: float
    forward: Floats


def best_path(trellis: Trellis, automaton: Automaton) -> LoopPath:
    """The exact best path among those whose digits the automaton accepts."""
    frames = len(trellis.gains)
    shape = (len(automaton.arcs), frames + 1)
    forward = np.empty(shape, np.float32)
    forward[:, 0] = np.where(automaton.accepting, 0.0, -np.inf)
    last_words = np.full((*shape, 3), -1, np.int32)
    sources = automaton.arcs.take(trellis.digits, axis=1)
    _search(trellis.gains, trellis.step_costs, trellis.penalties, sources, forward, last_words)

    spans, gains = [], []
    node = START
    span = WordSpan(*last_words[node, frames].tolist())
    while span.word >= 0:
        source = sources[node, span.word]
        spans.append(span)
        gains.append(float(forward[node, span.end] - forward[source, span.start]))
        node = source
        span = WordSpan(*last_words[node, span.start].tolist())
    spans.reverse()
    digits = "".join(str(trellis.digits[span.word]) for span in spans)
    return LoopPath(spans, gains[::-1], digits, float(forward[START, frames]), forward)


def answer(trellis: Trellis, automaton: Automaton) -> LoopPath:
    """The best path, unless hearing nothing scores better, as it may whatever the automaton."""
    path = best_path(trellis, automaton)
    if path.score < trellis.empty_score:
        return LoopPath([], [], "", trellis.empty_score, path.forward)
    return path


@kernel
def _search(
    gains: Floats,
    step_costs: StepCosts,
    penalties: Floats,
    sources: NDArray[np.int32],
    forward: Floats,
    last_words: NDArray[np.int32],
) -> None:
    """Token passing, which fills in `forward` and the span of the last word before each.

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
                    entered = forward[sources[node, word], frame] - penalties[frame]
                    if entered > moved[word]:
                        moved[word], moved_starts[word] = entered, frame

            for i in range(width):
                tokens[node, first + np.uint64(i)] = moved[i] + gains[frame, i]
            for i in range(width):
                starts[node, first + np.uint64(i)] = moved_starts[i]

            # Leave words, or stay in the background at no cost.
            forward[node, frame + 1] = forward[node, frame]
            for part in range(3):
                last_words[node, frame + 1, part] = last_words[node, frame, part]
            for word in range(words):
                last = first + np.uint64(width - words + word)
                if tokens[node, last] > forward[node, frame + 1]:
                    forward[node, frame + 1] = tokens[node, last]
                    last_words[node, frame + 1, 0] = word
                    last_words[node, frame + 1, 1] = starts[node, last]
                    last_words[node, frame + 1, 2] = frame + 1
