"""Another speaker from the same recording: the formants move, and the pitch stays."""

import numpy as np
import scipy.fft

from exemplar_asr.arrays import SAMPLE_RATE, Floats

_WINDOW, _HOP = 256, 128
_BINS = np.arange(_WINDOW // 2 + 1, dtype=np.float32)
# Its square sums to one at this hop.
_TAPER = np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW).astype(np.float32)
# The spectral envelope is the cepstrum up to 2.5 ms, which leaves out any pitch under 400 Hz.
_COSINES = scipy.fft.dct(np.eye(len(_BINS), dtype=np.float32), norm="ortho")[:, :20]
_MOST_NEPERS = 2.0
# An accent moves each sound in its own way, so a wandering change is new after about a phone.
_PHONE_SECONDS = 0.13
_FORMANTS = 5


def move_formants(
    samples: Floats, factor: float, spread: float, rng: np.random.Generator
) -> Floats:
    """With the formants' frequencies times `factor`, at the same power.

    `spread` is the share by which each formant differs from that, both throughout and from sound
    to sound. Its level then wanders too, by a decibel for each 0.02.
    """
    padded = np.pad(samples, (_HOP, _WINDOW + -len(samples) % _HOP))
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[::_HOP]
    spectra = scipy.fft.rfft(windows * _TAPER)
    sizes = np.abs(spectra)
    envelopes = np.log(sizes + np.float32(1e-3 * sizes.mean() + 1e-12)) @ _COSINES @ _COSINES.T

    over_time = _between(len(spectra), 2 + int(len(samples) / SAMPLE_RATE / _PHONE_SECONDS))
    over_bins = _between(len(_BINS), _FORMANTS).T
    knots = rng.normal(0, spread, (2, over_time.shape[1], _FORMANTS))
    knots[0] += rng.normal(0, spread, _FORMANTS) + np.log(factor)
    shifts, levels = over_time @ knots.astype(np.float32) @ over_bins
    places = np.minimum(_BINS * np.exp(-shifts), _BINS[-1] - 1e-3)
    below = places.astype(np.int64)
    low, high = (np.take_along_axis(envelopes, below + step, axis=1) for step in (0, 1))
    changes = low + (high - low) * (places - np.floor(places)) - envelopes + 6 * levels

    gains = np.exp(changes.clip(-_MOST_NEPERS, _MOST_NEPERS))
    windows = scipy.fft.irfft(spectra * gains) * _TAPER
    moved = (windows[1:, :_HOP] + windows[:-1, _HOP:]).ravel()[: len(samples)]
    return np.asarray(moved * np.sqrt(samples @ samples / (moved @ moved + 1e-20)), np.float32)


def _between(count: int, knots: int) -> Floats:
    """The matrix that interpolates so many evenly spaced values from so many knots."""
    distances = np.abs(np.linspace(0, knots - 1, count)[:, None] - np.arange(knots))
    return np.maximum(1 - distances, 0).astype(np.float32)
