"""A grammar with its words' states, laid out for the kernels.

Each word has one copy of its states for each node that it can lead to. The copies lie end to end
in one row of cells with dead cells between them, so that advancing k states is one shift of the
whole row, which vectorises. Time is counted in boundaries: boundary t lies just before frame t.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.vocabulary.grammar import END, PAUSE, TALK, Arc, Grammar
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats

Reals = NDArray[np.float64]
Table = NDArray[np.int32]

# A frame advances fewer states than this.
STEPS = 4
# No frame counts against a state by more than this many nats: one click must not rule a word out.
_FLOOR_NATS = -12.0


class Layout(NamedTuple):
    """What the kernels read.

    `columns` gives each cell's column of the likelihoods. A row of `copies` is (first cell, last
    cell, target node), and a row of `arcs` is (source, target, copy), with PAUSE, TALK or END in
    place of a copy. `weights` are the arcs' probabilities, and `steps` those of each advance.
    """

    nodes: int
    columns: NDArray[np.uint32]
    copies: Table
    arcs: Table
    weights: Reals
    steps: Reals


@dataclass(frozen=True, eq=False)
class Graph:
    """`arcs` are in the layout's order, and `has_output` says which have a word or digits."""

    grammar: Grammar
    arcs: tuple[Arc, ...]
    layout: Layout
    has_output: NDArray[np.bool_]

    @classmethod
    def of(cls, grammar: Grammar, inventory: Inventory, steps: Reals) -> "Graph":
        arcs = grammar.sorted_arcs
        dead = [inventory.size] * (STEPS - 1)
        columns, rows = list(dead), []
        copies: list[tuple[int, int, int]] = []
        numbers: dict[tuple[int, int], int] = {}
        for source, target, word, _, _ in arcs:
            if word >= 0 and (word, target) not in numbers:
                numbers[word, target] = len(copies)
                chain = inventory.chains[word]
                copies.append((len(columns), len(columns) + len(chain) - 1, target))
                columns += [*chain, *dead]
            rows.append((source, target, numbers.get((word, target), word)))
        layout = Layout(
            grammar.nodes,
            np.array(columns, np.uint32),
            np.array(copies, np.int32).reshape(-1, 3),
            np.array(rows, np.int32).reshape(-1, 3),
            np.exp(-np.array([arc.cost for arc in arcs])),
            np.pad(steps, (0, STEPS - len(steps))),
        )
        has_output = np.array([arc.word >= 0 or bool(arc.digits) for arc in arcs], np.bool_)
        return cls(grammar, arcs, layout, has_output)

    def with_entry_cost(self, nats: float) -> "Graph":
        """With each number's first word so much less likely."""
        if not nats:
            return self
        arcs, weights = self.layout.arcs, self.layout.weights.copy()
        weights[(arcs[:, 0] == 0) & (arcs[:, 2] >= 0)] *= math.exp(-nats)
        return replace(self, layout=self.layout._replace(weights=weights))

    @cached_property
    def log_weights(self) -> tuple[Floats, Floats]:
        """The layout's `weights` and `steps`, in nats."""
        with np.errstate(divide="ignore"):
            weights, steps = np.log(self.layout.weights), np.log(self.layout.steps)
        return weights.astype(np.float32), steps.astype(np.float32)

    @cached_property
    def end_arcs(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.layout.arcs[:, 2] == END)


def log_likelihoods(
    scores: Floats,
    inventory: Inventory,
    scale: float,
    talk_bias: float = 0.0,
    prior: float = 0.0,
    floor: float = _FLOOR_NATS,
) -> Floats:
    """From log-posteriors to nats, `(frames, states + 3)`.

    After the states come an impossible column for dead cells, then TALK and PAUSE, which are so
    at their own negative indices. A pause is quiet or noise. Both are divided by their `prior`, in
    the units of the scores, over that of a word's state.
    """
    logs = np.zeros((len(scores), inventory.size + 3), np.float32)
    logs[:, : inventory.size] = scores
    logs[:, TALK] = scores[:, inventory.other] + np.float32(talk_bias)
    logs[:, PAUSE] = np.logaddexp(scores[:, inventory.silence], scores[:, inventory.noise])
    logs[:, PAUSE] -= np.float32(prior)
    logs[:, TALK] -= np.float32(prior)
    logs *= np.float32(scale)
    np.maximum(logs, floor, out=logs)
    logs[:, inventory.size] = -np.inf
    return logs
