"""The streaming core: its logic against a scripted recogniser, then against the real one."""

from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from exemplar_asr import Recognizer, Transcript, Word
from exemplar_asr.audio.mixing import mix
from exemplar_asr.errors import AudioError, UsageError
from exemplar_asr.live.stream import MAX_STRING_SECONDS, STEP_SECONDS, Stream
from exemplar_asr.vocabulary.inventory import WORDS, digits_of

RATE = 8000


class Plateaus:
    """Hears digit d in a run of samples at (d + 1) / 16 that lasts 0.1 s or more."""

    def __init__(self, doubted=""):
        self.calls = []
        self.confidences = [0.3 if digit in doubted else 0.9 for digit in "0123456789"]

    def transcribe(self, samples, sample_rate, digits, check):
        self.calls.append((len(samples) / RATE, digits))
        levels = np.round(16 * samples).astype(int)
        edges = np.flatnonzero(np.diff(levels, prepend=0, append=0))
        words = tuple(
            Word(WORDS[digit], start / RATE, end / RATE, self.confidences[digit])
            for start, end in pairwise(edges)
            if (digit := levels[start] - 1) >= 0 and end - start >= RATE // 10
        )
        names = [word.word for word in words]
        return Transcript(digits_of(names), " ".join(names), 1.0, len(samples) / RATE, words)


def say(*script):
    """A string is digits, 0.4 s each; a number is a pause."""
    parts = []
    for item in script:
        if isinstance(item, str):
            parts += [np.repeat([(int(digit) + 1) * 2048, 0], [2800, 400]) for digit in item]
        else:
            parts.append(np.zeros(round(item * RATE)))
    return np.concatenate(parts).astype(np.int16)


def strings(stream, audio):
    return [heard.digits for heard in stream.feed(audio)]


def test_a_pause_ends_a_string_and_times_count_from_the_start():
    stream = Stream(Plateaus())
    first, second = stream.feed(say(7.0, "12", 0.6, "3", 2.0, "45", 2.0))
    assert (first.digits, second.digits) == ("123", "45")
    starts = [word.start for word in first.words + second.words]
    assert starts == pytest.approx([7.0, 7.4, 8.4, 10.8, 11.2])
    assert 1.0 <= first.duration - first.words[-1].end <= 1.0 + STEP_SECONDS
    assert stream.finish().digits == ""


def test_partial_grows_past_the_window_and_finish_keeps_the_stream_usable():
    stream = Stream(Plateaus())
    assert stream.feed(say("1122334455", 0.5)) == []
    assert digits_of(word.word for word in stream.partial) == "1122334455"
    assert stream.finish().digits == "1122334455"
    assert stream.partial == ()
    stream.feed(say("9"))
    assert [(word.word, word.start) for word in stream.finish().words] == [("nine", 4.5)]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["4111", "1111", "1111", "1111", "77"]),
        ({"digits": 16}, ["4111111111111111", "77"]),
        ({"digits": "4-8"}, ["41111111", "11111111", "77"]),
        ({"check": "luhn"}, ["411111111111111177"]),
    ],
)
def test_a_string_that_could_still_grow_outlasts_pauses(options, expected):
    card = say("4111", 2.0, "1111", 2.0, "1111", 2.0, "1111", 2.0, "77", 4.0)
    assert strings(Stream(Plateaus(), **options), card) == expected


def test_a_string_with_no_likely_digit_is_background():
    stream = Stream(Plateaus(doubted="67"))
    assert strings(stream, say("66", 4.0, "617", 4.0, "7", 4.0)) == ["617"]


def test_a_pattern_is_applied_to_speech_and_never_to_silence():
    recognizer = Plateaus()
    stream = Stream(recognizer, digits=2)
    stream.feed(say("12", 6.0))
    stream.finish()
    assert [digits for _, digits in recognizer.calls].count(2) == 1


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    script=st.lists(
        st.tuples(st.text("0123456789", min_size=1, max_size=6), st.floats(1.5, 5)), max_size=4
    ),
    cuts=st.lists(st.integers(0, 200_000), max_size=30),
)
def test_each_string_comes_once_however_the_bytes_are_cut(script, cuts):
    data = say(0.1, *(item for pair in script for item in pair)).tobytes()
    stream = Stream(Plateaus())
    edges = [0, *sorted(cuts), None]
    heard = [each for a, b in pairwise(edges) for each in stream.feed(data[a:b])]
    assert [each.digits for each in heard] == [digits for digits, _ in script]
    assert heard == Stream(Plateaus()).feed(data)


def test_work_does_not_grow_with_the_call():
    recognizer = Plateaus()
    stream = Stream(recognizer)
    work = []
    for _ in range(20):
        recognizer.calls.clear()
        assert strings(stream, say(5.0, "12345", 3.0)) == ["12345"]
        work.append(sum(seconds for seconds, _ in recognizer.calls))
    assert work[-1] == pytest.approx(work[1])


def test_endless_speech_is_split_between_words_and_none_is_lost():
    recognizer = Plateaus()
    stream = Stream(recognizer)
    spoken = "0123456789" * 25
    heard = [*strings(stream, say(spoken)), stream.finish().digits]
    assert "".join(heard) == spoken
    assert max(seconds for seconds, _ in recognizer.calls) <= MAX_STRING_SECONDS + STEP_SECONDS


def test_wrong_input_is_refused_and_spoils_nothing():
    for options in ({"pause": 0}, {"encoding": "mp3"}, {"digits": "many"}):
        with pytest.raises(UsageError):
            Stream(Plateaus(), **options)
    stream = Stream(Plateaus())
    stream.feed(say("5"))
    with pytest.raises(UsageError, match="one channel"):
        stream.feed(np.zeros((10, 2)))
    with pytest.raises(AudioError, match="NaN"):
        stream.feed(np.array([np.nan]))
    assert stream.finish().digits == "5"


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer.load()


@pytest.mark.parametrize("rate", [8000, 44100])
def test_a_stream_gives_what_the_file_gives(recognizer, examples, rate):
    samples, _ = soundfile.read(examples / "365924.wav", dtype="float32")
    samples = resample_poly(samples, rate, RATE)
    stream = Stream(recognizer, rate)
    assert stream.feed(samples) == []
    live, whole = stream.finish(), recognizer.transcribe(samples, rate)
    assert live.digits == whole.digits == "365924"
    assert live.confidence == pytest.approx(whole.confidence, abs=0.02)


def test_a_voice_far_below_the_speakers_is_background_for_a_while(recognizer, examples):
    near, far = (soundfile.read(examples / f"{name}.wav")[0] for name in ("4071", "365924"))
    pause = np.random.default_rng(0).normal(0, 1e-5, 2 * RATE)
    stream = Stream(recognizer)
    assert strings(stream, np.concatenate([near, pause, far / 100, pause])) == ["4071"]
    assert strings(stream, np.concatenate([pause, pause, pause, far / 100, pause])) == ["365924"]


def test_pauses_are_found_in_noise(recognizer, examples):
    first, second = (soundfile.read(examples / f"{name}.wav")[0] for name in ("4071", "365924"))
    noise = soundfile.read(examples / "noise" / "hiss.flac")[0]
    pause = np.zeros(3 * RATE)
    call = mix(np.concatenate([pause, first, pause, second, pause]), noise, 10, 0)
    assert strings(Stream(recognizer), call) == ["4071", "365924"]
