import numpy as np
import pytest

from exemplar_asr.features.mfcc import Mfcc
from exemplar_asr.papers.features.wiener import WienerMfcc, smooth_speech_power, wiener_gain

BIAS = np.exp(np.euler_gamma / 2)


def test_gain_is_the_wiener_rule_down_to_its_floor():
    gains = wiener_gain(np.array([9.0, 1.0, 0.0]), np.ones(3))
    np.testing.assert_allclose(gains, [0.9, 0.5, 10**-0.5])


@pytest.mark.parametrize(
    ("quefrency", "tilt", "memory"),
    [(1, 1, 0.5), (5, 1, 0.7), (15, 1, 0.97), (60, 1, 0.2), (60, -1, 0.97)],
    ids=["tilt", "formants", "fine structure", "pitch", "unvoiced"],
)
def test_a_new_ripple_arrives_at_the_pace_of_its_quefrency(quefrency, tilt, memory):
    angles = np.linspace(0, np.pi, 129)
    before, ripple = 2 * tilt * np.cos(angles), 2 * np.cos(quefrency * angles)
    noise = np.full((2, 129), 1e-3, np.float32)
    power = np.exp([before, before + ripple]).astype(np.float32) + noise
    expected = BIAS * np.exp([before, before + (1 - memory) * ripple])
    np.testing.assert_allclose(smooth_speech_power(power, noise, 62.5), expected, rtol=1e-3)


def test_noise_falls_to_the_floor_and_a_vowel_passes():
    samples = np.random.default_rng(0).normal(0, 0.002, 16000).astype(np.float32)
    samples[8000:11000:64] += 0.5
    cleaned, heard = WienerMfcc().spectrum(samples), Mfcc(window_ms=32).spectrum(samples)
    change_db = 10 * np.log10(cleaned.sum(axis=1) / heard.sum(axis=1))
    assert np.median(change_db[20:90]) == pytest.approx(-10, abs=0.5)
    assert change_db[110:130].min() > -1
