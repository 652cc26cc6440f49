"""The pass over the whole dictionary, which finds the atoms that a residual is closest to.

It runs in 16-bit integers: twice the products a cycle of float32, from half the memory. It only
shortlists, and its rounding has a known bound, so the solution loses nothing by it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import step
from exemplar_asr.kernels.simd import (
    FULL_SCALE,
    TILE_COLUMNS,
    TILE_ROWS,
    dot,
    lowest_bit,
    score_tile,
)


class Shortlists(NamedTuple):
    """For each slot, a query and the atoms whose score against it is above its bar."""

    queries: NDArray[np.int16]  # (slots / TILE_ROWS, dims / 2, TILE_ROWS, 2)
    bars: NDArray[np.int32]
    counts: NDArray[np.int32]
    atoms: NDArray[np.int32]  # (slots, room)
    scores: NDArray[np.int32]  # (slots, room)
    tile: NDArray[np.int32]  # scratch

    @classmethod
    def allocate(cls, slots: int, dims: int, room: int) -> "Shortlists":
        shapes = (slots, slots, (slots, room), (slots, room), TILE_ROWS * TILE_COLUMNS)
        queries = np.zeros((slots // TILE_ROWS, dims // 2, TILE_ROWS, 2), np.int16)
        return cls(queries, *(np.zeros(shape, np.int32) for shape in shapes))


@step
def set_query(lists: Shortlists, slot: int, residual: Floats, bar: float) -> None:
    """Ask for the atoms whose correlation, as a share of the longest's length, is above `bar`."""
    query = lists.queries[slot // TILE_ROWS]
    length = math.sqrt(dot(residual, residual, len(residual)))
    scale = FULL_SCALE / length if length > 0 else 0.0
    for i in range(2 * len(query)):
        query[i >> 1, slot % TILE_ROWS, i & 1] = math.floor(residual[i] * scale + 0.5)
    lists.bars[slot] = int(min(bar / length, 2.0) * FULL_SCALE**2)
    lists.counts[slot] = 0


@step
def ceiling(lists: Shortlists, slot: int) -> float:
    """The most that an atom off the shortlist can score, rounding included, as a share of full."""
    rounding = (math.sqrt(2 * lists.queries.shape[1]) + 1) / FULL_SCALE
    return lists.bars[slot] / FULL_SCALE**2 + rounding


@step
def _raise_threshold(lists: Shortlists, slot: int) -> None:
    """Make room in a full shortlist by keeping what is above its mean, and at least one atom."""
    atoms, scores = lists.atoms[slot], lists.scores[slot]
    total = 0
    for score in scores:
        total += score
    bar, kept = total // len(scores), 0
    for i in range(len(scores)):
        if scores[i] > bar:
            atoms[kept], scores[kept] = atoms[i], scores[i]
            kept += 1
    lists.bars[slot], lists.counts[slot] = bar, max(kept, 1)


@step
def screen(lists: Shortlists, tiles: int, panels: NDArray[np.int16]) -> None:
    """Fill the first `tiles` * TILE_ROWS shortlists.

    A panel stays in the nearest cache while every query meets it, and scores are compared with
    their bars while still in registers, so the matrix of all scores never exists.
    """
    for panel in range(len(panels)):
        for tile in range(tiles):
            first = tile * TILE_ROWS
            hits = score_tile(
                panels[panel], lists.queries[tile], lists.bars[first:], lists.tile, panels.shape[1]
            )
            while hits:
                hit = lowest_bit(hits)
                hits &= hits - 1
                slot = first + hit // TILE_COLUMNS
                if lists.tile[hit] > lists.bars[slot]:
                    count = lists.counts[slot]
                    lists.atoms[slot, count] = panel * TILE_COLUMNS + hit % TILE_COLUMNS
                    lists.scores[slot, count] = lists.tile[hit]
                    lists.counts[slot] = count + 1
                    if count + 1 == lists.atoms.shape[1]:
                        _raise_threshold(lists, slot)
