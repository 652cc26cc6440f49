"""Whisper's log-Mel features, from 8 kHz samples."""

from functools import cache

import numpy as np
import scipy.fft

from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints

BANDS = 80
HOP = 80
# The encoder halves the frame rate.
ENCODER_RATE = SAMPLE_RATE / HOP / 2

_WINDOW = 200
# Whisper's bands reach 8 kHz. Only so many of them lie within ours, and the rest stay at the floor.
_HEARD_BANDS = 63
# In powers of ten: where the loud frames' strongest bands are put, and the floor.
_LOUD, _FLOOR = 0.7, -7.0
_LOUD_QUANTILE = 0.97


def log_mel(samples: Floats) -> Floats:
    """`(frames, 80)` at 100 frames a second. The recording's gain changes nothing."""
    return compress(mel_magnitudes(samples))


def mel_magnitudes(samples: Floats, middles: Ints | None = None) -> Floats:
    """`(frames, heard bands)`, at the frame rate or else around the samples `middles`."""
    if middles is None:
        middles = np.arange(max(1, len(samples) // HOP)) * HOP + HOP // 2
    centred = np.asarray(samples - samples.mean(), np.float32)
    padded = np.pad(centred, (_WINDOW // 2, _WINDOW + max(0, int(middles[-1]) - len(samples))))
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[middles]
    spectra = scipy.fft.rfft(windows * np.hanning(_WINDOW + 1)[:-1].astype(np.float32))
    return np.asarray(np.sqrt((spectra.real**2 + spectra.imag**2) @ _filters()), np.float32)


def compress(magnitudes: Floats) -> Floats:
    """Levels relative to the loud frames, on the scale on which Whisper was trained."""
    loud = np.quantile(magnitudes.max(axis=1), _LOUD_QUANTILE)
    # In digital silence around a click, the click is all there is to go by.
    loud = max(loud, 1e-3 * magnitudes.max(), 1e-12)
    logs = np.full((len(magnitudes), BANDS), _FLOOR, np.float32)
    logs[:, :_HEARD_BANDS] = 2 * np.log10(magnitudes / loud + 1e-12) + _LOUD
    return (np.maximum(logs, _FLOOR) + 4) / 4


@cache
def _filters() -> Floats:
    """Slaney's Mel filters to 8 kHz, each of unit area. Our bins are 40 Hz apart, as Whisper's."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / step, BANDS + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(step * (mels - 15)))
    hertz = np.fft.rfftfreq(_WINDOW, 1 / SAMPLE_RATE)
    triangles = [
        np.interp(hertz, edges[band : band + 3], (0, 2 / (edges[band + 2] - edges[band]), 0))
        for band in range(_HEARD_BANDS)
    ]
    return np.array(triangles, np.float32).T
