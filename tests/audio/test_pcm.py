import io

import numpy as np
import pytest
import soundfile

from exemplar_asr.audio.headerless import encoding_named
from exemplar_asr.audio.pcm import decode_pcm
from exemplar_asr.errors import UsageError


@pytest.mark.parametrize(
    ("encoding", "subtype", "endian"),
    [
        ("mulaw", "ULAW", None),
        ("alaw", "ALAW", None),
        ("u8", "PCM_U8", None),
        ("s8", "PCM_S8", None),
        ("s16le", "PCM_16", "LITTLE"),
        ("s16be", "PCM_16", "BIG"),
        ("s32le", "PCM_32", "LITTLE"),
    ],
)
def test_every_byte_decodes_as_in_libsndfile(encoding, subtype, endian):
    data = bytes(range(256))
    layout = {"format": "RAW", "samplerate": 8000, "channels": 1}
    expected, _ = soundfile.read(io.BytesIO(data), subtype=subtype, endian=endian, **layout)
    np.testing.assert_allclose(decode_pcm(data, encoding), expected, atol=1e-7)


def test_half_a_sample_is_left_out():
    assert decode_pcm(b"\x00\x40\x7f").tolist() == [0.5]


def test_an_unknown_encoding_lists_the_known():
    with pytest.raises(UsageError, match="mulaw"):
        encoding_named("mp3")
