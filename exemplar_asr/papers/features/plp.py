"""Hermansky's perceptual linear prediction: the baseline of Ahmadi and of Ganapathy."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.features.spectrum import POWER_FLOOR, power_spectrum
from exemplar_asr.papers.features.linear_prediction import band_centres, bark, fit_all_pole

_BANDS = 15


def loudness_spectrum(power: Floats) -> Floats:
    """(frames, bins) of power to (frames, 15) critical bands: weighted for the ear, cube root."""
    return np.cbrt(np.maximum(power, POWER_FLOOR) @ _critical_bands(power.shape[1]))


def all_pole_cepstra(spectrum: np.ndarray, order: int) -> Floats:
    """c0 to c`order` of an all-pole fit to each row, a spectrum from 0 Hz to half the rate."""
    polynomials, errors = fit_all_pole(np.fft.irfft(spectrum.astype(np.float64))[:, : order + 1])
    cepstra = -polynomials
    for index in range(2, order + 1):
        earlier = cepstra[:, 1:index] * polynomials[:, index - 1 : 0 : -1]
        cepstra[:, index] -= earlier @ np.arange(1, index) / index
    cepstra[:, 0] = np.log(errors)
    return cepstra.astype(np.float32)


@cache
def _critical_bands(bins: int) -> Floats:
    """Masking curves one Bark wide at the top, times the equal-loudness curve: (bins, bands)."""
    centres = band_centres(_BANDS)
    above = bark(np.linspace(0, SAMPLE_RATE / 2, bins))[:, None] - centres
    masking = 10 ** np.minimum(0, np.minimum(above + 0.5, -2.5 * (above - 0.5)))
    masking *= (above >= -2.5) & (above <= 1.3)
    squared = (2 * np.pi * 600 * np.sinh(centres / 6)) ** 2
    loudness = (squared + 56.8e6) * squared**2 / ((squared + 6.3e6) ** 2 * (squared + 0.38e9))
    return (masking * loudness).astype(np.float32)


@dataclass(frozen=True)
class Plp:
    """Front end: PLP cepstra, (frames, order + 1), from c0 up."""

    order: int = 12
    window_ms: float = 25.0

    def __post_init__(self) -> None:
        if not 1 <= self.order <= _BANDS:
            raise ValueError(f"order must be from 1 to {_BANDS}")
        if not 10 <= self.window_ms <= 1000:
            raise ValueError("window_ms must be from 10 to 1000")

    @property
    def frame_rate(self) -> int:
        return 100

    def __call__(self, samples: Floats) -> Floats:
        power = power_spectrum(
            samples, frame_rate=self.frame_rate, window_ms=self.window_ms, preemphasis=0
        )
        # Bands at 0 Hz and at half the rate would be cut in two, so their neighbours stand in.
        loudness = np.pad(loudness_spectrum(power), ((0, 0), (1, 1)), mode="edge")
        return all_pole_cepstra(loudness, self.order)
