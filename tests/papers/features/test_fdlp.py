import numpy as np
import pytest
from scipy.fft import dct
from scipy.signal import hilbert

from exemplar_asr.papers.features.fdlp import (
    Fdlp,
    adaptive_compression,
    fdlp_envelopes,
    modulation_components,
)

SECONDS = np.arange(20000) / 8000
# The carrier is at the centre of band 7.
TONE = ((1 + 0.8 * np.sin(2 * np.pi * 4 * SECONDS)) * np.sin(2 * np.pi * 1016 * SECONDS)).astype(
    np.float32
)


def test_the_model_is_the_hilbert_envelope_across_segments():
    envelopes = fdlp_envelopes(TONE)
    assert envelopes.shape == (2500, 15)
    assert envelopes.mean(axis=0).argmax() == 7
    power = np.abs(hilbert(TONE))[4::8] ** 2 / 2
    assert np.abs(10 * np.log10(envelopes[:, 7] / power))[50:-50].mean() < 0.5


def test_a_click_is_placed_to_the_millisecond():
    samples = np.random.default_rng(0).normal(0, 1e-3, 16000).astype(np.float32)
    samples[8 * 1234 + 4] = 1
    assert np.abs(fdlp_envelopes(samples).argmax(axis=0) - 1234).max() <= 1


def test_the_loops_overshoot_at_an_onset_and_settle_on_the_32nd_root():
    step = np.repeat([[0.01], [1.0]], [500, 9000], axis=0) * [1, 50]
    adapted = adaptive_compression(step, 1000)
    np.testing.assert_allclose(adapted[[499, -1]], step[[499, -1]] ** (1 / 32), rtol=1e-3)
    assert (adapted[500:550].max(axis=0) > 3 * adapted[-1]).all()


def test_components_are_the_dct_of_the_centred_window():
    envelopes = np.random.default_rng(1).normal(size=(1000, 3)).astype(np.float32)
    components = modulation_components(envelopes)
    assert components.shape == (100, 3, 14)
    expected = dct(envelopes[505 - 100 : 505 + 100].T, norm="ortho")[:, :14]
    np.testing.assert_allclose(components[50], expected, atol=1e-4)


def test_the_streams_stand_side_by_side_and_ignore_the_gain():
    static, dynamic = (Fdlp(streams=name)(TONE / 16) for name in ("static", "dynamic"))
    assert static.shape == dynamic.shape == (250, 210)
    assert np.hstack([static, dynamic]) == pytest.approx(Fdlp()(TONE), abs=1e-3)
