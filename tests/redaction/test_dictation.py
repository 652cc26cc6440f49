"""Numbers as they are dictated: in slow groups, with the other party between, or running on."""

import numpy as np
import pytest

from exemplar_asr import Recognizer
from tests.sounds import RATE, keys, sound, two_party

CARD = "4242" * 4


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


@pytest.fixture(scope="module")
def cut(recognizer):
    """Some of an example's digits."""

    def cut(name, first, count):
        words = recognizer.transcribe(sound(name), RATE, passes=1).words[first : first + count]
        return sound(name)[round(words[0].start * RATE) : round(words[-1].end * RATE)]

    return cut


def found(recognizer, call, **options):
    return [each.digits for each in recognizer.find(call, RATE, **options).numbers]


@pytest.mark.parametrize("passes", [1, 2])
def test_pairs_that_the_other_party_answers_are_masked_and_found_whole(recognizer, cut, passes):
    pairs = [cut("365924", first, 2) for first in (0, 2, 4)]
    reply = sound(0.4, "yes", 0.4)
    caller = [part for pair in pairs for part in (pair, len(reply) / RATE)]
    agent = [part for pair in pairs for part in (len(pair) / RATE, reply)]
    call = two_party([0.5, *caller], [0.5, *agent])
    assert found(recognizer, call, digits=6, passes=passes) == ["365924"]
    copy = recognizer.redact(call, sample_rate=RATE, passes=passes).audio
    assert np.abs(copy[:, 0]).max() < 0.01
    np.testing.assert_array_equal(copy[:, 1], call[:, 1])


def test_single_digits_with_long_gaps_are_masked_and_found_whole(recognizer, cut):
    call = sound(*(part for place in range(4) for part in (3.5, cut("4071", place, 1))), 1.0)
    assert found(recognizer, call) == ["4071"]
    assert np.abs(recognizer.redact(call, sample_rate=RATE).audio).max() < 0.01


def test_a_silence_divides_two_numbers_only_where_a_prompt_may_have_gone_unrecorded(recognizer):
    caller, prompt = [4.0, "4071", 4.5, "0925"], ["yes", "agent"]
    assert found(recognizer, two_party(caller, prompt)) == ["40710925"]
    assert found(recognizer, two_party(caller, [1.0])) == ["4071", "0925"]
    assert found(recognizer, two_party(caller, prompt), digits=4) == ["4071", "0925"]


def test_keyed_numbers_are_divided_as_spoken_ones_are(recognizer):
    assert found(recognizer, sound(1.0, keys("4071"), 4.5, keys("0925"), 1.0)) == ["4071", "0925"]
    slowly = [part for key in "4071" for part in (3.5, keys(key))]
    assert found(recognizer, sound(*slowly, 1.0)) == ["4071"]


def test_a_key_that_a_voice_covers_counts_beside_clear_ones(recognizer):
    pressed = keys("5", gap=0.6)
    harmonic = 0.07 * np.sin(2 * np.pi * 815 * np.arange(len(pressed)) / RATE)
    covered = pressed + harmonic * (np.arange(len(pressed)) < 0.1 * RATE)
    call = sound(1.0, covered, keys("4071"), 1.0)
    assert recognizer.transcribe(call, RATE, keypad=True, passes=1).digits == "4071"
    assert found(recognizer, call) == ["54071"]
    assert np.abs(recognizer.redact(call, sample_rate=RATE).audio).max() < 0.01
    assert found(recognizer, sound(1.0, covered, 4.0, keys("4071"), 1.0), min_digits=1) == ["4071"]


def test_digits_that_are_said_as_they_are_keyed_count_once(recognizer, cut):
    parts = [part for at, key in enumerate("4071") for part in (cut("4071", at, 1), keys(key))]
    assert found(recognizer, sound(1.0, *parts, 1.0)) == ["4071"]


def test_a_card_that_runs_into_its_expiry_is_found(recognizer):
    call = sound(sound("card")[:-1400], sound("expiry")[1400:])
    assert found(recognizer, call, digits="13-19", check="luhn") == [CARD]


def test_the_month_and_the_ordinal_of_a_date_are_masked(recognizer):
    assert np.abs(recognizer.redact(sound("date"), sample_rate=RATE).audio).max() < 0.01


def test_the_same_sound_on_two_channels_is_one_number(recognizer):
    assert found(recognizer, np.column_stack([sound("4071")] * 2)) == ["4071"]


@pytest.mark.parametrize(("show", "shown"), [("last4", "******4071"), ("none", "*" * 10)])
def test_a_number_can_be_listed_without_its_digits(recognizer, show, shown):
    (number,) = recognizer.find(sound("365924", "4071"), RATE, show=show).to_dict()["numbers"]
    assert number["digits"] == shown
    assert "three" not in str(number) and number["end"] > number["start"] + 1


def test_an_audit_reports_one_digit_that_was_left(recognizer, cut):
    call = sound(2.0, cut("4071", 2, 1), 1.0)
    (doubt,) = recognizer.audit(call, RATE).review
    assert doubt.start == pytest.approx(2.0, abs=0.3)
    assert recognizer.audit(recognizer.redact(call, sample_rate=RATE).audio, RATE).review == ()
