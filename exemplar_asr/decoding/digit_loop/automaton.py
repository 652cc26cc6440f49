"""A pattern as an automaton.

It reads a string from the last digit to the first, as the Luhn check does, so that it is
deterministic even where the length is not known.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.decoding.patterns import Pattern, luhn_term

START = 0
NO_NODE = -1


@dataclass(frozen=True)
class Automaton:
    """`arcs[node, digit]` is the next node, or NO_NODE. A string may stop at an accepting one."""

    arcs: NDArray[np.int32]
    accepting: NDArray[np.bool_]


@lru_cache(maxsize=64)
def automaton_of(pattern: Pattern | None) -> Automaton:
    """The automaton of a pattern, or with None that of every string, the empty one too."""
    if pattern is None:
        return Automaton(np.full((1, 10), START, np.int32), np.ones(1, np.bool_))

    # A node is how many digits were read and their Luhn sum. The list grows as it is walked.
    nodes = [(0, 0)]
    numbers = {nodes[0]: START}
    arcs = []
    for node in nodes:
        row = []
        for digit in range(10):
            target = _after(pattern, node, digit)
            if target is not None and target not in numbers:
                numbers[target] = len(nodes)
                nodes.append(target)
            row.append(NO_NODE if target is None else numbers[target])
        arcs.append(row)
    accepting = [count >= pattern.shortest and total == 0 for count, total in nodes]
    return Automaton(np.array(arcs, np.int32), np.array(accepting))


def _after(pattern: Pattern, node: tuple[int, int], digit: int) -> tuple[int, int] | None:
    count, total = node
    if count == pattern.longest:
        return None
    if pattern.check:
        total = (total + luhn_term(digit, doubled=count % 2 == 1)) % 10
    if pattern.longest is None and count > pattern.shortest:
        # Long enough: from here on only the parity of the count matters.
        return count - 1, total
    return count + 1, total
