import numpy as np
import pytest
from scipy import signal

from exemplar_asr.papers.features.modulation import (
    ModulationFrontEnd,
    band_pass_response,
    low_pass_response,
    utterance_level,
)

HZ = np.linspace(0, 50, 201)


def modulated_tone(carrier_hz, modulation_hz, seconds=6):
    times = np.arange(seconds * 8000) / 8000
    envelope = 1 + 0.5 * np.cos(2 * np.pi * modulation_hz * times)
    return (envelope * np.sin(2 * np.pi * carrier_hz * times)).astype(np.float32)


@pytest.mark.parametrize(("cutoff", "order"), [(1, 3), (15, 5)])
def test_equation_3_is_the_squared_butterworth_magnitude(cutoff, order):
    _, response = signal.freqs(*signal.butter(order, cutoff, analog=True), HZ)
    np.testing.assert_allclose(low_pass_response(HZ, cutoff, order), abs(response) ** 2)


@pytest.mark.parametrize("centre", [2, 5, 16])
def test_equation_4_is_a_second_order_band_pass(centre):
    _, response = signal.freqs([centre, 0], [1, centre, centre**2], HZ)
    np.testing.assert_allclose(band_pass_response(HZ, centre), response, atol=1e-12)


@pytest.mark.parametrize("phase", ["full", "linear"])
@pytest.mark.parametrize("frame_rate", [100, 400])
def test_a_modulated_tone_comes_out_with_each_filters_gain_and_phase(phase, frame_rate):
    front_end = ModulationFrontEnd(phase=phase, frame_rate=frame_rate)
    features = front_end(modulated_tone(2000, 4))
    assert features.shape == (6 * frame_rate, 135)
    middle = slice(2 * frame_rate, 4 * frame_rate)
    band = features[middle].reshape(-1, 15, 9)[:, 12]
    times = (np.arange(len(features))[middle] + 0.5) / frame_rate
    measured = 2 * np.exp(-2j * np.pi * 4 * times) @ band / len(band)
    centres = np.array(front_end.modulation_centres_hz)
    gains = 1 / (1 + 1j * (4 / centres - centres / 4))
    np.testing.assert_allclose(
        measured[1:], 0.5 * (gains if phase == "full" else abs(gains)), atol=0.03
    )
    np.testing.assert_allclose(band[:, 0], 1, atol=0.02)


def test_normalised_features_do_not_depend_on_the_level():
    front_end = ModulationFrontEnd(normalise_level=True, floor=1e-3, root=4, hann_seconds=0.02)
    tone = modulated_tone(800, 3, seconds=1)
    np.testing.assert_allclose(front_end(tone), front_end(1e-4 * tone), atol=1e-3)


def test_pauses_do_not_lower_the_level():
    envelopes = np.r_[np.full((20, 4), 3), np.zeros((2000, 4))].astype(np.float32)
    assert utterance_level(envelopes) == pytest.approx(3)


@pytest.mark.parametrize("length", [0, 1, 79, 800])
def test_silence_of_any_length_gives_finite_frames(length):
    features = ModulationFrontEnd(normalise_level=True, root=4)(np.zeros(length, np.float32))
    assert len(features) == max(1, length // 80)
    assert np.isfinite(features).all()


@pytest.mark.parametrize("setting", [{"envelope_rate": 3000}, {"centres_hz": (5000,)}, {"root": 0}])
def test_impossible_settings_are_refused(setting):
    with pytest.raises(ValueError, match="must"):
        ModulationFrontEnd(**setting)
