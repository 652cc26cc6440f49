import numpy as np
import pytest
from scipy.signal import lfilter, lfiltic

from exemplar_asr.papers.features.msple import arma_filter, expand_modulation, normalise_gain

FRAMES = 200


def wave(cycles, amplitude):
    return amplitude * np.cos(2 * np.pi * cycles * np.arange(FRAMES)[:, None] / FRAMES + 0.7)


@pytest.mark.parametrize("frames", [1, 2, 37, 64])
def test_an_exponent_of_one_changes_nothing(frames):
    """With the sign that the paper prints in eq. 3, time would run backwards."""
    features = np.random.default_rng(0).normal(size=(frames, 3))
    np.testing.assert_allclose(expand_modulation(features, 1.0), features, atol=1e-6)


@pytest.mark.parametrize(("unitary", "gain"), [(False, FRAMES / 2), (True, FRAMES**0.5 / 2)])
def test_each_sinusoid_keeps_its_phase_and_has_its_magnitude_raised(unitary, gain):
    expanded = expand_modulation(wave(3, 2.0) + wave(40, 0.1), 1.8, unitary=unitary)
    expected = wave(3, (2.0 * gain) ** 1.8 / gain) + wave(40, (0.1 * gain) ** 1.8 / gain)
    np.testing.assert_allclose(expanded, expected, atol=1e-4)


def test_the_low_band_form_stops_at_its_cutoff():
    expanded = expand_modulation(wave(25, 0.03) + wave(26, 0.03), 2.0, band_ratio=0.25)
    np.testing.assert_allclose(expanded, wave(25, 0.09) + wave(26, 0.03), atol=1e-6)


def test_compression_leaves_zeros_alone():
    assert not expand_modulation(np.zeros((10, 2), np.float32), 0.6).any()


def test_gain_normalisation_divides_by_the_range():
    features = np.array([[1, 5], [2, 5], [9, 5]], np.float32)
    np.testing.assert_allclose(normalise_gain(features), [[-3 / 8, 0], [-2 / 8, 0], [5 / 8, 0]])


def test_arma_is_scipys_recursive_filter():
    series = np.random.default_rng(1).normal(size=50)
    forward, back = [1, 1, 1], [5, -1, -1]
    state = lfiltic(forward, back, y=series[1::-1], x=series[3:1:-1])
    middle = lfilter(forward, back, series[4:], zi=state)[0]
    expected = np.concatenate([series[:2], middle, series[-2:]])
    np.testing.assert_allclose(arma_filter(series[:, None])[:, 0], expected, atol=1e-6)
