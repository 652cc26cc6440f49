"""Fan, Ye and Hung's modulation spectrum power-law expansion, and the steps it may follow."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import kernel


def expand_modulation(
    features: Floats, exponent: float, *, band_ratio: float = 1.0, unitary: bool = False
) -> Floats:
    """Raise each column's DFT magnitudes to `exponent`, keeping the phases (Fan, eqs. 1 to 5).

    Only the lowest `band_ratio` of the modulation frequencies change. The paper's DFT makes the
    result grow with the number of frames; the `unitary` DFT does not.
    """
    frames = len(features)
    scale = np.sqrt(frames) if unitary else 1.0
    spectrum = np.fft.rfft(features.astype(np.float64), axis=0) / scale
    low = slice(int(band_ratio * ceil(frames / 2)) + 1)
    magnitudes = np.abs(spectrum[low])
    spectrum[low] *= np.power(
        magnitudes, exponent - 1, where=magnitudes > 0, out=np.zeros_like(magnitudes)
    )
    # A true inverse: eq. 3 prints the forward transform's sign, which would reverse time.
    return (np.fft.irfft(spectrum, frames, axis=0) * scale).astype(np.float32)


def normalise_gain(features: Floats) -> Floats:
    """Cepstral gain normalisation: give each column a mean of zero and a range of one."""
    return (features - features.mean(axis=0)) / np.maximum(np.ptp(features, axis=0), 1e-4)


def arma_filter(features: Floats, order: int = 2) -> Floats:
    """The "A" of MVA: average a frame, the `order` next ones and the `order` last outputs.

    The first and last `order` frames pass unchanged.
    """
    smoothed = np.array(features, np.float32, order="C")
    _average_in_place(smoothed, order)
    return smoothed


@kernel
def _average_in_place(frames: Floats, order: int) -> None:
    # In place, the frames behind are already outputs and those ahead still inputs.
    for time in range(order, len(frames) - order):
        for column in range(frames.shape[1]):
            total = 0.0
            for neighbour in range(time - order, time + order + 1):
                total += frames[neighbour, column]
            frames[time, column] = total / (2 * order + 1)


@dataclass(frozen=True)
class PowerLawExpansion:
    """Transform: `expand_modulation`."""

    exponent: float = 1.8
    band_ratio: float = 1.0
    unitary: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.exponent <= 3:
            raise ValueError("exponent must be from 0 to 3")
        if not 0 < self.band_ratio <= 1:
            raise ValueError("band_ratio must be above 0 and at most 1")

    def __call__(self, features: Floats) -> Floats:
        return expand_modulation(
            features, self.exponent, band_ratio=self.band_ratio, unitary=self.unitary
        )


@dataclass(frozen=True)
class GainNormalisation:
    """Transform: `normalise_gain`."""

    def __call__(self, features: Floats) -> Floats:
        return normalise_gain(features)


@dataclass(frozen=True)
class Arma:
    """Transform: `arma_filter`."""

    order: int = 2

    def __post_init__(self) -> None:
        if not 1 <= self.order <= 100:
            raise ValueError("order must be from 1 to 100")

    def __call__(self, features: Floats) -> Floats:
        return arma_filter(features, self.order)
