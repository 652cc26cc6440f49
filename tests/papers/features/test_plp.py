import numpy as np
import pytest

from exemplar_asr.papers.features.plp import Plp, all_pole_cepstra, loudness_spectrum


def test_cepstra_of_known_poles_are_their_power_sums():
    poles = np.array([0.8 * np.exp(1j), 0.8 * np.exp(-1j), -0.5])
    spectrum = 3 / np.abs(np.fft.rfft(np.poly(poles), 512)) ** 2
    expected = [np.log(3), *((poles**n).sum().real / n for n in range(1, 13))]
    np.testing.assert_allclose(all_pole_cepstra(spectrum[None], 12)[0], expected, atol=1e-5)


@pytest.mark.parametrize(("hertz", "band"), [(312.5, 2), (1000, 7), (2875, 13)])
def test_a_tone_is_loudest_in_its_critical_band(hertz, band):
    # The bands are 0.973 Bark apart, and these tones lie at 3.0, 7.7 and 13.6 Bark.
    power = np.zeros((1, 129), np.float32)
    power[0, round(hertz / 31.25)] = 1
    assert loudness_spectrum(power).argmax() == band


def test_gain_moves_only_c0_by_the_cube_root_law():
    samples = np.random.default_rng(0).normal(0, 0.01, 2400).astype(np.float32)
    expected = np.zeros((30, 13))
    expected[:, 0] = np.log(100) / 3
    np.testing.assert_allclose(Plp()(10 * samples) - Plp()(samples), expected, atol=1e-4)
