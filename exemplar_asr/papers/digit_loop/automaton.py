"""The strings that a Viterbi search may find, as an automaton that reads from the last digit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

START = 0
NO_NODE = -1


@dataclass(frozen=True)
class Automaton:
    """`arcs[node, digit]` is the next node, or NO_NODE. A string may stop at an accepting one."""

    arcs: NDArray[np.int32]
    accepting: NDArray[np.bool_]

    @classmethod
    def only(cls, digits: str) -> "Automaton":
        arcs = np.full((len(digits) + 1, 10), NO_NODE, np.int32)
        for node, digit in enumerate(reversed(digits)):
            arcs[node, int(digit)] = node + 1
        return cls(arcs, np.arange(len(arcs)) == len(digits))


ANY_STRING = Automaton(np.full((1, 10), START, np.int32), np.array([True]))
ANY_DIGITS = Automaton(np.ones((2, 10), np.int32), np.array([False, True]))
