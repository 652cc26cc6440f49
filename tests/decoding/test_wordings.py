"""Numbers as they are said, on made-up scores and with the costs of the recipe `default`."""

from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.decoding.decoder import decode, decode_pieces
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.prefixes import STOP
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.options import Options
from tests.decoding.synthetic import FRAME_RATE, say_words

RECIPE = load_recipe("default")
ENGLISH, SETTINGS = RECIPE.vocabulary, RECIPE.decoder
SHORT = ["".join(each) for length in (1, 2, 3) for each in product("0123456789", repeat=length)]


def hear(said, **options):
    scores = say_words(said) if isinstance(said, str) else said
    return decode(scores, ENGLISH, SETTINGS, FRAME_RATE, Options(**options))


@pytest.mark.parametrize(
    ("said", "digits"),
    [
        ("oh four one five", "0415"),
        ("forty one fifteen", "4115"),
        ("twelve oh six", "1206"),
        ("one sixteen", "116"),
        ("double five", "55"),
        ("triple oh", "000"),
        ("nineteen hundred", "1900"),
        ("one hundred and thirty two", "132"),
        ("a thousand", "1000"),
        ("two thousand five", "2005"),
        ("twenty four", "24"),
        ("twenty _ four", "204"),
        ("eight hundred five", "805"),
        ("area code two oh two um five five five dash oh one four three thanks", "2025550143"),
        ("a double espresso", ""),
    ],
)
def test_a_wording_gives_its_digits_with_a_word_for_each(said, digits):
    heard = hear(said)
    assert heard.digits == ENGLISH.digits_of(heard.text.split()) == digits
    times = [time for word in heard.words for time in (word.start, word.end)]
    assert times == sorted(times)
    if digits:
        assert heard.said.split() == [word for word in said.split() if word in ENGLISH.index]


@pytest.mark.parametrize(
    ("said", "digits"),
    [("twenty four", "204"), ("eight hundred five", "8005"), ("one eight hundred five", "18005")],
)
def test_a_pattern_chooses_the_other_reading(said, digits):
    assert digits in [other.digits for other in hear(said).alternatives]
    assert hear(said, digits=len(digits)).digits == digits


def test_the_usual_reading_is_sure_and_two_unusual_ones_that_both_fit_are_refused():
    assert hear("fifty three forty two").confidence > 0.9
    assert hear("fifty three forty two", pattern=r"50\d+").digits == "50342"
    assert hear("fifty three forty two", digits=5).status == "nomatch"
    assert hear("twenty _ four", digits=2).digits == "24"


def test_talk_as_brief_as_a_slurred_and_leaves_the_places_open_and_longer_talk_closes_them():
    scores = say_words("two thousand um one", pause=0)
    talk = np.flatnonzero(scores[:, ENGLISH.other] == 0)
    assert hear(np.delete(scores, talk[7:], axis=0)).digits == "2001"
    assert hear(np.insert(scores, talk, scores[talk], axis=0)).digits == "20001"


def test_an_unclear_word_or_a_stray_sound_lowers_the_confidence_though_no_other_string_fits():
    weighted = replace(SETTINGS, string_weights=(-0.7, 0, 0, 0, 1, -1))
    clear = np.vstack([say_words("seven nine"), *[say_words("_")] * 2])
    unclear, stray = clear.copy(), clear.copy()
    unclear[10:26] -= 2
    stray[-60:-20, ENGLISH.chains[0][5]] = 0
    best, *others = (decode(s, ENGLISH, weighted, FRAME_RATE) for s in (clear, unclear, stray))
    for heard in others:
        assert heard.digits == best.digits == "79"
        assert 1 - heard.confidence > 3 * (1 - best.confidence)


def test_the_vocabulary_of_digits_hears_no_other_word():
    assert set(hear("four twenty nine", vocabulary="digits").said.split()) <= set(ENGLISH.words)


def unsure_of(said, other, nats):
    """Two wordings of one length at once, the second less likely by so much in each frame."""
    return np.maximum(say_words(said), say_words(other) - nats)


