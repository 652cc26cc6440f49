"""The next-best strings, and how close each digit of the best one was.

Strings grow from the last digit to the first. The Viterbi pass already knows the best way to
complete any suffix, so the search is A* with a perfect estimate: exact, with no lattice.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import kernel
from exemplar_asr.papers.digit_loop.trellis import StepCosts, Trellis

# In a row of choices, the ten digits are followed by "no more digits".
STOP = 10
_MOST_SUFFIXES = 2000


class NBest:
    """`forward[t]` is the best score of any digits before boundary t."""

    def __init__(self, trellis: Trellis, forward: Floats) -> None:
        self._trellis, self._forward = trellis, forward
        self._known: dict[str, tuple[Floats, list[float]]] = {}

    def choices(self, suffix: str) -> list[float]:
        """The score of the best string that has each digit before `suffix`, and of it alone."""
        if suffix not in self._known:
            for start in range(len(suffix), -1, -1):
                if suffix[start:] not in self._known:
                    self._extend(suffix[start:])
        return self._known[suffix][1]

    def strings(
        self, least: float = -np.inf, longest: float = np.inf
    ) -> Iterator[tuple[str, float]]:
        """Strings and their scores, best first, down to a score of `least`."""
        # Of suffixes that tie, the newest goes first, so that one of them is soon whole.
        turns = count(0, -1)
        waiting, followed = [(0.0, next(turns), False, "")], 0
        while waiting and followed < _MOST_SUFFIXES:
            score, _, is_whole, suffix = heapq.heappop(waiting)
            if is_whole:
                yield suffix, -score
                continue
            followed += 1
            for choice, score in enumerate(self.choices(suffix)):
                if score > least and (choice == STOP or len(suffix) < longest):
                    digits = suffix if choice == STOP else f"{choice}{suffix}"
                    heapq.heappush(waiting, (-score, next(turns), choice == STOP, digits))

    def _extend(self, suffix: str) -> None:
        trellis = self._trellis
        backward = np.zeros(len(trellis.gains) + 1, np.float32)
        if suffix:
            backward = self._known[suffix[1:]][0][int(suffix[0])]
        extended, totals = _prepend(
            trellis.gains,
            trellis.step_costs,
            trellis.penalties,
            trellis.digits,
            backward,
            self._forward,
        )
        alone = float(backward[0]) if suffix else trellis.empty_score
        self._known[suffix] = extended, [*totals.tolist(), alone]


@kernel
def _prepend(
    gains: Floats,
    step_costs: StepCosts,
    penalties: Floats,
    digits: NDArray[np.int32],
    backward: Floats,
    forward: Floats,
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
            totals[choice] = max(totals[choice], forward[frame] + extended[choice, frame])
    return extended, totals
