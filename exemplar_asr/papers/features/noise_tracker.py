"""Gerkmann and Hendriks's noise tracker, driven by the probability of speech presence."""

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.features.spectrum import POWER_FLOOR
from exemplar_asr.kernels.jit import kernel

_PUBLISHED_FRAME_RATE = 62.5
_SPEECH_SNR = 10 ** (15 / 10)
_NOISE_MEMORY = 0.8
_PRESENCE_MEMORY = 0.9
_STUCK = 0.99
_START_SECONDS = 0.08


def memory_at(published: float, frame_rate: float) -> float:
    """A smoothing factor published for 16 ms steps, with its time constant kept at `frame_rate`."""
    return published ** (_PUBLISHED_FRAME_RATE / frame_rate)


def track_noise(power: Floats, frame_rate: float, *, lockup_protection: bool = False) -> Floats:
    """The noise power in each cell of a power spectrogram, (frames, bins).

    The estimate starts from the mean of the first 80 ms. Without
    `lockup_protection`, as Rehr and Gerkmann run it, it cannot follow a large step up.
    """
    power = np.maximum(power, POWER_FLOOR, dtype=np.float32, order="C")
    count = max(1, round(_START_SECONDS * frame_rate))
    return _track(
        power,
        power[:count].mean(axis=0, dtype=np.float64),
        memory_at(_NOISE_MEMORY, frame_rate),
        memory_at(_PRESENCE_MEMORY, frame_rate),
        _STUCK if lockup_protection else 1.0,
    )


@kernel
def _track(
    power: Floats, noise: np.ndarray, noise_memory: float, presence_memory: float, stuck: float
) -> Floats:
    tracked = np.empty_like(power)
    lately = np.full(len(noise), 0.5)
    for time in range(len(power)):
        for cell in range(len(noise)):
            # Speech and its absence are equally likely beforehand.
            evidence = power[time, cell] / noise[cell] * _SPEECH_SNR / (1 + _SPEECH_SNR)
            presence = 1 / (1 + (1 + _SPEECH_SNR) * np.exp(-min(evidence, 100.0)))
            lately[cell] += (1 - presence_memory) * (presence - lately[cell])
            if lately[cell] > stuck:
                presence = min(presence, stuck)
            noise[cell] += (1 - noise_memory) * (1 - presence) * (power[time, cell] - noise[cell])
            tracked[time, cell] = noise[cell]
    return tracked
