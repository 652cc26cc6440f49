import tracemalloc

import numpy as np
import pytest

from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.vocabulary.inventory import WORD_STATES
from exemplar_asr.decoding.decoder import decode, decode_pieces
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.pieces import PATTERN_FRAMES
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.options import Options
from exemplar_asr.papers.digit_loop.decoder import decode_words
from tests.decoding.synthetic import FRAME_RATE, INVENTORY, say

SETTINGS = DecoderSettings(insertion_penalty=10, confidence_scale=0.5)


def hear(scores, digits=None, check=None, settings=SETTINGS):
    return decode(scores, INVENTORY, settings, FRAME_RATE, Options(digits, check))


def blur(scores, start, word, lead):
    """Make the word at frame `start` sound like another too."""
    states = np.arange(WORD_STATES)
    scores[start + states, INVENTORY.first_state(word) + states] = lead
    return scores


def test_words_and_times():
    heard = hear(say("0415"))
    assert (heard.digits, heard.text, heard.duration) == ("0415", "zero four one five", 2.28)
    times = [(word.start, word.end) for word in heard.words]
    assert times == [(0.2, 0.52), (0.72, 1.04), (1.24, 1.56), (1.76, 2.08)]
    assert heard.confidence > 0.9


def test_oh_is_no_rival_to_zero():
    heard = hear(blur(say("0"), 10, "oh", 4.01))
    assert (heard.digits, heard.text) == ("0", "oh")
    assert heard.confidence > 0.9


def test_a_doubtful_digit_lowers_its_own_confidence_and_gives_the_first_alternative():
    heard = hear(blur(say("415"), 36, "nine", 3.99))
    assert [word.confidence > 0.9 for word in heard.words] == [True, False, True]
    assert heard.confidence == pytest.approx(0.5, abs=0.05)
    assert heard.alternatives[0].digits == "495"
    assert heard.alternatives[0].confidence > 0.3


def test_luhn_corrects_a_doubtful_digit():
    scores = blur(say("365924"), 62, "nine", 4.05)
    assert hear(scores).digits == "369924"
    heard = hear(scores, check="luhn")
    assert heard.digits == "365924"
    assert heard.confidence > 0.8


@pytest.mark.parametrize(("digits", "check"), [(3, None), (5, None), ("6-8", None), (4, "luhn")])
def test_a_clear_number_that_does_not_fit_is_refused(digits, check):
    heard = hear(say("4071"), digits, check)
    assert (heard.status, heard.digits, heard.heard, heard.confidence) == ("nomatch", "", "4071", 0)


@pytest.mark.parametrize("background", [INVENTORY.silence, INVENTORY.noise, INVENTORY.other])
@pytest.mark.parametrize(("digits", "check"), [(None, None), (4, None), (None, "luhn")])
def test_background_gives_no_digits_whatever_the_pattern(background, digits, check):
    heard = hear(say("", pause=100, background=background), digits, check)
    assert (heard.digits, heard.text, heard.words) == ("", "", ())
    assert heard.confidence > 0.9


def test_other_bias_gives_close_calls_to_other_speech():
    scores = say("7")
    scores[:, INVENTORY.other] = 3
    assert hear(scores).digits == "7"
    assert hear(scores, settings=DecoderSettings(other_bias=1)).digits == ""


def test_talk_penalty_drops_a_digit_amid_talk_but_not_one_far_from_it():
    talk = say("7", pause=60, background=INVENTORY.other)
    scores = np.concatenate([talk, say("3", pause=60)])
    assert hear(scores).digits == "73"
    assert hear(scores, settings=DecoderSettings(talk_penalty=150)).digits == "3"


def test_talk_that_does_not_stand_clear_of_the_noise_costs_nothing():
    scores = say("7", pause=60, background=INVENTORY.other)
    assert hear(scores, settings=DecoderSettings(talk_penalty=150, talk_margin=3)).digits == ""
    assert hear(scores, settings=DecoderSettings(talk_penalty=150, talk_margin=5)).digits == "7"


def test_noise_penalty_counts_only_in_noise():
    settings = DecoderSettings(insertion_penalty=0, noise_penalty=100)
    assert hear(say("7", pause=50), settings=settings).digits == "7"
    assert hear(say("7", pause=50, background=INVENTORY.noise), settings=settings).digits == ""


@pytest.mark.parametrize("frames", [0, 1, 3])
@pytest.mark.parametrize("digits", [None, 4])
def test_too_few_frames_for_a_word(frames, digits):
    heard = hear(say("1", pause=0)[:frames], digits)
    assert (heard.digits, heard.alternatives) == ("", ())
    assert heard.confidence > 0.9


@pytest.mark.parametrize("seed", range(30))
def test_every_result_is_well_formed(seed):
    random = np.random.default_rng(seed)
    said = "".join(map(str, random.integers(0, 10, random.choice([0, 2, 5, 40]))))
    lengths, check = [(None, None), (5, None), ("2-4", "luhn")][seed % 3]
    scores = say(said, pause=10 if said else 100, lead=random.uniform(0, 3), noise=1, seed=seed)
    heard = hear(scores, lengths, check)

    strings = [heard.digits, *(other.digits for other in heard.alternatives)]
    chances = [heard.confidence, *(other.confidence for other in heard.alternatives)]
    assert len(set(strings)) == len(strings)
    assert lengths or len(strings) == 4
    assert chances == sorted(chances, reverse=True)
    assert min(chances) >= 0
    assert sum(chances) <= 1
    assert all(heard.confidence <= word.confidence <= 1 for word in heard.words)
    if lengths:
        assert all(map(Pattern.parse(lengths, check).fits, filter(None, strings)))


@pytest.mark.parametrize("pause", [0, 7])
def test_cutting_changes_neither_words_nor_times(pause):
    said = "".join(map(str, np.random.default_rng(1).integers(0, 10, 150)))
    scores = say(said, pause=pause, noise=0.2)
    heard = decode_pieces(
        map(Frames.of, np.array_split(scores, 23)), INVENTORY, SETTINGS, FRAME_RATE
    )
    assert heard.digits == said
    assert heard.text.split() == decode_words(scores, INVENTORY, SETTINGS)
    starts = (pause + np.arange(150) * (16 + pause)) / FRAME_RATE
    assert [word.start for word in heard.words] == pytest.approx(starts)


def test_a_pattern_spans_a_long_recording_in_bounded_memory():
    quiet = say("", pause=PATTERN_FRAMES // 10)
    pieces = [*[quiet] * 30, say("36"), *[quiet] * 30, blur(say("5924"), 10, "nine", 4.05), quiet]
    hear(say("1"), 1)
    tracemalloc.start()
    heard = decode_pieces(
        map(Frames.of, pieces), INVENTORY, SETTINGS, FRAME_RATE, Options(6, "luhn")
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert heard.digits == "365924"
    assert heard.words[0].start == (30 * len(quiet) + 10) / FRAME_RATE
    assert heard.words[2].start == (60 * len(quiet) + len(say("36")) + 10) / FRAME_RATE
    assert peak < sum(piece.nbytes for piece in pieces)
