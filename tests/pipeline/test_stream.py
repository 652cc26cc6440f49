"""Live audio, with the bundled model and with one that needs whole recordings."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from exemplar_asr import Recognizer, Stream
from exemplar_asr.audio.mixing import mix
from exemplar_asr.errors import AudioError, UsageError
from exemplar_asr.model import Model
from exemplar_asr.pipeline.endpointer import MAX_STRING_SECONDS
from tests.service.calls import encode
from tests.sounds import RATE, sound

STEP_SECONDS = 0.16


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


def strings(stream, audio):
    return [heard.digits for heard in stream.feed(audio)]


def pcm(samples):
    return np.round(32767 * samples).astype("<i2").tobytes()


def test_a_pause_ends_a_string_and_times_count_from_the_start(recognizer):
    stream = Stream(recognizer)
    first, second = stream.feed(sound(12.0, "4071", 2.0, "0925", 2.0))
    assert (first.digits, second.digits) == ("4071", "0925")
    alone = [12 + word.start for word in recognizer.transcribe(sound("4071"), RATE).words]
    assert [word.start for word in first.words] == pytest.approx(alone, abs=0.1)
    assert 0.95 <= first.duration - first.words[-1].end <= 1.05 + STEP_SECONDS
    assert stream.finish().status == "noinput"


def test_partial_results_grow_and_finish_keeps_the_stream_usable(recognizer):
    stream, counts = Stream(recognizer), []
    for frame in np.array_split(sound("365924", 0.4), 100):
        assert stream.feed(frame) == []
        counts.append(len(stream.partial))
    assert set(counts) == set(range(7))
    assert stream.finish().digits == "365924"
    assert stream.partial == ()
    stream.feed(sound("4071"))
    assert stream.finish().digits == "4071"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["4071", "0925", "4071", "0925"]),
        ({"digits": 16}, ["4071092540710925"]),
        ({"digits": "4-8"}, ["40710925", "40710925"]),
        ({"candidates": ["4071", "0925"]}, ["4071", "0925", "4071", "0925"]),
    ],
)
def test_a_string_that_could_still_grow_outlasts_pauses(recognizer, options, expected):
    card = sound("4071", 1.6, "0925", 1.6, "4071", 1.6, "0925", 4.0)
    assert strings(Stream(recognizer, **options), card) == expected


def test_a_complete_number_is_answered_at_once(recognizer):
    (heard,) = Stream(recognizer, digits=4).feed(sound("4071", 2.0))
    assert heard.digits == "4071"
    assert heard.duration - heard.words[-1].end <= 0.45 + STEP_SECONDS


def test_a_number_with_a_faint_digit_that_the_partial_words_lack_is_answered_soon(recognizer):
    audio, stream = sound("4071", 2.0), Stream(recognizer, digits=4)
    faint = recognizer.transcribe(audio, RATE).words[1]
    audio[round(faint.start * RATE) : round(faint.end * RATE)] *= 0.2
    (heard,) = stream.feed(audio)
    assert heard.digits == "4071"
    assert heard.duration - heard.words[-1].end <= 0.75 + STEP_SECONDS


def test_an_incomplete_number_waits_for_the_next_group_and_is_then_refused(recognizer):
    assert strings(Stream(recognizer, digits=8), sound("4071", 4.0, "0925", 1.0)) == ["40710925"]
    (heard,) = Stream(recognizer, digits=8).feed(sound("4071", 6.0))
    assert (heard.status, heard.digits, heard.heard) == ("nomatch", "", "4071")
    spoken = recognizer.transcribe(sound("4071"), RATE).words[-1].end
    assert heard.duration - spoken == pytest.approx(5, abs=0.25)


def test_a_silent_caller_gives_noinput_only_if_that_is_asked_for(recognizer):
    assert Stream(recognizer, digits=4).feed(sound(9.0)) == []
    (heard,) = Stream(recognizer, noinput_seconds=2).feed(sound(3.0))
    assert (heard.status, heard.duration) == ("noinput", pytest.approx(2, abs=STEP_SECONDS))


@settings(max_examples=5, derandomize=True, deadline=None)
@given(cuts=st.lists(st.integers(0, 130_000), max_size=30))
def test_the_results_do_not_depend_on_how_the_bytes_are_cut(recognizer, cuts):
    data, stream = pcm(sound("4071", 1.5, "0925", 1.5)), Stream(recognizer)
    edges = [0, *sorted(cuts), None]
    heard = [each for a, b in pairwise(edges) for each in stream.feed(data[a:b])]
    assert [each.digits for each in heard] == ["4071", "0925"]
    assert heard == Stream(recognizer).feed(data)


def test_each_frame_is_scored_once(recognizer, monkeypatch):
    counts, score = [], Model.score_features
    monkeypatch.setattr(Model, "score_features", lambda *a: counts.append(len(a[1])) or score(*a))
    call, stream = sound(10.0, "4071", 3.0, "0925", 3.0), Stream(recognizer)
    assert strings(stream, call) == ["4071", "0925"]
    stream.finish()
    assert sum(counts) == pytest.approx(len(call) / RATE * recognizer.model.frame_rate, abs=1)


def test_endless_speech_is_split_between_words_and_none_is_lost(recognizer):
    stream = Stream(recognizer)
    heard = [*stream.feed(sound(*["4071"] * 20)), stream.finish()]
    assert "".join(each.digits for each in heard) == "4071" * 20
    assert heard[0].duration <= MAX_STRING_SECONDS


def test_a_slow_number_is_not_cut_into_invented_ones(recognizer):
    call = sound(*["4071", 4.0] * 7)
    assert len(call) / RATE > MAX_STRING_SECONDS
    assert strings(Stream(recognizer, digits=28), call) == ["4071" * 7]


def test_wrong_input_is_refused_and_spoils_nothing(recognizer):
    for options in ({"pause": 0}, {"encoding": "mp3"}, {"digits": "many"}, {"noinput_seconds": -1}):
        with pytest.raises(UsageError):
            Stream(recognizer, **options)
    stream = Stream(recognizer)
    stream.feed(sound("4071"))
    with pytest.raises(UsageError, match="one channel"):
        stream.feed(np.zeros((10, 2)))
    with pytest.raises(AudioError, match="NaN"):
        stream.feed(np.array([np.nan]))
    assert stream.finish().digits == "4071"


def test_finish_drops_half_a_sample(recognizer):
    stream = Stream(recognizer)
    stream.feed(pcm(sound("4071")) + b"\0")
    assert stream.finish().digits == "4071"
    stream.feed(pcm(sound("0925")))
    assert stream.finish().digits == "0925"


def test_a_wav_header_gives_the_format_and_a_compressed_file_is_refused(recognizer, tmp_path):
    soundfile.write(tmp_path / "a.wav", resample_poly(sound("4071", 1.5), 2, 1), 16000)
    assert strings(Stream(recognizer), (tmp_path / "a.wav").read_bytes()) == ["4071"]
    with pytest.raises(AudioError, match="header"):
        Stream(recognizer).feed(encode(sound("4071"), "FLAC"))


def test_audio_in_another_format_than_was_assumed_gets_a_warning(recognizer):
    call = sound("4071", "0925")
    for data, remedy in (
        (pcm(resample_poly(call, 2, 1)), "sample_rate"),
        (encode(call, "RAW", "ULAW"), "encoding"),
        (pcm(call), None),
    ):
        warnings = []
        Stream(recognizer, on_warning=warnings.append).feed(data)
        assert [remedy in warning for warning in warnings] == [True] * bool(remedy)


@pytest.mark.parametrize("rate", [8000, 44100])
def test_a_stream_gives_what_the_file_gives(recognizer, rate):
    samples = resample_poly(sound("365924"), rate, RATE)
    stream = Stream(recognizer, rate)
    assert stream.feed(samples) == []
    live, whole = stream.finish(), recognizer.transcribe(samples, rate)
    assert live.digits == whole.digits == "365924"
    assert live.confidence == pytest.approx(whole.confidence, abs=0.02)


def test_a_version_1_model_streams():
    stream = Stream(Recognizer(Path(__file__).parents[1] / "fixtures" / "version-1.model"))
    stream.feed(sound("4071"))
    assert len(stream.partial) >= 2
    assert stream.finish().digits == "4071"


def test_a_voice_far_below_the_speakers_is_background_for_a_while(recognizer):
    far, pause = sound("365924") / 100, np.random.default_rng(0).normal(0, 1e-5, 2 * RATE)
    stream = Stream(recognizer)
    assert strings(stream, sound("4071", pause, far, pause)) == ["4071"]
    assert strings(stream, sound(pause, pause, pause, far, pause)) == ["365924"]


def test_pauses_are_found_in_noise(recognizer, examples):
    noise = soundfile.read(examples / "noise" / "hiss.flac")[0]
    call = mix(sound(3.0, "4071", 3.0, "365924", 3.0), noise, 10, 0)
    assert strings(Stream(recognizer), call) == ["4071", "365924"]
