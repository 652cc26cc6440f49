"""A file that has lost audio from its middle."""

import pytest

from exemplar_asr import AudioWarning, ExemplarError, Recognizer
from tests.sounds import sound


@pytest.mark.parametrize(
    ("container", "codec"),
    [
        ("OGG", "OPUS"),
        ("OGG", "VORBIS"),
        ("ogg", "flac"),
        ("FLAC", "PCM_16"),
        ("matroska", "libopus"),
        ("matroska", "pcm_s16le"),
    ],
)
def test_a_flipped_byte_gives_a_warning_and_no_confident_match(save, container, codec):
    data, recognizer = bytearray(save(sound(0.5, "365924", 0.5), container, codec)), Recognizer()
    assert recognizer.transcribe(bytes(data), min_confidence=0.5).digits == "365924"
    data[len(data) * 2 // 3] ^= 0xFF
    with pytest.warns(AudioWarning, match="damaged"):
        assert recognizer.transcribe(bytes(data), min_confidence=0.5).status != "match"


def test_a_file_whose_only_block_fails_its_checksum_is_called_damaged(save):
    data = bytearray(save(sound("365924"), "wv", "wavpack"))
    data[len(data) // 2] ^= 0xFF
    with pytest.raises(ExemplarError, match="damaged"):
        Recognizer().transcribe(bytes(data))
