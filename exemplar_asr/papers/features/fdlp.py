"""Ganapathy, Thomas and Hermansky's static and dynamic modulation spectrum."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.features.mfcc import cepstra
from exemplar_asr.features.spectrum import POWER_FLOOR
from exemplar_asr.kernels.jit import kernel
from exemplar_asr.papers.features.linear_prediction import band_centres, bark, fit_all_pole

ENVELOPE_RATE = 1000
FRAME_RATE = 100

# In envelope samples, which are milliseconds.
_SEGMENT = 1000
_OVERLAP = 200
_WINDOW = 200
_LOOP_TIME_CONSTANTS = (5.0, 50.0, 129.0, 253.0, 1000.0)

_DECIMATION = SAMPLE_RATE // ENVELOPE_RATE
_HOP = ENVELOPE_RATE // FRAME_RATE
_BAND_SIGMA_BARK = 0.5


def fdlp_envelopes(samples: Floats, *, bands: int = 15, poles_per_second: int = 40) -> Floats:
    """All-pole models of the power in each critical band over time: (milliseconds, bands).

    Linear prediction on a signal's DCT models its Hilbert envelope, as on the signal it would
    model its spectrum. The models of overlapping one-second segments are cross-faded.
    """
    length = max(1, len(samples) // _DECIMATION)
    step = _SEGMENT - _OVERLAP
    segments = -(-(length + _OVERLAP) // step)
    margins = (_OVERLAP * _DECIMATION, (segments * step - length) * _DECIMATION + _DECIMATION)
    padded = np.pad(samples, margins, mode="reflect" if len(samples) > 1 else "constant")
    rise = np.sin(np.pi / 2 * (np.arange(_OVERLAP) + 0.5) / _OVERLAP) ** 2
    fade = np.concatenate([rise, np.ones(step - _OVERLAP), rise[::-1]])
    envelopes = np.zeros((segments * step + _OVERLAP, bands), np.float32)
    for start in range(0, segments * step, step):
        segment = padded[start * _DECIMATION : (start + _SEGMENT) * _DECIMATION]
        models = _model_segment(segment, bands, poles_per_second)
        envelopes[start : start + _SEGMENT] += (models * fade).T
    return envelopes[_OVERLAP : _OVERLAP + length]


def _model_segment(segment: Floats, bands: int, order: int) -> np.ndarray:
    windows, spans = _band_windows(bands)
    spectrum = dct(segment.astype(np.float64), norm="ortho")
    polynomials, errors = fit_all_pole(_autocorrelate(spectrum, windows, spans, order))
    response = (polynomials @ _phasors(order)) ** 2
    return errors[:, None] / len(segment) / (response[:, :_SEGMENT] + response[:, _SEGMENT:])


@cache
def _band_windows(bands: int) -> tuple[np.ndarray, np.ndarray]:
    """Gaussians on the Bark scale, (bands, coefficients), and where each starts and stops."""
    hertz = np.linspace(0, SAMPLE_RATE / 2, _SEGMENT * _DECIMATION, endpoint=False)
    sigmas = (bark(hertz) - band_centres(bands)[:, None]) / _BAND_SIGMA_BARK
    spans = np.column_stack([(sigmas < -4).sum(axis=1), (sigmas < 4).sum(axis=1)])
    return np.exp(-0.5 * sigmas**2), spans


@cache
def _phasors(order: int) -> np.ndarray:
    """Cosines, then sines, that evaluate a polynomial at the middle of each millisecond."""
    angles = np.outer(np.arange(order + 1), np.pi * (np.arange(_SEGMENT) + 0.5) / _SEGMENT)
    return np.hstack([np.cos(angles), np.sin(angles)])


@kernel
def _autocorrelate(
    spectrum: np.ndarray, windows: np.ndarray, spans: np.ndarray, order: int
) -> np.ndarray:
    lags = np.zeros((len(windows), order + 1))
    for band in range(len(windows)):
        start, stop = spans[band]
        windowed = spectrum[start:stop] * windows[band, start:stop]
        for lag in range(order + 1):
            later = windowed[lag:]
            total = 0.0
            for index in range(len(later)):
                total += windowed[index] * later[index]
            lags[band, lag] = total
    return lags


def adaptive_compression(amplitudes: Floats, rate: float, cutoff_hz: float = 8.0) -> Floats:
    """Five adaptation loops and a low-pass filter on positive envelopes, (samples, bands).

    Each loop divides by its own smoothed output, so a steady input x comes out as x^(1/32) while
    a sudden change passes whole. The loops start at rest on the first sample.
    """
    memories = np.exp(-1000 / (np.array(_LOOP_TIME_CONSTANTS) * rate))
    smoothing = np.exp(-2 * np.pi * cutoff_hz / rate)
    adapted = np.array(amplitudes, np.float32, order="C")
    _adapt_in_place(adapted, memories, smoothing)
    return adapted


@kernel
def _adapt_in_place(values: Floats, memories: np.ndarray, smoothing: float) -> None:
    bands = values.shape[1]
    divisors = np.empty((len(memories), bands))
    for loop in range(len(memories)):
        for band in range(bands):
            divisors[loop, band] = values[0, band] ** (0.5 ** (loop + 1))
    output = divisors[-1].copy()
    for time in range(len(values)):
        now = values[time]
        for loop in range(len(memories)):
            for band in range(bands):
                now[band] /= divisors[loop, band]
                divisors[loop, band] += (1 - memories[loop]) * (now[band] - divisors[loop, band])
        for band in range(bands):
            output[band] += (1 - smoothing) * (now[band] - output[band])
            now[band] = output[band]


def modulation_components(envelopes: Floats, components: int = 14) -> Floats:
    """The DCT of the 200 ms around each 10 ms of (milliseconds, bands), in steps of 2.5 Hz.

    Gives (frames, bands, components).
    """
    frames = max(1, len(envelopes) // _HOP)
    padded = np.pad(envelopes, (((_WINDOW - _HOP) // 2, _WINDOW), (0, 0)), mode="edge")
    return sliding_window_view(padded, _WINDOW, axis=0)[::_HOP][:frames] @ _basis(components)


@cache
def _basis(components: int) -> Floats:
    return cepstra(np.eye(_WINDOW, dtype=np.float32), components)


@dataclass(frozen=True)
class Fdlp:
    """Front end: for each stream in turn and each band, `components` modulation components.

    The envelopes are taken relative to their peak, and floored `range_db` below it.
    """

    streams: Literal["both", "static", "dynamic"] = "both"
    bands: int = 15
    poles_per_second: int = 40
    components: int = 14
    range_db: float = 50.0
    cutoff_hz: float = 8.0

    def __post_init__(self) -> None:
        limits = {
            "bands": 64,
            "poles_per_second": 200,
            "components": _WINDOW,
            "range_db": 120,
            "cutoff_hz": ENVELOPE_RATE // 2,
        }
        for name, most in limits.items():
            if not 1 <= getattr(self, name) <= most:
                raise ValueError(f"{name} must be from 1 to {most}")

    @property
    def frame_rate(self) -> int:
        return FRAME_RATE

    def __call__(self, samples: Floats) -> Floats:
        power = fdlp_envelopes(samples, bands=self.bands, poles_per_second=self.poles_per_second)
        power = power / max(float(power.max()), POWER_FLOOR) + 10 ** (-self.range_db / 10)
        streams = []
        if self.streams != "dynamic":
            streams.append(np.log(power))
        if self.streams != "static":
            streams.append(adaptive_compression(np.sqrt(power), ENVELOPE_RATE, self.cutoff_hz))
        components = modulation_components(np.hstack(streams), self.components)
        return components.reshape(len(components), -1)
