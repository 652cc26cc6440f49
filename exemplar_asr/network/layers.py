"""The causal network's layers, packed for one kernel that steps any number of streams.

The products are in 16-bit integers, which give twice as many a cycle. Each row is rounded at its
own scale, so no row's result depends on the rows that come with it. The rounding is about as coarse
as that of the float16 in which a model file stores the weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.simd import (
    FULL_SCALE,
    TILE_COLUMNS,
    TILE_ROWS,
    aligned_zeros,
    pack_panels,
)
from exemplar_asr.network.kernel import BLOCK_ROWS, ROW, Packed, Scratch, run_layers

# Each layer of the stem takes so many neighbouring bands, at every other band.
BAND_TAPS = 4


@cache
def band_patches(bands: int) -> NDArray[np.intp]:
    """For each place of a stem layer, its bands among those of two frames in a row.

    The outermost bands are repeated.
    """
    places = np.clip(np.arange(0, bands, 2)[:, None] + np.arange(BAND_TAPS) - 1, 0, bands - 1)
    return np.hstack([places, bands + places]).ravel()


class Affine(NamedTuple):
    weights: NDArray[np.floating]
    biases: Floats


@dataclass(frozen=True)
class Layer:
    """A matrix product, and what follows it.

    A layer with `bands` is the stem's: it slides along them over each two of a step's `frames`, and
    is rectified. One that `normalises` first brings each row's mean square to one. With `filters`,
    each output is filtered over time, and the second `gated` of them gate the first; a third part
    says how far each of the first moves its running mean, which is gated in its place. A layer that
    `adds` adds the inputs of the layer before to its result, one step late if it `waits`.
    """

    matrix: Affine
    bands: int = 0
    frames: int = 0
    normalises: bool = False
    filters: Affine | None = None
    gated: int = 0
    adds: bool = False
    waits: bool = False

    @property
    def places(self) -> int:
        """The rows that it makes of each group of inputs."""
        return self.bands // 2 or 1

    @property
    def groups(self) -> int:
        """In a step."""
        return self.frames // 2 or 1

    @property
    def pieces(self) -> NDArray[np.intp]:
        """Where in its group each piece of each row begins."""
        channels = len(self.matrix.weights) // (2 * BAND_TAPS)
        return channels * band_patches(self.bands) if self.bands else np.zeros(1, np.intp)

    @property
    def group_size(self) -> int:
        inputs = len(self.matrix.weights)
        return inputs // BAND_TAPS * self.bands or inputs

    @property
    def memory(self) -> int:
        """The last inputs to the time filters and the running means; or the row that waits."""
        if self.filters is None:
            return self.waits * len(self.matrix.biases)
        return self.filters.weights[1:].size + self.gated


class Layers:
    """The kernel checks no bounds, so each layer must take what the one before gives."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self._inputs = layers[0].groups * layers[0].group_size
        self._outputs = len(layers[-1].matrix.biases)
        self._longest_row = max(max(layer.matrix.weights.shape) for layer in layers)
        self._longest_row += -self._longest_row % TILE_COLUMNS
        results = (each.groups * each.places * len(each.matrix.biases) for each in layers)
        self._longest_step = max(self._inputs, *results)
        self._memory = sum(layer.memory for layer in layers)
        self._packed = _pack(layers)
        self._row_starts = self._longest_row // 2 * np.arange(TILE_ROWS, dtype=np.int64)

    def new_memory(self) -> Floats:
        """What a stream carries from one step to the next."""
        return np.zeros(self._memory, np.float32)

    def run(self, inputs: Sequence[Floats], memories: Sequence[Floats]) -> list[Floats]:
        """For each stream, `(steps, inputs)` to `(steps, outputs)`, with its own memory."""
        # The sizes may come from a file.
        if any(each.shape[1] != self._inputs for each in inputs):
            raise ValueError(f"a network of {self._inputs} inputs got {inputs[0].shape[1]}")
        edges = [0, *accumulate(map(len, inputs))]
        steps, width = edges[-1], self._longest_row
        scratch = Scratch(
            np.empty((3, steps * self._longest_step), np.float32),
            np.empty(width, np.float32),
            np.empty((BLOCK_ROWS, width), np.int16),
            self._row_starts,
            np.empty((BLOCK_ROWS, width + TILE_COLUMNS), np.float32),
        )
        np.concatenate(inputs, None, scratch.buffers[0, : steps * self._inputs])
        addresses = (memory.ctypes.data for memory in memories)
        streams = np.array([*zip(edges[:-1], map(len, inputs), addresses, strict=True)], np.int64)
        run_layers(self._packed, streams, scratch)
        last = scratch.buffers[self._packed.table["result"][-1], : steps * self._outputs]
        rows = last.reshape(steps, self._outputs)
        return [rows[start:stop] for start, stop in pairwise(edges)]


def _pack(layers: Sequence[Layer]) -> Packed:
    panels, finishes = zip(*(_rounded(layer.matrix.weights) for layer in layers), strict=True)
    floats = [np.concatenate([each.matrix.biases, *(each.filters or ())], None) for each in layers]
    pieces = [layer.pieces for layer in layers]
    table = np.zeros(len(layers), ROW)
    sizes = {
        "first_weight": [each.size for each in panels],
        "first_panel": [len(each) for each in panels],
        "first_float": [len(each) for each in floats],
        "first_piece": [len(each) for each in pieces],
        "first_memory": [layer.memory for layer in layers],
    }
    for name, counts in sizes.items():
        table[name][1:] = np.cumsum(counts)[:-1]
    for name in (
        "groups",
        "group_size",
        "places",
        "normalises",
        "gated",
        "memory",
        "adds",
        "waits",
    ):
        table[name] = [getattr(layer, name) for layer in layers]
    source = 0
    for row, layer in zip(table, layers, strict=True):
        row["inputs"], row["outputs"] = layer.matrix.weights.shape
        row["pieces"], row["rectifies"] = len(layer.pieces) // layer.places, layer.bands > 0
        row["taps"] = len(layer.filters.weights) if layer.filters else 0
        # Of three buffers, a block's input stays in one until the block adds to it.
        product, result = (1, 2) if layer.adds else (2, 1 if layer.gated else 2)
        row["source"], row["product"] = source, (source + product) % 3
        row["result"] = source = (source + result) % 3
    weights = aligned_zeros((sum(sizes["first_weight"]),), np.int16)
    np.concatenate(panels, None, weights)
    return Packed(
        table,
        weights,
        np.concatenate(finishes),
        np.concatenate(floats, dtype=np.float32),
        np.concatenate(pieces, dtype=np.int64),
    )


def _rounded(weights: NDArray[np.floating]) -> tuple[NDArray[np.int16], Floats]:
    """The panels, and for each the terms with which a tile restores its columns' scales."""
    matrix = weights.astype(np.float32)
    units = np.sqrt(np.einsum("io,io->o", matrix, matrix)) / np.float32(FULL_SCALE)
    matrix /= np.where(units > 0, units, 1)
    panels = pack_panels(matrix.T)
    finish = np.zeros((len(panels), 3, TILE_COLUMNS), np.float32)
    finish[:, 0] = np.pad(units, (0, -len(units) % TILE_COLUMNS)).reshape(-1, TILE_COLUMNS)
    finish[:, 2] = -np.inf
    return panels, finish
