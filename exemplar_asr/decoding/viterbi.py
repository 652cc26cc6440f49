"""The Viterbi search over a graph: the best path's words, their times and their digits."""

from typing import NamedTuple

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.graph import Graph, Layout, Table
from exemplar_asr.kernels.jit import kernel
from exemplar_asr.vocabulary.grammar import END, Arc


class TimedArc(NamedTuple):
    """An arc of a path, on frames `start` to `end` (not included)."""

    arc: Arc
    start: int
    end: int


class BestPath(NamedTuple):
    """`segments` are the arcs that have a word or digits. `score` is -inf if there is no path."""

    segments: list[TimedArc]
    score: float

    @property
    def digits(self) -> str:
        return "".join(segment.arc.digits for segment in self.segments)

    @property
    def words(self) -> list[TimedArc]:
        return [segment for segment in self.segments if segment.arc.word >= 0]


class _Tokens(NamedTuple):
    """Two rows, for this frame and the last: cells' scores, their words' starts, nodes' scores."""

    cells: Floats
    starts: Table
    nodes: Floats


def best_path(graph: Graph, logs: Floats) -> BestPath:
    """The exact best path through `log_likelihoods`."""
    layout, frames = graph.layout, len(logs)
    tokens = _Tokens(
        np.full((2, len(layout.columns)), -np.inf, np.float32),
        np.zeros((2, len(layout.columns)), np.int32),
        np.full((2, layout.nodes), -np.inf, np.float32),
    )
    tokens.nodes[0, 0] = 0
    entered_by = np.zeros((frames, len(layout.copies)), np.int32)
    reached_by = np.zeros((frames + 1, layout.nodes, 2), np.int32)
    trace = np.empty((frames + 1, 3), np.int32)
    score, count = _search(layout, *graph.log_weights, logs, tokens, entered_by, reached_by, trace)
    trace = trace[:count][::-1]
    kept = trace[graph.telling[trace[:, 0]]].tolist()
    return BestPath([TimedArc(graph.arcs[arc], start, end) for arc, start, end in kept], score)


@kernel
def _search(
    layout: Layout,
    weights: Floats,
    steps: Floats,
    logs: Floats,
    tokens: _Tokens,
    entered_by: Table,
    reached_by: Table,
    trace: Table,
) -> tuple[float, int]:
    """Token passing. A token carries the frame at which its word began, so no cell needs a
    back-pointer. Fills `trace` with (arc, start, end) from the last arc to the first."""
    _, columns, copies, arcs, _, _ = layout
    stay, one, two, three = steps[0], steps[1], steps[2], steps[3]
    frames = len(logs)
    for t in range(frames):
        now, before = tokens.cells[1 - t % 2], tokens.cells[t % 2]
        starts, began = tokens.starts[1 - t % 2], tokens.starts[t % 2]
        after, here, row = tokens.nodes[1 - t % 2], tokens.nodes[t % 2], logs[t]
        for i in range(len(columns) - 3):
            a, b = before[i + 3] + stay, before[i + 2] + one
            c, d = before[i + 1] + two, before[i] + three
            from_a, from_b, from_c, from_d = began[i + 3], began[i + 2], began[i + 1], began[i]
            near, from_near = (b if b > a else a), (from_b if b > a else from_a)
            far, from_far = (d if d > c else c), (from_d if d > c else from_c)
            now[i + 3] = far if far > near else near
            starts[i + 3] = from_far if far > near else from_near
        for node in range(len(after)):
            after[node] = -np.inf
        for arc in range(len(arcs)):
            score, copy = here[np.uint32(arcs[arc, 0])] + weights[arc], arcs[arc, 2]
            if copy >= 0:
                first = np.uint32(copies[np.uint32(copy), 0])
                if score > now[first]:
                    now[first], starts[first], entered_by[t, copy] = score, t, arc
            elif copy != END and score + row[copy] > after[arcs[arc, 1]]:
                target = arcs[arc, 1]
                after[target] = score + row[copy]
                reached_by[t + 1, target, 0], reached_by[t + 1, target, 1] = arc, t
        for i in range(len(columns)):
            now[i] += row[columns[i]]
        for copy in range(len(copies)):
            last, target = copies[copy, 1], copies[copy, 2]
            if now[last] > after[target]:
                after[target] = now[last]
                reached_by[t + 1, target, 0] = entered_by[starts[last], copy]
                reached_by[t + 1, target, 1] = starts[last]

    best, arc = -np.inf, -1
    for each in range(len(arcs)):
        score = tokens.nodes[frames % 2, arcs[each, 0]] + weights[each]
        if arcs[each, 2] == END and score > best:
            best, arc = score, each
    count, start, end = 0, frames, frames
    while arc >= 0:
        trace[count, 0], trace[count, 1], trace[count, 2] = arc, start, end
        count, end, node = count + 1, start, arcs[arc, 0]
        arc, start = (reached_by[end, node, 0] if end else -1), reached_by[end, node, 1]
    return best, count
