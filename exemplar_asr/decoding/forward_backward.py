"""Sums over all the paths of a graph: the forward-backward algorithm.

Values are probabilities, not their logarithms, and are rescaled at each frame.
"""

from typing import NamedTuple

import numpy as np

from exemplar_asr.answers.vocabulary.grammar import END
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.graph import STEPS, Layout, Reals, Table
from exemplar_asr.kernels.jit import in_place

# Smaller values become 0, before they turn subnormal and slow.
_TINY = 1e-280


class Backward(NamedTuple):
    """The sum over all ways to finish: from each node at a boundary, and on entering each copy.

    `gains[t]` is the rescaling at frame t, which a forward pass repeats so that forward times
    backward is a posterior. `cells` is the same as `entries` for every cell, if it was kept.
    """

    likelihoods: Floats
    windows: Table
    nodes: Reals
    entries: Reals
    cells: Reals
    gains: Reals

    @property
    def log_total(self) -> float:
        """Of all paths; -inf if there is none."""
        if not self.nodes[0, 0] > 0:
            return -np.inf
        return float(np.log(self.nodes[0, 0]) - np.log(self.gains).sum())


def backward(
    layout: Layout, logs: Floats, windows: Table | None = None, keep_cells: bool = False
) -> Backward:
    """`windows` has, for each copy, the first frame that it may take and the one after its last."""
    frames, copies = len(logs), len(layout.copies)
    if windows is None:
        windows = np.tile(np.array((0, frames), np.int32), (copies, 1))
    sums = Backward(
        np.exp(logs),
        windows,
        np.zeros((frames + 1, layout.nodes)),
        np.empty((frames, copies)),
        np.zeros((frames + 1 if keep_cells else 2, len(layout.columns))),
        np.empty(frames),
    )
    _backward(layout, sums, np.empty(len(layout.columns)))
    return sums


def occupancies(layout: Layout, logs: Floats, windows: Table | None = None) -> tuple[Floats, float]:
    """Each column's posterior at each frame, and the log of the sum over paths."""
    sums = backward(layout, logs, windows, keep_cells=True)
    shares = np.zeros(logs.shape, np.float32)
    if np.isfinite(log_total := sums.log_total):
        scratch = np.zeros((2, len(layout.columns))), np.zeros((2, layout.nodes))
        _forward(layout, sums, *scratch, shares)
    return shares, log_total


@in_place
def _backward(layout: Layout, sums: Backward, heard: Reals) -> None:
    _, columns, copies, arcs, weights, steps = layout
    likelihoods, windows, nodes, entries, cells, gains = sums
    frames, width = len(likelihoods), len(columns) - (STEPS - 1)
    stay, one, two, three = steps[0], steps[1], steps[2], steps[3]
    for arc in range(len(arcs)):
        if arcs[arc, 2] == END:
            nodes[frames, arcs[arc, 0]] += weights[arc]
    total = 1.0
    for t in range(frames - 1, -1, -1):
        gain = gains[t] = 1 / max(total, _TINY)
        now, later, row = cells[t % len(cells)], cells[(t + 1) % len(cells)], likelihoods[t]
        for i in range(width):
            heard[i] = gain * row[columns[i]]
        total = 0.0
        for i in range(width):
            onward = stay * later[i] + one * later[i + 1] + two * later[i + 2]
            value = heard[i] * (onward + three * later[i + 3])
            now[i] = value if value > _TINY else 0.0
            total += value
        for copy in range(len(copies)):
            first, last, target = copies[copy, 0], copies[copy, 1], copies[copy, 2]
            if windows[copy, 0] <= t < windows[copy, 1]:
                value = heard[last] * nodes[t + 1, target]
                now[last] += value
                total += value
            entries[t, copy] = now[first] if t >= windows[copy, 0] else 0.0
        for arc in range(len(arcs)):
            source, target, copy = np.uint32(arcs[arc, 0]), arcs[arc, 1], arcs[arc, 2]
            if copy >= 0:
                nodes[t, source] += weights[arc] * entries[t, np.uint32(copy)]
            elif copy != END:
                value = weights[arc] * gain * row[copy] * nodes[t + 1, target]
                nodes[t, source] += value if value > _TINY else 0.0
                total += value


@in_place
def _forward(layout: Layout, sums: Backward, cells: Reals, nodes: Reals, shares: Floats) -> None:
    """A cell that cannot finish is dropped, so that no forward value can overflow."""
    _, columns, copies, arcs, weights, steps = layout
    nodes[0, 0] = 1 / sums.nodes[0, 0]
    stay, one, two, three = steps[0], steps[1], steps[2], steps[3]
    for t in range(len(shares)):
        now, before, here, after = cells[t % 2], cells[1 - t % 2], nodes[t % 2], nodes[1 - t % 2]
        row, gain, finishing = sums.likelihoods[t], sums.gains[t], sums.cells[t]
        for i in range(len(columns) - 3):
            value = stay * before[i + 3] + one * before[i + 2] + two * before[i + 1]
            now[i + 3] = value + three * before[i]
        for node in range(len(after)):
            after[node] = 0.0
        for arc in range(len(arcs)):
            source, target, copy = arcs[arc, 0], arcs[arc, 1], arcs[arc, 2]
            value = here[source] * weights[arc]
            if copy >= 0:
                if sums.entries[t, copy] > 0:
                    now[copies[copy, 0]] += value
            elif copy != END and sums.nodes[t + 1, target] > 0:
                after[target] += value * gain * row[copy]
                shares[t, copy] += value * gain * row[copy] * sums.nodes[t + 1, target]
        for i in range(len(columns)):
            share = now[i] * finishing[i]
            if share > 1e-12:
                shares[t, columns[i]] += share
                now[i] *= gain * row[columns[i]]
            else:
                now[i] = 0.0
        for copy in range(len(copies)):
            if sums.windows[copy, 0] <= t < sums.windows[copy, 1]:
                after[copies[copy, 2]] += now[copies[copy, 1]]
