"""The kernel that runs all the layers of `layers.py`, so that a live step is one call."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import in_place, step
from exemplar_asr.kernels.simd import FULL_SCALE, TILE_COLUMNS, TILE_ROWS, convolve_tile, floats_at

# Added to a row's mean square before the row is normalised.
EPSILON = 1e-5
# So many rows go through a layer at a time. They and the layer's weights fit the second cache.
BLOCK_ROWS = 8 * TILE_ROWS

_FIELDS = (
    *("inputs", "outputs", "groups", "group_size", "places", "pieces", "taps", "gated", "memory"),
    *("normalises", "rectifies", "adds", "waits", "source", "product", "result"),
    *("first_weight", "first_panel", "first_float", "first_piece", "first_memory"),
)
# A layer's row of the table. `source`, `product` and `result` are buffers.
ROW = np.dtype([(name, np.int64) for name in _FIELDS])


class Packed(NamedTuple):
    """All the layers' arrays, end to end. `floats` has biases, time filters and their biases."""

    table: NDArray[Any]
    weights: NDArray[np.int16]
    finishes: Floats
    floats: Floats
    pieces: NDArray[np.int64]


class Scratch(NamedTuple):
    """`starts` are the places of a tile's rows in `rounded`. A row of `sums` ends in its unit."""

    buffers: Floats
    line: Floats
    rounded: NDArray[np.int16]
    starts: NDArray[np.int64]
    sums: Floats


@in_place
def run_layers(packed: Packed, streams: NDArray[np.int64], scratch: Scratch) -> None:
    """A row of `streams` is its first step in the first buffer, its count, its memory's address."""
    table, weights, finishes, floats, pieces = packed
    buffers, line, rounded, starts, sums = scratch
    for number in range(len(table)):
        layer = table[number]
        source, product = buffers[layer.source], buffers[layer.product]
        biases, size = floats[layer.first_float :], layer.outputs
        rows = (streams[-1, 0] + streams[-1, 1]) * layer.groups * layer.places
        for first in range(0, rows, BLOCK_ROWS):
            count = min(rows - first, BLOCK_ROWS)
            _round_rows(
                layer, source, pieces[layer.first_piece :], first, count, line, rounded, sums
            )
            _multiply(layer, weights, finishes, rounded, starts, count, sums)
            _finish(layer, sums, biases, count, product[first * size :])
        for stream in range(len(streams)):
            first, count = streams[stream, 0], streams[stream, 1]
            memory = floats_at(streams[stream, 2] + 4 * layer.first_memory, layer.memory)
            own = product[first * size :]
            result = buffers[layer.result, first * (layer.gated or size) :]
            if layer.gated:
                _filter_and_gate(layer, own, count, biases[size:], memory, line, result)
            elif layer.adds:
                _add(layer, own, count, memory, result)


@step
def _round_rows(
    layer: Any,
    source: Floats,
    pieces: NDArray[np.int64],
    first: int,
    count: int,
    line: Floats,
    rounded: NDArray[np.int16],
    sums: Floats,
) -> None:
    length = layer.inputs // layer.pieces
    for row in range(count):
        group, place = (first + row) // layer.places, (first + row) % layer.places
        for piece in range(layer.pieces):
            start = group * layer.group_size + pieces[place * layer.pieces + piece]
            values, part = source[start:], line[piece * length :]
            for i in range(length):
                part[i] = values[i]
        whole, square = rounded[row], np.float32(1e-30)
        for i in range(layer.inputs):
            square += line[i] * line[i]
        scale = np.float32(FULL_SCALE) / np.sqrt(square)
        for i in range(layer.inputs):
            whole[i] = np.int32(np.rint(line[i] * scale))
        size = np.sqrt(square / layer.inputs + EPSILON) if layer.normalises else 1.0
        sums[row, -1] = 1 / (scale * size)


@step
def _multiply(
    layer: Any,
    weights: NDArray[np.int16],
    finishes: Floats,
    rounded: NDArray[np.int16],
    starts: NDArray[np.int64],
    count: int,
    sums: Floats,
) -> None:
    """Each panel of weights is fetched once, and stays in the nearest cache for all the rows."""
    lines = (layer.inputs + 1) // 2
    for panel in range((layer.outputs + TILE_COLUMNS - 1) // TILE_COLUMNS):
        first = panel * TILE_COLUMNS
        own, finish = (
            weights[layer.first_weight + 2 * lines * first :],
            finishes[layer.first_panel + panel],
        )
        for row in range(0, count, TILE_ROWS):
            convolve_tile(own, rounded[row:], starts, (1, 0, lines), finish, sums[row:, first:])


@step
def _finish(layer: Any, sums: Floats, biases: Floats, count: int, out: Floats) -> None:
    least = np.float32(0 if layer.rectifies else -np.inf)
    for row in range(count):
        products, result, unit = sums[row], out[row * layer.outputs :], sums[row, -1]
        for i in range(layer.outputs):
            value = unit * products[i] + biases[i]
            result[i] = value if value > least else least


@step
def _filter_and_gate(
    layer: Any,
    rows: Floats,
    count: int,
    filters: Floats,
    memory: Floats,
    mixed: Floats,
    out: Floats,
) -> None:
    """`memory` has the rows that came before these, and then the running means."""
    half, one, sixth = np.float32(0.5), np.float32(1), np.float32(1 / 6)
    wide, size, past = layer.outputs, layer.gated, layer.taps - 1
    biases, means = filters[layer.taps * wide :], memory[past * wide :]
    gates, rates = mixed[size:], mixed[2 * size :]
    for row in range(count):
        for i in range(wide):
            mixed[i] = biases[i]
        for tap in range(layer.taps):
            weights, at = filters[tap * wide :], row + tap
            values = memory[at * wide :] if at < past else rows[(at - past) * wide :]
            for i in range(wide):
                mixed[i] += weights[i] * values[i]
        for i in range(wide - 2 * size):
            rate = half + half * rates[i] / np.sqrt(one + rates[i] * rates[i])
            means[i] += rate * (mixed[i] - means[i])
            mixed[i] = means[i]
        result = out[row * size :]
        for i in range(size):
            opening = min(max(sixth * gates[i] + half, np.float32(0)), one)
            result[i] = mixed[i] * gates[i] * opening
    for at in range(count, count + past):
        values = memory[at * wide :] if at < past else rows[(at - past) * wide :]
        kept = memory[(at - count) * wide :]
        for i in range(wide):
            kept[i] = values[i]


@step
def _add(layer: Any, changes: Floats, count: int, waiting: Floats, values: Floats) -> None:
    for row in range(count):
        change, own = changes[row * layer.outputs :], values[row * layer.outputs :]
        for i in range(layer.outputs * layer.waits):
            own[i], waiting[i] = waiting[i], own[i]
        for i in range(layer.outputs):
            own[i] += change[i]
