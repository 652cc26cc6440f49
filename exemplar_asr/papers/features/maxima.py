"""Sujatha and others' cepstra of a spectrum rebuilt from its maxima."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.features.mfcc import Mfcc

# The paper does not say how it measures a width. Wider readings blur the formants away.
_SIGMAS_IN_WIDTH = 6


def spectral_maxima(magnitudes: Floats) -> Floats:
    """(frames, bins) with all but the local maxima set to zero (Sujatha, eqs. 2 and 3).

    A flat top counts once, and the first and last bins never do.
    """
    inner = magnitudes[:, 1:-1]
    peaks = np.zeros_like(magnitudes)
    peaks[:, 1:-1] = inner * ((inner > magnitudes[:, :-2]) & (inner >= magnitudes[:, 2:]))
    return peaks


def rebuild_from_maxima(magnitudes: Floats, width_hz: float = 250.0) -> Floats:
    """A Gaussian on each maximum of (frames, bins), `width_hz` from foot to foot (eqs. 4, 5)."""
    return spectral_maxima(magnitudes) @ _gaussians(magnitudes.shape[1], width_hz)


@cache
def _gaussians(bins: int, width_hz: float) -> Floats:
    sigma = width_hz / _SIGMAS_IN_WIDTH * (bins - 1) / (SAMPLE_RATE / 2)
    distance = (np.arange(bins)[:, None] - np.arange(bins)) / sigma
    # Cut the tails where they would become denormal numbers, which are slow.
    bells = np.exp(-0.5 * distance**2) * (np.abs(distance) < 8)
    return (bells / (sigma * np.sqrt(2 * np.pi))).astype(np.float32)


@dataclass(frozen=True)
class MaximaMfcc(Mfcc):
    """Front end: the MFCCs of the rebuilt magnitude spectrum."""

    window_ms: float = 32.0
    c0: bool = False
    magnitude: bool = True
    width_hz: float = 250.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 10 <= self.width_hz <= SAMPLE_RATE / 2:
            raise ValueError(f"width_hz must be from 10 to {SAMPLE_RATE // 2}")

    def spectrum(self, samples: Floats) -> Floats:
        return rebuild_from_maxima(np.sqrt(super().spectrum(samples)), self.width_hz) ** 2
