"""The likeliest digit strings, each summed over all its wordings and alignments.

Strings grow from the first digit, best first. The backward sums give the exact chance that the
number begins with a prefix, and no string is likelier than its prefix, so the search can stop as
soon as its strings beat every waiting prefix (Graves et al. 2006, "prefix search decoding").
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from exemplar_asr.answers.vocabulary.grammar import END, Grammar
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.forward_backward import Backward, backward
from exemplar_asr.decoding.graph import Graph, Layout, Reals, Table
from exemplar_asr.kernels.jit import in_place

# After the ten digits, a row of posteriors has that of the string ending here.
STOP = 10
_NOTHING_LEFT = 11
# Paths are dropped once they hold less than this share of their prefix.
_NEGLIGIBLE = 1e-12


class Allowed(Protocol):
    def may_begin(self, prefix: str, /) -> bool: ...

    def fits(self, digits: str, /) -> bool: ...


class _Outputs(NamedTuple):
    """An arc may give several digits, and a prefix takes them one at a time.

    What an arc has still to give is a suffix, which has a number. `arcs` has rows of (count of
    digits, their value, suffix), and `suffixes` rows of (first digit or STOP, the suffix after it).
    """

    arcs: Table
    suffixes: Table


class _Prefix(NamedTuple):
    """`span` is (row, start, end): its forward sums at those boundaries, from that row of the pool.

    `owed` is the chance of each suffix that is to follow, and `chances` that of each next digit.
    """

    span: tuple[int, int, int]
    owed: Reals
    chances: list[float]


class PrefixSearch:
    def __init__(self, graph: Graph, logs: Floats) -> None:
        self._layout, self._outputs = graph.layout, _outputs_of(graph.grammar)
        self._longest = int(self._outputs.arcs[:, 0].max())
        self._sums = backward(graph.layout, logs)
        self._pool, self._used = np.empty((2 * len(logs) + 2, graph.layout.nodes)), 0
        self._scratch = (
            np.empty(len(graph.layout.columns)),
            np.empty((3, len(graph.layout.copies) + graph.layout.nodes)),
            np.empty((len(graph.arcs), 2), np.int32),
        )
        self._known: dict[str, _Prefix] = {}

    def continuations(self, prefix: str) -> list[float]:
        """That the string begins with `prefix` and each digit; and last, that it is `prefix`."""
        if prefix not in self._known:
            for length in range(len(prefix) + 1):
                if prefix[:length] not in self._known:
                    self._extend(prefix[:length])
        return self._known[prefix].chances

    def strings(
        self, allowed: Allowed | None = None, least: float = 1e-30, breadth: int = 8
    ) -> Iterator[tuple[str, float]]:
        """Strings and their chances, likeliest first, down to a chance of `least`.

        Only the `breadth` likeliest prefixes of each length are followed.
        """
        waiting, followed = [(-1.0, False, "")], Counter[int]()
        while waiting:
            chance, is_whole, digits = heapq.heappop(waiting)
            if is_whole:
                yield digits, -chance
            elif followed[len(digits)] < breadth:
                followed[len(digits)] += 1
                *onward, stop = self.continuations(digits)
                if stop >= least and (allowed is None or allowed.fits(digits)):
                    heapq.heappush(waiting, (-stop, True, digits))
                for digit, chance in zip("0123456789", onward, strict=True):
                    if chance >= least and (allowed is None or allowed.may_begin(digits + digit)):
                        heapq.heappush(waiting, (-chance, False, digits + digit))

    def _extend(self, prefix: str) -> None:
        if self._used + len(self._sums.nodes) > len(self._pool):
            self._pool = np.concatenate([self._pool, np.empty_like(self._pool)])
        lineage = [(self._used, 0, 0, 0)]
        for back in range(1, min(len(prefix), self._longest) + 1):
            lineage.append((*self._known[prefix[:-back]].span, int(prefix[-back:])))
        owed, chances = np.zeros(len(self._outputs.suffixes)), np.zeros(_NOTHING_LEFT + 1)
        parent = self._known[prefix[:-1]] if prefix else _Prefix((0, 0, 0), owed, [])
        least = _NEGLIGIBLE * (parent.chances[int(prefix[-1])] if prefix else 1.0)
        start, end = _follow(
            self._layout,
            self._sums,
            self._outputs,
            np.array(lineage, np.int64),
            least,
            self._pool,
            *self._scratch,
            parent.owed,
            owed,
            chances,
        )
        self._known[prefix] = _Prefix((self._used, start, end), owed, chances[: STOP + 1].tolist())
        self._used += end - start


@lru_cache(maxsize=16)
def _outputs_of(grammar: Grammar) -> _Outputs:
    texts = [arc.digits + "$" * (arc.word == END) for arc in grammar.sorted_arcs]
    suffixes = sorted({text[cut:] for text in texts for cut in range(len(text) + 1)})
    number = {suffix: place for place, suffix in enumerate(suffixes)}
    arcs = [
        (len(arc.digits), int(arc.digits or 0), number[text])
        for arc, text in zip(grammar.sorted_arcs, texts, strict=True)
    ]
    heads = [("0123456789$".index(s[0]) if s else _NOTHING_LEFT, number[s[1:]]) for s in suffixes]
    return _Outputs(np.array(arcs, np.int32), np.array(heads, np.int32))


@in_place
def _follow(
    layout: Layout,
    sums: Backward,
    outputs: _Outputs,
    lineage: np.ndarray,
    least: float,
    pool: Reals,
    cells: Reals,
    flows: Reals,
    feeding: Table,
    inherited: Reals,
    owed: Reals,
    chances: Reals,
) -> tuple[int, int]:
    """The forward sums of the paths whose digits so far are one prefix, over the few frames in
    which they matter. Row k of `lineage` is the span of the prefix less its last k digits, and the
    value of those; row 0 starts with the pool's first free row. Returns the new span's boundaries.
    """
    nodes, columns, copies, arcs, weights, steps = layout
    frames, count = len(sums.gains), len(copies)
    entering, alive, here, after = flows[0], flows[1], flows[2], flows[0, count:]
    for i in range(len(cells)):
        cells[i] = 0.0
    for i in range(flows.shape[1]):
        flows[0, i] = flows[1, i] = flows[2, i] = 0.0

    # The arcs that complete this prefix, each from a shorter one.
    feeds, first, last = 0, frames if len(lineage) > 1 else 0, 0
    for arc in range(len(arcs)):
        back = outputs.arcs[arc, 0]
        if 0 < back < len(lineage) and outputs.arcs[arc, 1] == lineage[back, 3]:
            feeding[feeds, 0], feeding[feeds, 1] = arc, back
            feeds, first, last = (
                feeds + 1,
                min(first, lineage[back, 1]),
                max(last, lineage[back, 2]),
            )
    if len(lineage) == 1:
        after[0] = 1 / max(sums.nodes[0, 0], 1e-300)
    else:
        for suffix in range(len(owed)):
            if outputs.suffixes[suffix, 0] == lineage[1, 3]:
                owed[outputs.suffixes[suffix, 1]] += inherited[suffix]

    start = end = -1
    for t in range(first, frames + 1):
        present = False
        for node in range(nodes):
            here[node] = after[node] if after[node] * sums.nodes[t, node] > least else 0.0
            present |= here[node] > 0
            after[node] = 0.0
        if present:
            start, end = (t if start < 0 else start), t + 1
        if start >= 0:
            for node in range(nodes):
                pool[lineage[0, 0] + t - start, node] = here[node]

        for turn in range(0 if present else len(arcs), len(arcs) + feeds):
            if turn < len(arcs):
                arc, value = turn, here[np.uint32(arcs[turn, 0])]
            else:
                arc, back = feeding[turn - len(arcs), 0], feeding[turn - len(arcs), 1]
                row, inside = t - lineage[back, 1], lineage[back, 1] <= t < lineage[back, 2]
                value = pool[lineage[back, 0] + row, arcs[arc, 0]] if inside else 0.0
            target, copy = arcs[arc, 1], arcs[arc, 2]
            if value == 0 or (copy == END) != (t == frames):
                continue
            value *= weights[arc]
            if copy == END:
                share = value
            elif copy >= 0:
                share = value * sums.entries[t, copy]
            else:
                value *= sums.gains[t] * sums.likelihoods[t, copy]
                share = value * sums.nodes[t + 1, target]
            if turn < len(arcs) and outputs.arcs[arc, 2]:
                owed[outputs.arcs[arc, 2]] += share
            elif share > least and copy != END:
                entering[copy if copy >= 0 else count + target] += value
                present = True

        for copy in range(count if t < frames else 0):
            if alive[copy] > 0 or entering[copy] > 0:
                total, head = 0.0, np.uint32(copies[copy, 0])
                for cell in range(copies[copy, 1], copies[copy, 0] - 1, -1):
                    at = np.uint32(cell - 3)
                    value = steps[0] * cells[at + 3] + steps[1] * cells[at + 2]
                    value += steps[2] * cells[at + 1] + steps[3] * cells[at]
                    value += entering[copy] if cell == head else 0.0
                    cells[at + 3] = value * sums.gains[t] * sums.likelihoods[t, columns[at + 3]]
                    total += cells[at + 3]
                after[copies[copy, 2]] += cells[copies[copy, 1]]
                # No backward sum is much above 1, so this bounds the copy's share.
                alive[copy], entering[copy] = (total if total > least else 0.0), 0.0
                present = True
                for cell in range(head, head if alive[copy] else copies[copy, 1] + 1):
                    cells[cell] = 0.0
        if not present and t >= last:
            break

    for suffix in range(len(owed)):
        chances[outputs.suffixes[suffix, 0]] += owed[suffix]
    return max(start, 0), max(end, 0)
