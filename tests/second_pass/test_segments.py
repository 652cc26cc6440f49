"""Which frames the second pass is given."""

import numpy as np
import pytest

from exemplar_asr.second_pass.segments import is_speech

RATE = 50


def heard(posterior, background_db, seconds=0.6):
    """The share of a sound at 0 dB that counts as speech. Nothing around it may."""
    sound = np.pad(np.ones(round(seconds * RATE), bool), RATE)
    speech = is_speech(posterior * sound, np.where(sound, 0.0, background_db), RATE)
    assert not speech[: RATE - 2].any() and not speech[2 - RATE :].any()
    return speech[sound].mean()


@pytest.mark.parametrize(
    ("posterior", "background_db", "share"),
    [(0.9, -5, 1), (0.1, -40, 1), (0.1, -15, 0), (0.01, -40, 0)],
)
def test_a_doubtful_sound_is_speech_only_on_a_quiet_line(posterior, background_db, share):
    assert heard(posterior, background_db) == share


def test_a_steady_sound_does_not_become_speech_because_the_line_was_once_quiet():
    assert heard(0.1, -40, seconds=12) == pytest.approx(0.1)


def test_no_frames_have_no_speech():
    assert len(is_speech(np.zeros(0), np.zeros(0), RATE)) == 0
