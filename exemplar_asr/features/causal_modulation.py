"""Modulation features that need only the past, so that a stream gives what a file gives."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.features.spectrum import mel_filters
from exemplar_asr.kernels.jit import in_place

HOP = 80
_WINDOW = 200
_TRANSFORM = 256
# A window reaches so far to each side of its frame.
OVERHANG = (_WINDOW - HOP) // 2
# Far below the quietest sound that 24 bits can hold.
_LEAST_LEVEL = 1e-9
# The level follows the envelopes by this share a frame, so that a click does not set it.
_LEVEL_SMOOTHING = 0.3


@dataclass(frozen=True)
class CausalModulation:
    """Samples to `(frames, bands * filters)` at 100 Hz, band by band.

    The envelopes of `bands` Mel bands are taken from the short-time spectrum, and compressed by
    the `root`. Each passes through one-pole low-passes at `low_passes_hz` and the band-passes of
    Ahmadi et al. 2014, equation 4, at `modulation_centres_hz`, as recursive filters. The outputs
    are divided by a running level: the loudest moment so far, fading by `release_db` a second.
    The recording's gain therefore changes nothing. Silence is taken to lie on both sides of it.
    """

    frame_rate: ClassVar[float] = SAMPLE_RATE / HOP
    # In samples, after a frame's end.
    look_ahead: ClassVar[int] = OVERHANG

    bands: int = 32
    range_hz: tuple[float, float] = (80.0, 3900.0)
    root: float = 4.0
    low_passes_hz: tuple[float, ...] = (0.25, 30.0)
    modulation_centres_hz: tuple[float, ...] = (2.0, 4.0, 8.0, 16.0)
    quality: float = 1.0
    release_db: float = 4.0

    def __post_init__(self) -> None:
        if not 1 <= self.bands <= 64 or not 0 <= self.range_hz[0] < self.range_hz[1] <= 4000:
            raise ValueError("bands must be from 1 to 64, and range_hz must rise within 0 to 4000")
        frequencies = (*self.low_passes_hz, *self.modulation_centres_hz)
        if not frequencies or not all(0 < hz < self.frame_rate / 2 for hz in frequencies):
            raise ValueError("there must be a modulation filter, and each must be under 50 Hz")
        if min(self.root, self.quality, self.release_db) <= 0:
            raise ValueError("root, quality and release_db must be positive")

    @property
    def filters(self) -> int:
        return len(self.low_passes_hz) + len(self.modulation_centres_hz)

    @property
    def band_centres_hz(self) -> tuple[float, ...]:
        weights = mel_filters(_TRANSFORM // 2 + 1, self.bands, *self.range_hz)
        hertz = np.linspace(0, SAMPLE_RATE / 2, len(weights))
        return tuple((hertz @ weights / np.maximum(weights.sum(axis=0), 1e-9)).tolist())

    def __call__(self, samples: Floats) -> Floats:
        return self.modulations(self.envelopes(samples))

    def start(self) -> "RunningModulation":
        return RunningModulation(self)

    def envelopes(self, samples: Floats, middles: Ints | None = None) -> Floats:
        """`(frames, bands)`, at the frame rate or else around the samples `middles`."""
        if middles is None:
            middles = np.arange(max(1, len(samples) // HOP)) * HOP + HOP // 2
        windows = np.empty((len(middles), _TRANSFORM), np.float32)
        firsts = np.asarray(middles, np.int64) - _WINDOW // 2
        _cut_windows(np.ascontiguousarray(samples, np.float32), firsts, self._taper, windows)
        envelopes = np.empty((len(middles), self.bands), np.float32)
        _pool(scipy.fft.rfft(windows).view(np.float32), *self._bank, envelopes)
        return envelopes

    def modulations(self, envelopes: Floats, memory: NDArray[np.float64] | None = None) -> Floats:
        """`memory` carries the filters and the level from one call to the next."""
        envelopes = np.ascontiguousarray(envelopes, np.float32)
        out = np.empty((len(envelopes), self.bands * self.filters), np.float32)
        memory = self.new_memory() if memory is None else memory
        release = 10 ** (-self.release_db / 20 / self.frame_rate)
        compressed = envelopes ** np.float32(1 / self.root)
        _filter(envelopes, compressed, self._biquads, release, 1 / self.root, memory, out)
        return out

    def new_memory(self) -> NDArray[np.float64]:
        """Two rows of delays for each filter, then the smoothed level and its peak."""
        return np.zeros((2 * self.filters + 2, self.bands))

    @cached_property
    def _taper(self) -> Floats:
        return np.hanning(_WINDOW + 2)[1:-1].astype(np.float32)

    @cached_property
    def _bank(self) -> tuple[Floats, NDArray[np.int32]]:
        """Each band's weights for the bins' powers, pre-emphasis included, and their range."""
        bins = _TRANSFORM // 2 + 1
        weights = mel_filters(bins, self.bands, *self.range_hz).T
        emphasis = np.abs(1 - 0.9 * np.exp(-1j * np.pi * np.linspace(0, 1, bins))) ** 2
        used = weights > 0
        ranges = np.column_stack([used.argmax(axis=1), bins - used[:, ::-1].argmax(axis=1)])
        return np.ascontiguousarray(weights * emphasis, np.float32), ranges.astype(np.int32)

    @cached_property
    def _biquads(self) -> NDArray[np.float64]:
        """Rows of (b0, b2, a1, a2); b1 is 0. The band-passes are by the bilinear transform."""
        rows = []
        for hz in self.low_passes_hz:
            pole = np.exp(-2 * np.pi * hz / self.frame_rate)
            rows.append((1 - pole, 0, -pole, 0))
        for hz in self.modulation_centres_hz:
            angle = 2 * np.pi * hz / self.frame_rate
            width = np.sin(angle) / (2 * self.quality)
            rows.append(np.array((width, -width, -2 * np.cos(angle), 1 - width)) / (1 + width))
        return np.array(rows, np.float64)


class RunningModulation:
    """The front end on a stream: each frame comes out once its window is whole."""

    def __init__(self, front_end: CausalModulation) -> None:
        self._front_end = front_end
        self._memory = front_end.new_memory()
        self._held = np.zeros(OVERHANG, np.float32)

    def push(self, samples: Floats) -> Floats:
        held = np.concatenate([self._held, samples])
        frames = max(0, (len(held) - 2 * OVERHANG) // HOP)
        envelopes = self._front_end.envelopes(held, np.arange(frames) * HOP + _WINDOW // 2)
        self._held = held[frames * HOP :].copy()
        return self._front_end.modulations(envelopes, self._memory)


@in_place
def _cut_windows(samples: Floats, firsts: Ints, taper: Floats, windows: Floats) -> None:
    """Each window without its mean, so that an offset does not leak into the lowest bands."""
    for frame in range(len(firsts)):
        row, first = windows[frame], firsts[frame]
        for i in range(len(row)):
            row[i] = 0
        start, stop = max(first, 0), min(first + len(taper), len(samples))
        if start < stop:
            part, inside = samples[start:stop], row[start - first :]
            shape, total = taper[start - first :], 0.0
            for i in range(len(part)):
                total += part[i]
            mean = np.float32(total / len(part))
            for i in range(len(part)):
                inside[i] = (part[i] - mean) * shape[i]


@in_place
def _pool(spectra: Floats, weights: Floats, ranges: NDArray[np.int32], envelopes: Floats) -> None:
    """`spectra` has real and imaginary parts in turn. A band touches only a few bins."""
    for frame in range(len(spectra)):
        parts = spectra[frame]
        for band in range(len(weights)):
            power = 0.0
            for place in range(np.uint64(ranges[band, 0]), np.uint64(ranges[band, 1])):
                real, imaginary = np.float64(parts[2 * place]), np.float64(parts[2 * place + 1])
                power += weights[band, place] * (real * real + imaginary * imaginary)
            envelopes[frame, band] = np.sqrt(power)


@in_place
def _filter(
    envelopes: Floats,
    compressed: Floats,
    biquads: NDArray[np.float64],
    release: float,
    power: float,
    memory: NDArray[np.float64],
    out: Floats,
) -> None:
    bands, filters = envelopes.shape[1], len(biquads)
    for frame in range(len(envelopes)):
        total = 0.0
        for band in range(bands):
            total += envelopes[frame, band]
        memory[-2, 0] += _LEVEL_SMOOTHING * (total / bands + _LEAST_LEVEL - memory[-2, 0])
        memory[-1, 0] = max(memory[-2, 0], release * memory[-1, 0])
        gain = memory[-1, 0] ** -power
        for index in range(filters):
            b0, b2 = biquads[index, 0], biquads[index, 1]
            a1, a2 = biquads[index, 2], biquads[index, 3]
            first, second = memory[2 * index], memory[2 * index + 1]
            for band in range(bands):
                # The constant keeps the filters out of subnormal numbers in digital silence.
                value = compressed[frame, band] + 1e-12
                result = b0 * value + first[band]
                first[band] = second[band] - a1 * result
                second[band] = b2 * value - a2 * result
                out[frame, band * filters + index] = gain * result
