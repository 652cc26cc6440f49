"""The Recognizer with the bundled model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from exemplar_asr import ExemplarError, Recognizer
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.reader import read_audio


@pytest.fixture(scope="module")
def recognizer():
    loaded = Recognizer.load()
    loaded.warm_up()
    return loaded


@pytest.fixture(scope="module")
def pin(examples):
    return read_audio(examples / "4071.wav")


def hiss(samples, level):
    return np.random.default_rng(0).normal(0, level, samples).astype(np.float32)


def test_a_path_its_bytes_and_its_samples_agree(recognizer, examples, pin):
    path = examples / "4071.wav"
    heard = recognizer.transcribe(path)
    assert heard.digits == "4071"
    assert heard.duration == pytest.approx(len(pin) / SAMPLE_RATE, abs=1e-3)
    assert recognizer.transcribe(path.read_bytes()) == heard
    assert recognizer.transcribe(pin, SAMPLE_RATE).text == heard.text


def test_patterns(recognizer, examples):
    path = examples / "365924.wav"
    fitting = recognizer.transcribe(path, digits="4-6", check="luhn")
    assert (fitting.status, fitting.digits) == ("match", "365924")
    assert fitting.confidence > 0.5


@pytest.mark.parametrize(
    "options",
    [
        {"check": "luhn"},
        {"digits": 5},
        {"digits": "3,16"},
        {"pattern": r"5\d+"},
        {"candidates": ["4072", "1234"]},
        {"min_confidence": 1},
    ],
)
def test_a_number_that_does_not_fit_is_never_mended(recognizer, examples, options):
    heard = recognizer.transcribe(examples / "4071.wav", **options)
    assert (heard.status, heard.heard, heard.said) == ("nomatch", "4071", "four zero seven one")
    assert (heard.digits, heard.text, heard.words, heard.confidence) == ("", "", (), 0)


def test_a_wrong_pattern_is_refused_before_any_audio_is_read(recognizer):
    with pytest.raises(ExemplarError, match="digits"):
        recognizer.transcribe("missing.wav", digits="many")


@pytest.mark.parametrize("digits", [None, 4])
@pytest.mark.parametrize(
    "samples", [np.zeros(8000), np.zeros(30 * 8000), np.ones(1), hiss(5, 0.1), hiss(16000, 1e-4)]
)
def test_silence_and_scraps_give_no_digits(recognizer, samples, digits):
    heard = recognizer.transcribe(samples, SAMPLE_RATE, digits)
    assert heard.digits == ""
    assert heard.confidence > 0.5


def test_no_blocks_at_all(recognizer):
    heard = recognizer.transcribe_blocks([])
    assert (heard.digits, heard.duration) == ("", 0)


@pytest.mark.parametrize("level", [0, 1e-3])
@pytest.mark.parametrize("digits", [None, 12])
def test_a_long_recording_keeps_its_words_and_their_times(recognizer, pin, level, digits):
    offsets = [3, 9.5, 41]
    samples = hiss(60 * SAMPLE_RATE, level)
    for offset in offsets:
        samples[int(offset * SAMPLE_RATE) :][: len(pin)] += pin
    heard = recognizer.transcribe(samples, SAMPLE_RATE, digits)

    assert heard.digits == "4071" * 3
    alone = recognizer.transcribe(pin, SAMPLE_RATE).words
    middles = [offset + (word.start + word.end) / 2 for offset in offsets for word in alone]
    assert [(word.start + word.end) / 2 for word in heard.words] == pytest.approx(middles, abs=0.1)


def test_threads_get_the_answers_of_one(recognizer, examples):
    jobs = [(path, None, digits) for path in sorted(examples.glob("*.wav")) for digits in (None, 4)]
    expected = [recognizer.transcribe(*job) for job in jobs]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: recognizer.transcribe(*job), jobs * 3)) == expected * 3
