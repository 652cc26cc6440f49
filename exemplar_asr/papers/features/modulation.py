"""The modulation-spectrum front end (Ahmadi et al. 2014, section 2.3)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.kernels.jit import kernel
from exemplar_asr.papers.features.gammatone import (
    THIRD_OCTAVES_HZ,
    HilbertEnvelopes,
    erb_spaced,
    gammatone_bank,
    smooth_at,
)

Reals = NDArray[np.float64]


def low_pass_response(frequencies_hz: Reals, cutoff_hz: float, order: int) -> Reals:
    """Equation 3: the squared magnitude of a Butterworth filter, and so without phase."""
    return 1 / (1 + (frequencies_hz / cutoff_hz) ** (2 * order))


def band_pass_response(
    frequencies_hz: Reals, centre_hz: float, quality: float = 1.0
) -> NDArray[np.complex128]:
    """Equation 4, multiplied through by the frequency so that 0 Hz is no special case."""
    ratio = frequencies_hz / centre_hz
    return np.asarray(ratio / (ratio + 1j * quality * (ratio**2 - 1)), dtype=np.complex128)


def utterance_level(envelopes: Floats) -> float:
    """The mean envelope, with frames weighted by their power so that pauses do not count."""
    levels = envelopes.mean(axis=1, dtype=np.float64)
    return float(levels @ levels**2 / (levels @ levels)) if levels.any() else 1.0


@dataclass(frozen=True)
class ModulationFrontEnd:
    """Samples to `(frames, bands * filters)`, band by band. The defaults are the paper's.

    The bands are `centres_hz`, unless `erb_bands` spaces that many over `erb_range_hz`. Their
    envelopes are taken at `envelope_rate` and smoothed down to `frame_rate`: by equation 3 with
    `envelope_cutoff_hz` (lowered to 3/8 of a slower frame rate), or by a Hann window if
    `hann_seconds` is set, which cannot ring into the pauses. Then, none of it in the paper:
    `normalise_level` divides by the utterance's level, `floor` is added, the `root` is taken, and
    the share `mean_removal` of each band's mean is subtracted. The first modulation filter is the
    low-pass. `margin_seconds` of padding on each side keeps the ends from wrapping round.
    """

    centres_hz: tuple[float, ...] = THIRD_OCTAVES_HZ
    erb_bands: int = 0
    erb_range_hz: tuple[float, float] = (125.0, 3500.0)
    gammatone_order: int = 4
    gammatone_taps: int = 512
    envelope_rate: int = 2000
    envelope_cutoff_hz: float = 150.0
    envelope_order: int = 5
    hann_seconds: float = 0.0
    frame_rate: float = 100.0
    normalise_level: bool = False
    floor: float = 0.0
    root: float = 1.0
    mean_removal: float = 0.0
    low_pass_hz: float = 1.0
    low_pass_order: int = 3
    modulation_centres_hz: tuple[float, ...] = (2, 3, 4, 5, 6, 8, 10, 16)
    quality: float = 1.0
    phase: Literal["full", "linear"] = "full"
    margin_seconds: float = 1.5

    def __post_init__(self) -> None:
        if self.envelope_rate <= 0 or SAMPLE_RATE % self.envelope_rate:
            raise ValueError(f"envelope_rate must divide {SAMPLE_RATE}")
        if not 0 < self.frame_rate <= self.envelope_rate:
            raise ValueError("frame_rate must be positive and at most envelope_rate")
        if not self.bands or not all(0 < hz < SAMPLE_RATE / 2 for hz in self.band_centres_hz):
            raise ValueError(f"the bands' centres must lie between 0 and {SAMPLE_RATE // 2} Hz")
        if self.gammatone_taps < 8 or self.gammatone_order < 1:
            raise ValueError("gammatone_taps must be at least 8 and gammatone_order at least 1")
        if min(self.root, self.low_pass_hz, self.envelope_cutoff_hz, *self._centres) <= 0:
            raise ValueError("root and every filter's frequency must be positive")
        if min(self.floor, self.margin_seconds, self.hann_seconds) < 0:
            raise ValueError("floor, margin_seconds and hann_seconds cannot be negative")

    @property
    def band_centres_hz(self) -> tuple[float, ...]:
        if self.erb_bands:
            return erb_spaced(self.erb_range_hz[0], self.erb_range_hz[1], self.erb_bands)
        return tuple(self.centres_hz)

    @property
    def bands(self) -> int:
        return self.erb_bands or len(self.centres_hz)

    @property
    def filters(self) -> int:
        return 1 + len(self.modulation_centres_hz)

    def __call__(self, samples: Floats) -> Floats:
        return self.modulations(self.compress(self.envelopes(samples)))

    def envelopes(self, samples: Floats, middles: Reals | None = None) -> Floats:
        """`(frames, bands)`, at the frame rate or else at the times `middles`, in seconds."""
        if middles is None:
            frames = max(1, int(len(samples) * self.frame_rate // SAMPLE_RATE))
            middles = (np.arange(frames) + 0.5) / self.frame_rate
        if not len(samples):
            return np.zeros((len(middles), self.bands), dtype=np.float32)
        fine = self._fine_envelopes(samples)
        rows = np.rint(middles * self.envelope_rate).astype(np.int64)
        return np.maximum(smooth_at(fine, self._window, rows), 0)

    def compress(self, envelopes: Floats) -> Floats:
        """The steps between the envelopes and the modulation filters."""
        if self.normalise_level:
            envelopes = envelopes / np.float32(utterance_level(envelopes))
        envelopes = (envelopes + np.float32(self.floor)) ** np.float32(1 / self.root)
        return envelopes - np.float32(self.mean_removal) * envelopes.mean(axis=0)

    def modulations(self, envelopes: Floats) -> Floats:
        """Filter `(frames, bands)` in the frequency domain, holding the ends' values."""
        frames = len(envelopes)
        # A multiple of 32 is quick to transform, and leaves few lengths to keep responses for.
        least = -(-(frames + 2 * round(self.margin_seconds * self.frame_rate)) // 32)
        length = 32 * scipy.fft.next_fast_len(least, real=True)
        padded = np.empty((length, self.bands), dtype=np.float32)
        seam, edge = (frames + length) // 2, max(1, round(0.03 * self.frame_rate))
        padded[:frames] = envelopes
        padded[frames:seam] = envelopes[-edge:].mean(axis=0)
        padded[seam:] = envelopes[:edge].mean(axis=0)
        spectra = _products(scipy.fft.rfft(padded, axis=0), self.responses(length))
        filtered: Floats = scipy.fft.irfft(spectra, length, axis=0)
        return filtered[:frames]

    def responses(self, length: int) -> NDArray[np.complex64]:
        """The filters at the bins of a real transform of `length` frames: `(bins, filters)`."""
        low_pass = (self.low_pass_hz, self.low_pass_order)
        return _responses(
            length, self.frame_rate, low_pass, self._centres, self.quality, self.phase
        )

    @property
    def _centres(self) -> tuple[float, ...]:
        return tuple(self.modulation_centres_hz)

    @cached_property
    def _fine_envelopes(self) -> HilbertEnvelopes:
        centres = self.band_centres_hz
        bank = gammatone_bank(centres, taps=self.gammatone_taps, order=self.gammatone_order)
        return HilbertEnvelopes(bank, hop=SAMPLE_RATE // self.envelope_rate)

    @cached_property
    def _window(self) -> Reals:
        if self.hann_seconds:
            window = np.hanning(2 * round(self.hann_seconds * self.envelope_rate / 2) + 3)[1:-1]
        else:
            cutoff_hz = min(self.envelope_cutoff_hz, 3 / 8 * self.frame_rate)
            half = round(3 * self.envelope_rate / cutoff_hz)
            hz = np.fft.rfftfreq(8 * half, 1 / self.envelope_rate).astype(np.float64)
            impulse = np.fft.irfft(low_pass_response(hz, cutoff_hz, self.envelope_order))
            window = np.roll(impulse, half)[: 2 * half + 1]
        return np.asarray(window / window.sum(), dtype=np.float64)


@kernel
def _products(
    spectra: NDArray[np.complex64], responses: NDArray[np.complex64]
) -> NDArray[np.complex64]:
    """Every band times every filter, bin by bin: numpy broadcasts slowly over rows this short."""
    (bins, bands), filters = spectra.shape, responses.shape[1]
    products = np.empty((bins, bands * filters), np.complex64)
    for row in range(bins):
        for band in range(bands):
            value, out = spectra[row, band], products[row, band * filters :]
            for index in range(filters):
                out[index] = value * responses[row, index]
    return products


@lru_cache(maxsize=64)
def _responses(
    length: int,
    frame_rate: float,
    low_pass: tuple[float, int],
    centres_hz: tuple[float, ...],
    quality: float,
    phase: str,
) -> NDArray[np.complex64]:
    hz = np.fft.rfftfreq(length, 1 / frame_rate).astype(np.float64)
    band_passes = [band_pass_response(hz, centre, quality) for centre in centres_hz]
    responses = np.column_stack([low_pass_response(hz, *low_pass), *band_passes])
    return (np.abs(responses) if phase == "linear" else responses).astype(np.complex64)
