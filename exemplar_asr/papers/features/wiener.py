"""A Wiener filter on Breithaupt, Gerkmann and Martin's temporal cepstrum smoothing."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.kernels.jit import kernel
from exemplar_asr.papers.features.noise_subtraction import TrackingMfcc
from exemplar_asr.papers.features.noise_tracker import memory_at

# The published constants, with quefrencies in samples at 8 kHz. The spectral envelope, at low
# quefrencies, is smoothed lightly, the pitch peak hardly at all and the rest heavily.
_MEMORY_FROM_QUEFRENCY = ((0, 0.5), (2, 0.7), (10, 0.97))
_PITCH_MEMORY = 0.2
_RELAXATION = 0.96
_PITCH_QUEFRENCIES = slice(SAMPLE_RATE // 300, SAMPLE_RATE // 70 + 1)
_VOICING_THRESHOLD = 0.4
_LOWEST_SNR = 1e-3
# Averaging logarithms underestimates a power; they put back half of Euler's constant.
_LOG_BIAS = 0.5 * np.euler_gamma


def smooth_speech_power(power: Floats, noise: Floats, frame_rate: float) -> Floats:
    """The speech power in each cell, (frames, bins), given the noisy and the noise power."""
    bins = power.shape[1]
    cosines = _cosines(bins)
    cepstrum = np.log(np.maximum(power - noise, _LOWEST_SNR * noise)) @ cosines / (2 * bins - 2)
    resting = np.empty(bins)
    for quefrency, memory in _MEMORY_FROM_QUEFRENCY:
        resting[quefrency:] = memory_at(memory, frame_rate)
    _smooth_in_place(
        cepstrum,
        _pitch_quefrencies(cepstrum),
        resting,
        memory_at(_PITCH_MEMORY, frame_rate),
        memory_at(_RELAXATION, frame_rate),
    )
    return np.exp(cepstrum @ cosines + np.float32(_LOG_BIAS))


def wiener_gain(speech: Floats, noise: Floats, floor_db: float = -10.0) -> Floats:
    """The gain on each cell's amplitude (Rehr, eq. 7)."""
    return np.maximum(speech / (speech + noise), 10 ** (floor_db / 20))


@cache
def _cosines(bins: int) -> Floats:
    """The DFT of an even sequence given by its first half: its own inverse but for a factor."""
    cosines = np.cos(np.pi / (bins - 1) * np.outer(np.arange(bins), np.arange(bins)))
    cosines[1:-1] *= 2
    return cosines.astype(np.float32)


def _pitch_quefrencies(cepstrum: Floats) -> Ints:
    """Each frame's pitch period in samples, or 0 where it is not voiced."""
    padded = np.pad(cepstrum, ((0, 0), (1, 1)), mode="reflect")
    peaks = ((padded[:, :-2] + 2 * cepstrum + padded[:, 2:]) / 4)[:, _PITCH_QUEFRENCIES]
    # Voiced speech falls with frequency, which makes c1 positive.
    voiced = (peaks.max(axis=1) > _VOICING_THRESHOLD) & (cepstrum[:, 1] > 0)
    return (peaks.argmax(axis=1) + _PITCH_QUEFRENCIES.start) * voiced


@kernel
def _smooth_in_place(
    cepstrum: Floats, pitch: Ints, resting: np.ndarray, pitch_memory: float, relaxation: float
) -> None:
    memory = resting.copy()
    for time in range(1, len(cepstrum)):
        for quefrency in range(len(memory)):
            if pitch[time] and abs(quefrency - pitch[time]) <= 1:
                memory[quefrency] = pitch_memory
            else:
                memory[quefrency] += (1 - relaxation) * (resting[quefrency] - memory[quefrency])
            change = cepstrum[time - 1, quefrency] - cepstrum[time, quefrency]
            cepstrum[time, quefrency] += memory[quefrency] * change


@dataclass(frozen=True)
class WienerMfcc(TrackingMfcc):
    """Front end: MFCCs of the Wiener-filtered spectrum."""

    floor_db: float = -10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not -100 <= self.floor_db <= 0:
            raise ValueError("floor_db must be from -100 to 0")
        if self.window_ms < 20:
            raise ValueError("window_ms must be at least 20, to hold a pitch period")

    def spectrum(self, samples: Floats) -> Floats:
        power = super().spectrum(samples)
        noise = self.noise(power)
        speech = smooth_speech_power(power, noise, self.frame_rate)
        return power * wiener_gain(speech, noise, self.floor_db) ** 2
