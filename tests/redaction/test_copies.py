"""A copy loses nothing but the numbers."""

import io

import av
import numpy as np
import pytest
import soxr

from exemplar_asr import AudioWarning, Recognizer
from exemplar_asr.audio.reader import read_audio
from tests.sounds import RATE, muxed, sound


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


@pytest.mark.parametrize(("container", "codec"), [("matroska", "flac"), ("mp4", "aac")])
def test_every_track_is_masked_and_video_is_copied(recognizer, container, codec):
    data = muxed(container, codec, sound("yes", 2.0), sound(1.0, "4071"), video=True)
    assert [(each.track, each.digits) for each in recognizer.find(data).numbers] == [(1, "4071")]
    with pytest.warns(AudioWarning, match="first of its 2 audio tracks"):
        recognizer.transcribe(data)

    def pictures(file):
        with av.open(io.BytesIO(file)) as opened:
            return [bytes(packet) for packet in opened.demux(video=0) if packet.size]

    copy = recognizer.redact(data).audio
    assert pictures(copy) == pictures(data) != []
    talk, number = (np.abs(read_audio(copy, track=track)).max() for track in (0, 1))
    assert number < 0.01 < 0.1 < talk


@pytest.mark.parametrize(
    ("ending", "rate", "kind"), [("sln", 16000, "<i2"), ("sln", 8000, ">i2"), ("ulaw", 8000, "<i2")]
)
def test_headerless_audio_in_another_form_than_its_name_says_is_for_review(
    recognizer, tmp_path, ending, rate, kind
):
    samples = soxr.resample(sound("4071", "365924"), RATE, rate)
    (path := tmp_path / f"call.{ending}").write_bytes((32767 * samples).astype(kind).tobytes())
    with pytest.warns(AudioWarning, match="if read as"):
        assert any("if read as" in each.reason for each in recognizer.redact(path).review)


def test_mp3_inside_wav_becomes_plain_wav(recognizer):
    done = recognizer.redact(muxed("wav", "libmp3lame", sound("4071", 1.0)))
    assert (done.ending, len(done.masked)) == (".wav", 1)
    assert np.abs(read_audio(done.audio)).max() < 0.01


def test_a_threshold_that_hides_nothing_is_warned_of(recognizer):
    with pytest.warns(AudioWarning, match="leaves numbers audible"):
        assert recognizer.redact(sound("4071"), sample_rate=RATE, threshold=1).review
