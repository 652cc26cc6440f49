"""The layers of the causal network. No row's result depends on the rows that come with it."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import in_place
from exemplar_asr.kernels.simd import (
    FULL_SCALE,
    TILE_COLUMNS,
    TILE_ROWS,
    convolve_tile,
    pack_panels,
)

# Each layer of the stem takes so many neighbouring bands, at every other band.
BAND_TAPS = 4
# Added to a row's mean square before the row is normalised.
EPSILON = 1e-5


class Dense:
    """A matrix product in 16-bit integers, which give twice the products a cycle.

    The weights are packed once, and each row is rounded at its own scale. The rounding is about
    as coarse as that of the float16 in which a model file stores the weights.
    """

    def __init__(self, weights: NDArray[np.floating], biases: Floats) -> None:
        self._inputs, outputs = weights.shape
        matrix = weights.astype(np.float32)
        units = np.sqrt(np.einsum("io,io->o", matrix, matrix)) / np.float32(FULL_SCALE)
        matrix /= np.where(units > 0, units, 1)
        self._panels = pack_panels(matrix.T)
        self._finish = np.zeros((len(self._panels), 3, TILE_COLUMNS), np.float32)
        self._finish[:, 0] = np.pad(units, (0, -outputs % TILE_COLUMNS)).reshape(-1, TILE_COLUMNS)
        self._finish[:, 2] = -np.inf
        self._biases = biases.astype(np.float32)

    def __call__(self, rows: Floats, normalise: bool = False, floor: float = -np.inf) -> Floats:
        """`normalise` brings each row's mean square to one first. Nothing comes below `floor`."""
        # The kernel checks no bounds, and these sizes may come from a file.
        if rows.shape[1] != self._inputs:
            raise ValueError(f"a layer of {self._inputs} inputs got {rows.shape[1]}")
        count = len(rows) + -len(rows) % TILE_ROWS
        out = np.empty((len(rows), len(self._biases)), np.float32)
        _multiply(
            rows,
            self._panels,
            self._finish,
            self._biases,
            normalise,
            floor,
            np.zeros((count, 2 * self._panels.shape[1]), np.int16),
            np.empty((count, (len(self._panels) + 1) * TILE_COLUMNS), np.float32),
            _row_starts(self._panels.shape[1]),
            out,
        )
        return out

    def slide(self, frames: Floats, bands: int) -> Floats:
        """Rectified, over each two of `(frames, bands * channels)`: half the frames and bands."""
        channels = frames.shape[1] // bands
        cells = frames.reshape(len(frames) // 2, 2 * bands, channels)
        patches = cells.take(band_patches(bands), axis=1).reshape(-1, 2 * BAND_TAPS * channels)
        return self(patches, floor=0.0).reshape(len(cells), bands // 2 * len(self._biases))


@cache
def band_patches(bands: int) -> NDArray[np.intp]:
    """For each place of a stem layer, its bands among those of two frames in a row.

    The outermost bands are repeated.
    """
    places = np.clip(np.arange(0, bands, 2)[:, None] + np.arange(BAND_TAPS) - 1, 0, bands - 1)
    return np.hstack([places, bands + places]).ravel()


@cache
def _row_starts(pairs: int) -> NDArray[np.int64]:
    return pairs * np.arange(TILE_ROWS, dtype=np.int64)


def mix_in_time(
    wide: Floats, taps: Floats, biases: Floats, history: Floats, means: Floats
) -> Floats:
    """Filter each column over time, then gate: the second part of a row gates the first.

    With `means`, a third part says how far each of the first moves its running mean, which is
    gated in its place. `history` and `means` carry over from call to call.
    """
    rows = np.concatenate([history, wide])
    history[:] = rows[len(wide) :]
    out = np.empty((len(wide), len(means) or wide.shape[1] // 2), np.float32)
    _filter_and_gate(rows, taps, biases, means, np.empty_like(biases), out)
    return out


def add_delayed(change: Floats, values: Floats, last: Floats) -> Floats:
    """The residual sum. With a `last` row to carry over, `values` are taken one step late."""
    if not len(last) or not len(values):
        change += values
    else:
        change[0] += last
        change[1:] += values[:-1]
        last[:] = values[-1]
    return change


@in_place
def _multiply(
    rows: Floats,
    panels: NDArray[np.int16],
    finish: Floats,
    biases: Floats,
    normalise: bool,
    floor: float,
    rounded: NDArray[np.int16],
    sums: Floats,
    starts: NDArray[np.int64],
    out: Floats,
) -> None:
    """Each panel of weights is fetched once, and stays in the nearest cache for all the rows.

    The last column of `sums` holds each row's unit.
    """
    for row in range(len(rows)):
        values, whole, square = rows[row], rounded[row], np.float32(1e-30)
        for i in range(len(values)):
            square += values[i] * values[i]
        scale = np.float32(FULL_SCALE) / np.sqrt(square)
        for i in range(len(values)):
            whole[i] = np.int32(np.rint(values[i] * scale))
        size = np.sqrt(square / len(values) + EPSILON) if normalise else 1.0
        sums[row, -1] = 1 / (scale * size)
    layout = (1, 0, panels.shape[1])
    for panel in range(len(panels)):
        first = panel * TILE_COLUMNS
        for row in range(0, len(sums), TILE_ROWS):
            tile = sums[row:, first:]
            convolve_tile(panels[panel], rounded[row:], starts, layout, finish[panel], tile)
    least = np.float32(floor)
    for row in range(len(rows)):
        products, result, unit = sums[row], out[row], sums[row, -1]
        for i in range(len(result)):
            value = unit * products[i] + biases[i]
            result[i] = value if value > least else least


@in_place
def _filter_and_gate(
    rows: Floats, taps: Floats, biases: Floats, means: Floats, mixed: Floats, out: Floats
) -> None:
    half, one, sixth = np.float32(0.5), np.float32(1), np.float32(1 / 6)
    size = out.shape[1]
    gates, rates = mixed[size:], mixed[2 * size :]
    for step in range(len(out)):
        for i in range(len(mixed)):
            mixed[i] = biases[i]
        for tap in range(len(taps)):
            weights, values = taps[tap], rows[step + tap]
            for i in range(len(mixed)):
                mixed[i] += weights[i] * values[i]
        for i in range(len(means)):
            rate = half + half * rates[i] / np.sqrt(one + rates[i] * rates[i])
            means[i] += rate * (mixed[i] - means[i])
            mixed[i] = means[i]
        result = out[step]
        for i in range(size):
            opening = min(max(sixth * gates[i] + half, np.float32(0)), one)
            result[i] = mixed[i] * gates[i] * opening
