"""Waveforms from the replay's band envelopes, since the second pass has other features.

The bands resolve a voice's lowest harmonics, so the result is rough but voiced and intelligible.
"""

import numpy as np
import scipy.fft

from exemplar_asr.arrays import Floats
from exemplar_asr.features.causal_modulation import HOP, CausalModulation

_ROUNDS = 12
_MOMENTUM = 0.9
# Samples in a window. It has so many hops, and its middle lies on its frame's.
_HOPS = 3
_WINDOW = _HOPS * HOP
_TAPER = np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW).astype(np.float32)


def resynthesise(
    envelopes: Floats, front_end: CausalModulation, rng: np.random.Generator
) -> Floats:
    """Samples whose envelopes are near these: Griffin-Lim (Perraudin et al. 2013) with the bands'
    levels in place of the bins' magnitudes, so that the fine structure within a band is free."""
    spread = _spread(front_end)
    samples = before = rng.standard_normal(len(envelopes) * HOP, np.float32)
    for turn in range(_ROUNDS):
        gains = np.log((envelopes + 1e-6) / (front_end.envelopes(samples) + 1e-6))
        now = _overlap_add(_spectra(samples) * np.exp(gains @ spread))
        is_inner = 1 < turn < _ROUNDS - 2
        samples, before = now + np.float32(_MOMENTUM * is_inner) * (now - before), now
    return samples


def _spread(front_end: CausalModulation) -> Floats:
    """`(bands, bins)`: linear interpolation between the bands' centres."""
    hertz = np.linspace(0, front_end.frame_rate * HOP / 2, _WINDOW // 2 + 1)
    rows = [np.interp(hertz, front_end.band_centres_hz, row) for row in np.eye(front_end.bands)]
    return np.array(rows, np.float32)


def _spectra(samples: Floats) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, HOP), _WINDOW)[::HOP]
    return np.asarray(scipy.fft.rfft(windows * _TAPER))


def _overlap_add(spectra: np.ndarray) -> Floats:
    parts = (scipy.fft.irfft(spectra) * _TAPER).reshape(len(spectra), _HOPS, HOP)
    sums = np.zeros((len(spectra) + _HOPS - 1, HOP), np.float32)
    for hop in range(_HOPS):
        sums[hop : hop + len(spectra)] += parts[:, hop]
    return sums[1:-1].ravel() / np.float32(_HOPS / 2)
