"""What phone systems and browsers write: headerless, joined and two-party recordings."""

import io
import warnings

import av
import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from exemplar_asr import AudioWarning, ExemplarError, Recognizer
from exemplar_asr.audio.reader import read_audio
from tests.sounds import RATE, sound, two_party


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


def written(samples, form, subtype=None, rate=RATE):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=form)
    return file.getvalue()


def by_ffmpeg(samples, form, codec, rate):
    file = io.BytesIO()
    wide = (32767 * resample_poly(samples, rate, RATE)).astype(np.int16)
    frame = av.AudioFrame.from_ndarray(wide[None], format="s16", layout="mono")
    frame.sample_rate, frame.pts = rate, 0
    with av.open(file, "w", format=form) as container:
        stream = container.add_stream(codec, rate=rate, layout="mono")
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


PIN = sound("4071")
HEADERLESS = {
    "ulaw": ("mulaw", None, lambda: written(PIN, "RAW", "ULAW")),
    "alaw": ("alaw", None, lambda: written(PIN, "RAW", "ALAW")),
    "sln": ("s16le", 8000, lambda: written(PIN, "RAW", "PCM_16")),
    "sln16": ("s16le", 16000, lambda: written(resample_poly(PIN, 2, 1), "RAW", "PCM_16")),
    "vox": ("vox", None, lambda: written(PIN[: len(PIN) // 2 * 2], "RAW", "VOX_ADPCM")),
    "g722": ("g722", None, lambda: by_ffmpeg(PIN, "g722", "g722", 16000)),
}


@pytest.mark.parametrize("ending", HEADERLESS)
def test_headerless_audio_is_known_by_its_ending_or_its_options(recognizer, tmp_path, ending):
    encoding, rate, make = HEADERLESS[ending]
    (path := tmp_path / f"call.{ending}").write_bytes(make())
    heard = recognizer.transcribe(path)
    assert (heard.digits, heard.duration) == ("4071", pytest.approx(len(PIN) / RATE, abs=0.01))
    assert recognizer.transcribe(make(), rate, encoding=encoding) == heard


def test_a_header_outranks_an_ending(tmp_path):
    (tmp_path / "call.ulaw").write_bytes(data := written(PIN, "WAV"))
    np.testing.assert_array_equal(read_audio(tmp_path / "call.ulaw"), read_audio(data))


@pytest.mark.parametrize(
    "forms", [("WAV", "WAV"), ("FLAC", "FLAC"), ("AIFF", "WAV"), ("OGG", "OGG")]
)
def test_files_joined_end_to_end_are_both_heard(recognizer, forms):
    joined = written(PIN, forms[0]) + written(sound("0925"), forms[1])
    assert recognizer.transcribe(joined).digits == "40710925"


def test_joined_files_may_differ_in_rate(recognizer):
    second = written(resample_poly(sound("0925"), 2, 1), "WAV", rate=16000)
    assert recognizer.transcribe(written(PIN, "WAV") + second).digits == "40710925"


def test_two_parties_are_averaged_with_a_warning_and_one_party_without(recognizer):
    call = two_party(["4071"], ["0925"])
    with pytest.warns(AudioWarning, match="different speech"):
        read_audio(call, sample_rate=RATE)
    with warnings.catch_warnings(action="error"):
        assert recognizer.transcribe(call, RATE, channel=1).digits == "0925"
        for one in (np.column_stack([PIN, PIN / 3]), two_party(["4071"], [1.0])):
            assert recognizer.transcribe(one, RATE).digits == "4071"


def test_a_later_webm_chunk_is_called_that():
    whole = by_ffmpeg(sound("4071", "0925"), "webm", "libopus", 48000)
    with pytest.raises(ExemplarError, match="later chunk of a WebM"):
        read_audio(whole[len(whole) // 2 :])
