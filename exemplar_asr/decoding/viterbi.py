"""The Viterbi search over a graph: the best path's words, their times and their digits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.answers.vocabulary.grammar import END, Arc
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.graph import Graph, Layout, Table
from exemplar_asr.kernels.jit import in_place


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


class Viterbi:
    """The exact search, on frames of `log_likelihoods` that may come a few at a time."""

    def __init__(self, graph: Graph) -> None:
        self._graph, layout = graph, graph.layout
        self.frames = 0
        self._tokens = _Tokens(
            np.full((2, len(layout.columns)), -np.inf, np.float32),
            np.zeros((2, len(layout.columns)), np.int32),
            np.full((2, layout.nodes), -np.inf, np.float32),
        )
        self._tokens.nodes[0, 0] = 0
        # For each frame, the arc by which each copy was entered; and for each node after it, the
        # arc by which it was reached and that arc's first frame.
        self._entered_by = np.zeros((0, len(layout.copies)), np.int32)
        self._reached_by = np.zeros((0, layout.nodes, 2), np.int32)

    def push(self, logs: Floats) -> None:
        if (lacking := self.frames + len(logs) - len(self._entered_by)) > 0:
            self._entered_by, self._reached_by = (
                np.concatenate(
                    [rows, np.zeros((max(lacking, len(rows)), *rows.shape[1:]), np.int32)]
                )
                for rows in (self._entered_by, self._reached_by)
            )
        graph, history = self._graph, (self._entered_by, self._reached_by)
        _advance(graph.layout, *graph.log_weights, logs, self.frames, self._tokens, *history)
        self.frames += len(logs)

    @property
    def is_in_a_word(self) -> bool:
        """Whether the best path so far is in the middle of a word."""
        now = self.frames % 2
        return bool(self._tokens.cells[now].max() > self._tokens.nodes[now].max())

    def path(self) -> BestPath:
        """The best path that ends now."""
        graph, arcs = self._graph, self._graph.layout.arcs
        ends = graph.end_arcs
        scores = self._tokens.nodes[self.frames % 2][arcs[ends, 0]] + graph.log_weights[0][ends]
        if not len(ends) or scores.max() == -np.inf:
            return BestPath([], -np.inf)
        trace = np.empty((self.frames + 1, 3), np.int32)
        count = _trace_back(arcs, graph.has_output, self._reached_by, ends[scores.argmax()], trace)
        rows = trace[:count].tolist()[::-1]
        return BestPath([TimedArc(graph.arcs[a], s, e) for a, s, e in rows], float(scores.max()))


def best_path(graph: Graph, logs: Floats) -> BestPath:
    search = Viterbi(graph)
    search.push(logs)
    return search.path()


@in_place
def _advance(
    layout: Layout,
    weights: Floats,
    steps: Floats,
    logs: Floats,
    done: int,
    tokens: _Tokens,
    entered_by: Table,
    reached_by: Table,
) -> None:
    """A token carries the frame at which its word began, so no cell needs a back-pointer."""
    _, columns, copies, arcs, _, _ = layout
    stay, one, two, three = steps[0], steps[1], steps[2], steps[3]
    for t in range(done, done + len(logs)):
        now, before = tokens.cells[1 - t % 2], tokens.cells[t % 2]
        starts, began = tokens.starts[1 - t % 2], tokens.starts[t % 2]
        after, here, row = tokens.nodes[1 - t % 2], tokens.nodes[t % 2], logs[t - done]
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
                reached_by[t, target, 0], reached_by[t, target, 1] = arc, t
        for i in range(len(columns)):
            now[i] += row[columns[i]]
        for copy in range(len(copies)):
            last, target = copies[copy, 1], copies[copy, 2]
            if now[last] > after[target]:
                after[target] = now[last]
                reached_by[t, target, 0] = entered_by[starts[last], copy]
                reached_by[t, target, 1] = starts[last]


@in_place
def _trace_back(
    arcs: Table, has_output: NDArray[np.bool_], reached_by: Table, arc: int, trace: Table
) -> int:
    """Fill `trace` with the arcs that have output and their frames, from the last; count them."""
    count, start, end = 0, len(trace) - 1, len(trace) - 1
    while True:
        if has_output[arc]:
            trace[count, 0], trace[count, 1], trace[count, 2] = arc, start, end
            count += 1
        if start == 0:
            return count
        end, node = start, arcs[arc, 0]
        arc, start = reached_by[end - 1, node, 0], reached_by[end - 1, node, 1]
