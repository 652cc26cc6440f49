"""Augmentation of a scene's band magnitudes, `(frames, bands)`, whichever front end made them."""

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.training.scenes import lines
from exemplar_asr.training.scenes.settings import Chances


def bending(shifts: np.ndarray) -> np.ndarray:
    """The matrix that gives each band the envelope from so many bands higher up."""
    bands = np.arange(len(shifts))
    places = np.clip(bands + shifts, 0, bands[-1])
    return np.asarray(np.maximum(0, 1 - np.abs(bands[:, None] - places)))


def distort(envelopes: Floats, chances: Chances, rng: np.random.Generator) -> None:
    """In place: bend the frequency axis, as an accent moves formants; mask bands and frames."""
    frames, bands = envelopes.shape
    if rng.random() < chances.noise_suppression:
        envelopes[:] = lines.suppress_noise(envelopes, rng)
    if rng.random() < chances.bent_bands:
        knots = rng.normal(0, bands / 55, 5)
        bend = np.interp(np.arange(bands), np.linspace(0, bands, 5), knots)
        envelopes[:] = envelopes @ bending(bend).astype(np.float32)
    if rng.random() < chances.masked_bands:
        first = rng.integers(bands)
        masked = envelopes[:, first : first + rng.integers(1, 2 + bands // 6)]
        masked[:] = masked.mean(axis=0) * rng.random()
    if rng.random() < chances.masked_frames:
        for first in rng.integers(frames, size=1 + frames // 120):
            envelopes[first : first + rng.integers(2, 8)] = envelopes.mean(axis=0)
