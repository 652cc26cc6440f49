import numpy as np
import pytest

from exemplar_asr.papers.features.noise_tracker import track_noise


def periodograms(levels):
    """Those of Gaussian noise are exponentially distributed about its power."""
    draws = np.random.default_rng(0).exponential(size=(len(levels), 129))
    return (np.asarray(levels)[:, None] * draws).astype(np.float32)


def decibels(power):
    return 10 * np.log10(power.mean(axis=-1))


def test_one_step_is_the_published_update():
    power = np.array([[1.0]] * 5 + [[4.0]], np.float32)
    odds = np.exp(4 * 31.623 / 32.623) / 32.623
    presence = odds / (1 + odds)
    expected = 0.8 + 0.2 * (presence + (1 - presence) * 4)
    assert track_noise(power, 62.5)[-1, 0] == pytest.approx(expected, rel=1e-4)


def test_follows_a_slow_swell():
    level_db = 10 * np.sin(np.arange(1000) / 100)
    error = decibels(track_noise(periodograms(10 ** (level_db / 10)), 100)) - level_db
    assert np.abs(error).max() < 4


def test_ignores_a_word_long_burst():
    tracked = track_noise(periodograms([1] * 50 + [1000] * 30 + [1] * 20), 100)
    assert np.abs(decibels(tracked)).max() < 3


def test_only_lockup_protection_climbs_a_large_step():
    power = periodograms([1e-6] * 20 + [1] * 600)
    assert decibels(track_noise(power, 100)[-1]) < -50
    assert abs(decibels(track_noise(power, 100, lockup_protection=True)[-1])) < 3
