"""A network's convolution layer, in 16-bit integers.

An utterance gives a layer only a few dozen rows. BLAS would spend as long on copying out their
patches and repacking the weights as on the arithmetic. Here the weights are packed once, patches
are read in place, and integers give twice the products a cycle. The rounding is about as coarse as
storing the weights in float16.
"""

import math

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import kernel, step
from exemplar_asr.kernels.simd import (
    FULL_SCALE,
    TILE_COLUMNS,
    TILE_ROWS,
    convolve_tile,
    pack_panels,
)


class Convolution:
    """Zero-padded, over `(frames, bands, inputs)`. Several band taps take every other band.

    `weights` is `(time taps, band taps, inputs, outputs)`.
    """

    def __init__(self, weights: NDArray[np.floating], biases: Floats) -> None:
        self._shape = _, _, inputs, outputs = weights.shape
        if inputs % 2:  # Inputs are multiplied in pairs.
            weights = np.pad(weights, ((0, 0), (0, 0), (0, 1), (0, 0)))
        matrix = weights.reshape(-1, outputs).astype(np.float32)
        units = np.sqrt(np.einsum("io,io->o", matrix, matrix)) / np.float32(FULL_SCALE)
        matrix /= np.where(units > 0, units, 1)
        self._panels = pack_panels(matrix.T)
        self._terms = np.zeros((2, len(self._panels) * TILE_COLUMNS), np.float32)
        self._terms[:, :outputs] = units, biases

    def __call__(self, values: Floats, dilation: int = 1, floor: float = 0.0) -> Floats:
        """`(frames, bands, outputs)`, rectified: nothing comes out below `floor`."""
        time_taps, band_taps, inputs, outputs = self._shape
        # The kernel checks no bounds, and these sizes may come from a file.
        if values.shape[2] != inputs or dilation < 1:
            raise ValueError(f"a layer of {inputs} inputs got {values.shape}, dilation {dilation}")
        values = np.ascontiguousarray(values, np.float32)
        out = _convolve(values, time_taps, dilation, band_taps, self._panels, self._terms, floor)
        return out[..., :outputs]


@step
def _round_into(padded: NDArray[np.int16], values: Floats, taps: int) -> float:
    """Fill the middle of `padded`, with no patch over twice FULL_SCALE long. Gives the unit."""
    frames, bands, inputs = values.shape
    most = np.float32(0)
    for frame in range(frames):
        for band in range(bands):
            cell, square = values[frame, band], np.float32(0)
            for i in range(inputs):
                square += cell[i] * cell[i]
            most = max(most, square)
    unit = math.sqrt(most * max(taps / 4, 1)) / FULL_SCALE
    scale = np.float32(1 / unit if unit > 0 else 0)
    reach, side = (len(padded) - frames) // 2, (padded.shape[1] - bands) // 2
    for frame in range(frames):
        for band in range(bands):
            cell, rounded = values[frame, band], padded[reach + frame, side + band]
            for i in range(inputs):
                rounded[i] = np.int32(np.rint(cell[i] * scale))
    return unit


@kernel
def _convolve(
    values: Floats,
    time_taps: int,
    dilation: int,
    band_taps: int,
    panels: NDArray[np.int16],
    terms: Floats,
    floor: float,
) -> Floats:
    """Each panel of weights is fetched once, and stays in the nearest cache for all the rows."""
    frames, bands, inputs = values.shape
    reach, side = dilation * (time_taps // 2), (band_taps - 1) // 2
    stride = min(band_taps, 2)
    places = (bands + 2 * side - band_taps) // stride + 1
    rows = frames * places
    padded = np.zeros((frames + 2 * reach, bands + 2 * side, inputs + inputs % 2), np.int16)
    out = np.empty((rows + -rows % TILE_ROWS, terms.shape[1]), np.float32)
    unit = _round_into(padded, values, time_taps * band_taps)
    band_pairs = padded.shape[2] // 2
    frame_pairs = padded.shape[1] * band_pairs
    starts = np.zeros(len(out), np.int64)  # Rows that only fill the last tile repeat the first.
    for frame in range(frames):
        for place in range(places):
            starts[frame * places + place] = frame * frame_pairs + place * stride * band_pairs
    layout = (time_taps, dilation * frame_pairs, band_taps * band_pairs)
    finish = np.empty((3, TILE_COLUMNS), np.float32)
    for panel in range(len(panels)):
        first = panel * TILE_COLUMNS
        for i in range(TILE_COLUMNS):
            finish[0, i], finish[1, i] = unit * terms[0, first + i], terms[1, first + i]
            finish[2, i] = floor
        for row in range(0, len(out), TILE_ROWS):
            convolve_tile(panels[panel], padded, starts[row:], layout, finish, out[row:, first:])
    return out[:rows].reshape(frames, places, out.shape[1])