@pytest.mark.parametrize("options", [{"check": "luhn"}, {"candidates": ["18", "77"]}])
def test_a_pattern_settles_a_close_call_and_no_clear_one(options):
    close = hear(unsure_of("one three", "one eight", 0.1), **options)
    assert (close.status, close.digits, close.heard) == ("match", "18", "13")
    clear = hear(unsure_of("one three", "one eight", 4), **options)
    assert (clear.status, clear.digits, clear.heard) == ("nomatch", "", "13")


def test_a_phrase_far_fainter_than_the_caller_is_passed_over():
    echo, caller = say_words("one two _"), say_words("seven nine")
    levels = np.repeat(np.float32([-45, -20]), [len(echo), len(caller)])
    frames = Frames(np.vstack([echo, caller]), levels)
    assert decode_pieces([frames], ENGLISH, SETTINGS, FRAME_RATE).digits == "79"
    keeping = replace(SETTINGS, echo_margin_db=0)
    assert decode_pieces([frames], ENGLISH, keeping, FRAME_RATE).digits == "1279"


def test_a_long_echo_with_one_louder_word_does_not_pass_for_the_caller():
    echo, caller = say_words("one two three four five _"), say_words("seven nine")
    levels = np.repeat(np.float32([-31, -38, -20]), [29, len(echo) - 29, len(caller)])
    frames = Frames(np.vstack([echo, caller]), levels)
    settings = replace(SETTINGS, faint_penalty=0)
    assert decode_pieces([frames], ENGLISH, settings, FRAME_RATE).digits == "79"


def test_an_unclear_word_is_dropped_if_it_is_faint_though_the_caller_follows_at_once():
    scores = say_words("two seven nine")
    scores[10:26, ENGLISH.other] = 0
    for level, digits in ((-20, "279"), (-32, "79")):
        levels = np.where(np.arange(len(scores)) < 29, level, -20).astype(np.float32)
        assert (
            decode_pieces([Frames(scores, levels)], ENGLISH, SETTINGS, FRAME_RATE).digits == digits
        )


@pytest.mark.parametrize("state", [ENGLISH.other, ENGLISH.noise])
def test_an_unclear_word_is_a_number_alone_and_none_after_a_sentence_or_long_noise(state):
    word = say_words("six")
    word[10:26, ENGLISH.other] = 0
    before = np.full((5 * FRAME_RATE, ENGLISH.size), -12, np.float32)
    before[:, state] = 0
    assert hear(word).digits == "6"
    assert hear(np.vstack([before, word])).digits == ""
    assert hear(np.vstack([before, say_words("six")])).digits == "6"


@pytest.fixture(scope="module")
def unclear():
    """A search of muddled scores, and the posterior of every short string."""
    scores = say_words("twenty four") / 8
    scores += np.random.default_rng(0).normal(0, 0.5, scores.shape).astype(np.float32)
    search = WordingDecoder(ENGLISH, SETTINGS, FRAME_RATE).search(Frames.of(scores))
    return search, {digits: search.prefixes.continuations(digits)[STOP] for digits in SHORT}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    digits=st.sampled_from(["1-3", "2-3", "3", "1,3"]),
    check=st.sampled_from([None, "luhn", "verhoeff"]),
    pattern=st.sampled_from([None, r"[1-5]\d*", r"\d*(0|7)"]),
    candidates=st.none() | st.lists(st.sampled_from(SHORT), max_size=80).map(["999"].__add__),
)
def test_the_likeliest_strings_that_fit_are_found(unclear, digits, check, pattern, candidates):
    (search, posteriors), pattern = unclear, Pattern.parse(digits, check, pattern, candidates)
    fitting = sorted(filter(pattern.fits, SHORT), key=posteriors.get, reverse=True)
    expected = [(digits, pytest.approx(posteriors[digits])) for digits in islice(fitting, 4)]
    assert list(islice(search.prefixes.strings(pattern, 1e-200, len(SHORT)), 4)) == expected
