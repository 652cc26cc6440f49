import numpy as np
import pytest
from scipy import signal

from exemplar_asr.papers.features.gammatone import (
    THIRD_OCTAVES_HZ,
    HilbertEnvelopes,
    erb_spaced,
    gammatone_bank,
    smooth_at,
)


@pytest.mark.parametrize("centre", THIRD_OCTAVES_HZ)
def test_response_is_scipys_gammatone(centre):
    ours = gammatone_bank([centre], taps=1024)[:, 0]
    theirs, _ = signal.gammatone(centre, "fir", numtaps=1024, fs=8000)
    gains = [np.abs(np.fft.rfft(taps, 8000)) for taps in (ours, theirs)]
    assert gains[0][centre] == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(gains[0], gains[1] / gains[1][centre], atol=0.01)


def test_envelope_is_the_magnitude_of_the_analytic_signal():
    samples = np.random.default_rng(0).normal(size=4000).astype(np.float32)
    bank = gammatone_bank([250, 1000, 2500], taps=512)
    ours = HilbertEnvelopes(bank, hop=4)(samples)
    for band in range(3):
        theirs = np.abs(signal.hilbert(np.convolve(samples, bank[:, band])))[32:4032:4]
        assert np.abs(ours[:, band] - theirs).max() < 0.01 * theirs.max()


@pytest.mark.parametrize("length", [1, 1019, 1020, 1021, 40_000])
@pytest.mark.parametrize(("taps", "hop"), [(256, 10), (512, 4), (8, 1), (8, 80), (101, 25)])
def test_blocks_join_into_one_decimated_convolution(taps, hop, length):
    samples = np.random.default_rng(0).normal(size=length).astype(np.float32)
    bank = gammatone_bank([250, 3600], taps=taps)
    filters = bank[:, :2] + 1j * bank[:, 2:]
    whole = np.column_stack([np.convolve(samples.astype(float), each) for each in filters.T])
    expected = np.abs(whole[min(32, taps - 1) :][:length:hop])
    np.testing.assert_allclose(HilbertEnvelopes(bank, hop)(samples), expected, atol=2e-6)


def test_erb_spacing_is_even_on_the_erb_rate_scale():
    centres = np.array(erb_spaced(125, 3500, 24))
    steps = np.diff(21.4 * np.log10(1 + 0.00437 * centres))
    assert (centres[0], centres[-1]) == pytest.approx((125, 3500))
    np.testing.assert_allclose(steps, steps.mean(), rtol=1e-3)


def test_smoothing_is_a_decimated_convolution_that_holds_the_ends():
    envelopes = np.random.default_rng(0).random((40, 3), dtype=np.float32)
    window, middles = np.hanning(7), np.arange(0, 40, 3)
    padded = np.pad(envelopes, ((3, 3), (0, 0)), mode="edge")
    expected = signal.convolve(padded, window[:, None], "valid")[middles]
    np.testing.assert_allclose(smooth_at(envelopes, window, middles), expected, rtol=1e-5)
