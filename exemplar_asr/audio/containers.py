"""What a file's bytes say that the decoders do not: a wrong length, a missing end, no audio."""

import os
import re
import struct
from typing import BinaryIO, NamedTuple

HEAD_BYTES = 4096
MATROSKA = b"\x1aE\xdf\xa3"

_SIGNATURES = (
    *(b"RIFF", b"RF64", b"fLaC", b"NIST", b"FORM", b".snd", b"caff", b"OggS", b"#!AMR", MATROSKA),
    *(b"ID3\2\0", b"ID3\3\0", b"ID3\4\0", b"wvpk", b"TTA1", b"0&\xb2u\x8ef\xcf\x11"),
)
# Recorders that cannot go back to the header leave a length of 0, or of about 2 or 4 GB.
_PLACEHOLDER_LENGTH = 0x7FFF0000
_MOST_CHUNKS = 256
_SCAN_BYTES = 1 << 18
_FILE_START = re.compile(
    rb"RIFF....WAVE|RF64....WAVE|fLaC[\0\x80]\0\0\x22|FORM....AIF[FC]|NIST_1A\n", re.DOTALL
)
# A Matroska block of track 1: its id, its length, the track, a time and its flags.
_WEBM_BLOCK = re.compile(rb"\xa3(?:[\x80-\xff]|[\x40-\x7f].)\x81..[\0\x80]", re.DOTALL)
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_LONGEST_OGG_PAGE = 65_307
_MOST_ELEMENTS = 250_000  # Over an hour of packets.
_SEGMENT_AND_CLUSTER = (0x18538067, 0x1F43B675)


class WavLength(NamedTuple):
    """The bytes to read in place of a WAV header's, by position, and whether audio is missing."""

    patches: dict[int, bytes]
    cut_short: bool
    end: int = 0


def has_header(head: bytes) -> bool:
    """By signatures too long for samples to have by chance."""
    return head.startswith(_SIGNATURES) or head[4:8] == b"ftyp"


def check_wav_length(file: BinaryIO, size: int) -> WavLength:
    """Compare the length that a RIFF file's data chunk declares with what is there."""
    position = 12
    for _ in range(_MOST_CHUNKS):
        file.seek(position)
        header = file.read(8)
        if len(header) < 8:
            break
        name, declared = struct.unpack("<4sI", header)
        position += 8
        if name == b"data":
            held = size - position
            if declared <= held and _samples_end_at(file, position + declared, size):
                return WavLength({}, False, position + declared)
            patches = {4: _length(size - 8), position - 4: _length(held)}
            return WavLength(patches, held < declared < _PLACEHOLDER_LENGTH)
        position += declared + declared % 2
    return WavLength({}, False)


def _length(count: int) -> bytes:
    return struct.pack("<I", min(count, 0xFFFFFFFF))


def _samples_end_at(file: BinaryIO, position: int, size: int) -> bool:
    """Whether the end of the file, a tag or another chunk comes next, padded or not."""
    file.seek(position)
    following = file.read(9)
    return len(following) < 8 or any(
        rest.startswith((b"ID3", b"TAG", b"RIFF", b"RF64", b"fLaC", b"FORM", b"NIST"))
        or (_CHUNK_NAME.match(rest) and int.from_bytes(rest[4:8], "little") <= size)
        for rest in (following, following[1:])
    )


def next_file(file: BinaryIO, head: bytes) -> int | None:
    """Where another file begins, if one was joined on. Its decoder stops at the first one's end."""
    position = 12
    if head.startswith(b"RIFF"):
        length = check_wav_length(file, file.seek(0, os.SEEK_END))
        if length.patches:  # Then all that follows the header was taken for samples.
            return None
        position = max(position, length.end)
    while True:
        file.seek(position)
        data = file.read(_SCAN_BYTES)
        if found := _FILE_START.search(data):
            return position + found.start()
        if len(data) < _SCAN_BYTES:
            return None
        position += _SCAN_BYTES - 32


def sphere_frames(head: bytes) -> int:
    """The length that a NIST SPHERE header declares, or 0."""
    found = re.search(rb"sample_count -i (\d{1,18})", head) if head.startswith(b"NIST") else None
    return int(found[1]) if found else 0


def ends_abruptly(file: BinaryIO, head: bytes) -> bool:
    """Whether an Ogg or WebM file stops midway. Recorded live, neither declares a duration."""
    size = file.seek(0, os.SEEK_END)
    if head.startswith(b"OggS"):
        file.seek(max(0, size - _LONGEST_OGG_PAGE))
        page = file.read().rpartition(b"OggS\0")[2]
        if len(page) < 22 or not page[0] & 4:  # The flag of a stream's last page.
            return True
        return len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]])
    return head.startswith(MATROSKA) and _last_element_overruns(file, size)


def ebml_element(file: BinaryIO, position: int) -> tuple[int, int, int] | None:
    """The name of the Matroska element there, where its data begin, and their length."""
    file.seek(position)
    header = file.read(12).ljust(18, b"\0")
    # The leading zeros of an EBML number's first byte say how many more bytes it has.
    name_bytes = 9 - header[0].bit_length()
    length_bytes = 9 - header[name_bytes].bit_length()
    if name_bytes > 4:
        return None
    length = int.from_bytes(header[name_bytes : name_bytes + length_bytes])
    # A length that the file's end cuts off is longer than what is left.
    length = length & ((1 << 7 * length_bytes) - 1) if length_bytes <= 8 else 1 << 56
    return int.from_bytes(header[:name_bytes]), position + name_bytes + length_bytes, length


def _last_element_overruns(file: BinaryIO, size: int) -> bool:
    position = 0
    for _ in range(_MOST_ELEMENTS):
        if position >= size or (element := ebml_element(file, position)) is None:
            break
        name, position, length = element
        position += 0 if name in _SEGMENT_AND_CLUSTER else length
    return position > size


def is_later_webm_chunk(head: bytes) -> bool:
    """As a browser's MediaRecorder gives after the first, if it is asked for slices."""
    if head.startswith(MATROSKA):
        return False
    return b"\x1fC\xb6u" in head or len(_WEBM_BLOCK.findall(head)) >= min(3, 1 + len(head) // 1500)


def why_unreadable(head: bytes) -> str:
    """The cause and the remedy, for a file that no decoder took."""
    if head.startswith(b"NIST") and b"shorten" in head:
        return "it is shorten-coded SPHERE: convert it with `sph2pipe -f wav IN.sph OUT.wav`"
    if head.startswith(b"version https://git-lfs"):
        return "it is a Git LFS pointer, not audio: fetch the recording with `git lfs pull`"
    if re.match(rb"\W*(EXTM3U|ffconcat|playlist|v=0\s|.{0,200}<MPD)", head, re.DOTALL):
        return "it is a playlist, not audio, and those are never followed: give the recording"
    if b"audio_filepath" in head:
        return "it is a manifest, not audio: give it to `transcribe --manifest`"
    if head[4:8] == b"ftyp":
        return "it is an MP4 file that is damaged, or cut off before its index: export it again"
    if has_header(head):
        return "it is damaged, cut off at its start, or in an unknown codec: export it as WAV"
    if is_later_webm_chunk(head):
        return (
            "it is a later chunk of a WebM recording, and only the first has the header: "
            "join all the chunks from the first on"
        )
    return (
        "it is not audio in any known format; "
        "if it is headerless samples, give their encoding and sample rate"
    )
