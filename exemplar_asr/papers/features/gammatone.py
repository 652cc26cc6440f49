"""The gammatone bank and its envelopes (Ahmadi et al. 2014, equations 1 and 2)."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.kernels.jit import kernel

THIRD_OCTAVES_HZ = (125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150)

# About the bank's middle delay. It is taken out, so that frames line up with the waveform.
_DELAY_SAMPLES = 32
# Long recordings are filtered so many blocks at a time, to stay in cache.
_BLOCKS_AT_ONCE = 32


def erb_spaced(low_hz: float, high_hz: float, bands: int) -> tuple[float, ...]:
    """Centre frequencies that are evenly spaced on the ERB-rate scale."""
    knee_hz = 24.7 * 9.265
    return tuple(map(float, np.geomspace(low_hz + knee_hz, high_hz + knee_hz, bands) - knee_hz))


def gammatone_bank(centres_hz: Sequence[float], *, taps: int, order: int = 4) -> Floats:
    """Equation 1 as a `(taps, 2 * bands)` matrix: the cosine filters, then the sine filters.

    The sine filter's output is the Hilbert transform of the cosine filter's, as nearly as the
    band is clear of 0 Hz and of the Nyquist frequency. Each has unit gain at its centre.
    """
    centres = np.asarray(centres_hz, dtype=np.float64)
    seconds = np.arange(taps)[:, None] / SAMPLE_RATE
    bandwidths_hz = 1.0183 * (24.7 + centres / 9.265)
    shape = seconds ** (order - 1) * np.exp(-2 * np.pi * bandwidths_hz * seconds)
    # The lowest filters outlast a short bank; fading them out keeps their side lobes down.
    shape *= np.minimum(1, (taps - np.arange(taps)) / (taps / 8))[:, None]
    filters = 2 * shape / shape.sum(axis=0) * np.exp(2j * np.pi * centres * seconds)
    return np.hstack([filters.real, filters.imag]).astype(np.float32)


class HilbertEnvelopes:
    """Equation 2 at every `hop`-th sample: samples to `(ceil(samples / hop), bands)`.

    Overlapping blocks are filtered in the frequency domain. Keeping one output in `hop` adds up
    the bins that alias to each other, so the filtering is a small product for each bin that is
    left, and the inverse transforms are `hop` times shorter.
    """

    def __init__(self, bank: Floats, hop: int) -> None:
        taps, bands = len(bank), bank.shape[1] // 2
        self._hop = hop
        # A block's first outputs have wrapped round.
        self._spoilt = -(-(taps - 1) // hop)
        self._lead = self._spoilt * hop - min(_DELAY_SAMPLES, taps - 1)
        bins = 1 << (4 * self._spoilt).bit_length()
        filters = bank[:, :bands] + 1j * bank[:, bands:].astype(np.float64)
        responses = scipy.fft.fft(filters / hop, bins * hop, axis=0).reshape(hop, bins, bands)
        self._responses = np.ascontiguousarray(responses.swapaxes(0, 1), np.complex64)

    def __call__(self, samples: Floats) -> Floats:
        bins, hop, bands = self._responses.shape
        rows, kept = -(-len(samples) // hop), bins - self._spoilt
        count = -(-rows // kept)
        padded = np.zeros((count * kept + bins) * hop + _DELAY_SAMPLES, np.float32)
        padded[self._lead : self._lead + len(samples)] = samples
        strides = (kept * hop * padded.itemsize, padded.itemsize)
        blocks = as_strided(padded, (count, bins * hop), strides)
        envelopes = np.empty((count, kept, bands), np.float32)
        for start in range(0, count, _BLOCKS_AT_ONCE):
            some = slice(start, start + _BLOCKS_AT_ONCE)
            aliases = scipy.fft.fft(blocks[some]).reshape(-1, hop, bins).transpose(2, 0, 1)
            folded = np.ascontiguousarray(aliases) @ self._responses
            outputs = scipy.fft.ifft(folded, axis=0, overwrite_x=True)
            _magnitudes(outputs[self._spoilt :], envelopes[some])
        return envelopes.reshape(-1, bands)[:rows]


def smooth_at(envelopes: Floats, window: NDArray[np.floating], middles: Ints) -> Floats:
    """Low-pass and decimate at once: the window's weighted sum around each of `middles`."""
    smoothed = np.zeros((len(middles), envelopes.shape[1]), dtype=np.float32)
    _weighted_sums(envelopes, window.astype(np.float32), middles.astype(np.int64), smoothed)
    return smoothed


@kernel
def _magnitudes(outputs: NDArray[np.complex64], envelopes: Floats) -> None:
    """From `(rows, blocks, bands)` to `(blocks, rows, bands)`."""
    rows, blocks, bands = outputs.shape
    for row in range(rows):
        for block in range(blocks):
            values, envelope = outputs[row, block], envelopes[block, row]
            for band in range(bands):
                envelope[band] = np.sqrt(values[band].real ** 2 + values[band].imag ** 2)


@kernel
def _weighted_sums(envelopes: Floats, window: Floats, middles: Ints, sums: Floats) -> None:
    last = len(envelopes) - 1
    for frame in range(len(middles)):
        total = sums[frame]
        for tap in range(len(window)):
            row = envelopes[min(max(middles[frame] + tap - len(window) // 2, 0), last)]
            for band in range(len(total)):
                total[band] += window[tap] * row[band]
