import numpy as np
from scipy.fft import dct
from scipy.signal import lfilter

from exemplar_asr.features.mfcc import Mfcc
from exemplar_asr.papers.features.noise_subtraction import NoiseSubtractedMfcc

WHITE = np.random.default_rng(0).normal(0, 0.05, 64000).astype(np.float32)


def test_is_the_difference_of_two_sets_of_cepstra():
    front_end = NoiseSubtractedMfcc()
    noise = front_end.pool(front_end.noise(front_end.spectrum(WHITE)))
    expected = Mfcc(window_ms=32)(WHITE) - dct(np.log(noise), norm="ortho")[:, :13]
    np.testing.assert_allclose(front_end(WHITE), expected, atol=1e-3)


def test_removes_a_drifting_tilt_that_mean_subtraction_cannot():
    """The paper's own example: noise that swings between low-pass and high-pass."""
    swing = 0.5 + 0.45 * np.sin(2 * np.pi * np.arange(len(WHITE)) / 32000)
    low, high = lfilter([1, 1], 1, WHITE), lfilter([1, -1], 1, WHITE[::-1])
    samples = (swing * low + (1 - swing) * high).astype(np.float32)

    def drift(front_end):
        return front_end(samples)[:, 1].reshape(-1, 50).mean(axis=1).std()

    assert drift(NoiseSubtractedMfcc()) < 0.4 * drift(Mfcc(window_ms=32))
