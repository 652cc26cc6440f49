import numpy as np
from scipy.signal import argrelmax
from scipy.stats import norm

from exemplar_asr.features.mfcc import Mfcc
from exemplar_asr.papers.features.maxima import MaximaMfcc, rebuild_from_maxima, spectral_maxima


def test_maxima_are_scipys():
    magnitudes = np.random.default_rng(0).rayleigh(size=(20, 129)).astype(np.float32)
    expected = np.zeros_like(magnitudes)
    expected[argrelmax(magnitudes, axis=1)] = magnitudes[argrelmax(magnitudes, axis=1)]
    np.testing.assert_array_equal(spectral_maxima(magnitudes), expected)


def test_a_peak_becomes_a_gaussian_and_its_skirts_are_forgotten():
    magnitudes = np.maximum(0, 3 - 0.1 * np.abs(np.arange(129) - 40))[None].astype(np.float32)
    rebuilt = rebuild_from_maxima(magnitudes, width_hz=250)[0]
    # Bins are 31.25 Hz apart, so the six standard deviations span eight of them.
    np.testing.assert_allclose(rebuilt, 3 * norm.pdf(np.arange(129), 40, 8 / 6), atol=1e-5)


def test_twelve_coefficients_ignore_the_gain_and_depend_on_the_rebuilding():
    samples = np.random.default_rng(1).normal(0, 0.1, 4000).astype(np.float32)
    features = MaximaMfcc()(samples)
    assert features.shape == (50, 12)
    np.testing.assert_allclose(MaximaMfcc()(samples / 8), features, atol=1e-4)
    assert np.abs(Mfcc(window_ms=32, c0=False, magnitude=True)(samples) - features).mean() > 0.05
