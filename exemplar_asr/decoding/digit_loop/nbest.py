"""The next-best strings, and how close each digit of the best one was.

Strings grow from the last digit to the first. The Viterbi pass already knows the best way to
complete any suffix, so the search is A* with a perfect estimate: exact, with no lattice.
"""

from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.digit_loop.automaton import NO_NODE, START, Automaton
from exemplar_asr.decoding.digit_loop.trellis import StepCosts, Trellis
from exemplar_asr.decoding.digit_loop.viterbi import LoopPath
from exemplar_asr.kernels.jit import kernel

# In a row of choices, the ten digits are followed by "no more digits".
STOP = 10


@dataclass(frozen=True)
class NBest:
    """`strings` are the next-best digit strings with their scores, best first.

    `choices[i, c]` is the score of the best string that has the answer's last i digits, with
    choice c before them. `free_choices` is the same if the pattern were not known.
    """

    strings: list[tuple[str, float]]
    choices: Floats
    free_choices: Floats


class _Suffix(NamedTuple):
    """`backward[t]` is the best score of `digits` after boundary t; None for a whole string."""

    score: float
    digits: str
    node: int
    backward: Floats | None


def find_nbest(
    trellis: Trellis, automaton: Automaton, path: LoopPath, free: LoopPath, count: int
) -> NBest:
    """Up to `count` alternatives of `path`. `free` is the best path without a pattern."""
    search = _Search(trellis, automaton, path.forward, count)
    rows, free_rows = [], []
    digits, node, backward = "", START, np.zeros(len(trellis.gains) + 1, np.float32)
    for choice in [*map(int, reversed(path.digits)), STOP]:
        extended, scores = search.branch(digits, node, backward, taken=choice)
        rows.append(scores)
        if free is not path:
            free_rows.append(
                [*(extended + free.forward).max(axis=1), _whole(trellis, digits, backward)]
            )
        if choice != STOP:
            digits, node, backward = (
                f"{choice}{digits}",
                automaton.arcs[node, choice],
                extended[choice],
            )
    choices = np.array(rows, np.float32)
    free_choices = choices if free is path else np.array(free_rows, np.float32)
    return NBest(search.finish(), choices, free_choices)


def _whole(trellis: Trellis, digits: str, backward: Floats) -> float:
    """The score of a suffix with nothing before it."""
    return float(backward[0]) if digits else trellis.empty_score


class _Search:
    """A waiting suffix stands for a string of exactly its score, so `count` of them suffice."""

    def __init__(self, trellis: Trellis, automaton: Automaton, forward: Floats, count: int) -> None:
        self._trellis, self._automaton, self._forward = trellis, automaton, forward
        self._room = count
        self._waiting: list[_Suffix] = []

    def branch(
        self, digits: str, node: int, backward: Floats, taken: int | None = None
    ) -> tuple[Floats, list[float]]:
        """Try each choice before a suffix, and queue all but the one `taken`."""
        trellis, arcs = self._trellis, self._automaton.arcs[node]
        extended, totals = _prepend(
            trellis.gains,
            trellis.step_costs,
            trellis.penalties,
            trellis.digits,
            backward,
            self._forward,
            arcs,
        )
        scores = [*totals.tolist(), -np.inf]
        if self._automaton.accepting[node]:
            scores[STOP] = _whole(trellis, digits, backward)

        waiting, room = self._waiting, self._room
        floor = waiting[-1].score if 0 < len(waiting) == room else -np.inf
        # One more than there is room for, since `taken` may be among them.
        for choice in sorted(range(STOP + 1), key=scores.__getitem__, reverse=True)[: room + 1]:
            if scores[choice] <= floor or choice == taken:
                continue
            if choice == STOP:
                waiting.append(_Suffix(scores[STOP], digits, node, None))
            else:
                longer = f"{choice}{digits}"
                waiting.append(_Suffix(scores[choice], longer, arcs[choice], extended[choice]))
        waiting.sort(key=itemgetter(0), reverse=True)
        del waiting[room:]
        return extended, scores

    def finish(self) -> list[tuple[str, float]]:
        """Complete the waiting suffixes."""
        strings = []
        while self._waiting:
            score, digits, node, backward = self._waiting.pop(0)
            if backward is None:
                strings.append((digits, score))
                self._room -= 1
            else:
                self.branch(digits, node, backward)
        # Rounding can reorder near ties.
        return sorted(strings, key=lambda string: -string[1])


@kernel
def _prepend(
    gains: Floats,
    step_costs: StepCosts,
    penalties: Floats,
    digits: NDArray[np.int32],
    backward: Floats,
    forward: Floats,
    arcs: NDArray[np.int32],
) -> tuple[Floats, Floats]:
    """Viterbi backwards in time, to put each digit before `backward`.

    Gives the ten new backward scores, and the best total of each with its forward scores.
    """
    extended = np.full((STOP, len(backward)), -np.inf, np.float32)
    words, width = len(digits), gains.shape[1]
    stride, last = np.uint64(words), np.uint64(width - words)
    # Dead states follow the words' last ones, as they precede the first in the forward pass.
    tokens = np.full(width + words * len(step_costs), -np.inf, np.float32)
    moved = np.empty(width, np.float32)
    left = np.full(words, -np.inf, np.float32)
    for frame in range(len(gains) - 1, -1, -1):
        for i in range(width):
            at = np.uint64(i)
            best = tokens[at] - step_costs[0]
            for step in range(1, len(step_costs)):
                at += stride
                best = max(best, tokens[at] - step_costs[step])
            moved[i] = best

        for word in range(words):
            at = last + np.uint64(word)
            moved[at] = max(moved[at], backward[frame + 1])
        for i in range(width):
            tokens[i] = moved[i] + gains[frame, i]

        for word in range(words):
            left[word] = max(left[word], tokens[word] - penalties[frame])
            digit = np.uint64(digits[word])
            extended[digit, frame] = max(extended[digit, frame], left[word])

    totals = np.full(STOP, -np.inf, np.float32)
    for frame in range(len(gains)):
        for choice in range(STOP):
            if arcs[choice] != NO_NODE:
                total = forward[np.uint64(arcs[choice]), frame] + extended[choice, frame]
                totals[choice] = max(totals[choice], total)
    return extended, totals
