"""The checksums of Ogg and Matroska files. FFmpeg drops bad pages silently, or checks nothing."""

import os
import struct
import zlib
from typing import BinaryIO

from exemplar_asr.audio.containers import MATROSKA, ebml_element

_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_OGG_HEADER = struct.Struct("<4s2x8xIIIB")
_SEGMENT, _CLUSTER, _CRC = 0x18538067, 0x1F43B675, b"\xbf\x84"
_LARGEST_CLUSTER = 64 << 20


def has_a_gap(file: BinaryIO, head: bytes) -> bool:
    """Whether a page or a cluster is missing or fails its checksum. A lost end is no gap."""
    size = file.seek(0, os.SEEK_END)
    if head.startswith(b"OggS"):
        return _has_a_bad_page(file, size)
    return head.startswith(MATROSKA) and _has_a_bad_cluster(file, size)


def _has_a_bad_page(file: BinaryIO, size: int) -> bool:
    file.seek(0)
    last: dict[int, int] = {}
    while len(header := file.read(_OGG_HEADER.size)) == _OGG_HEADER.size:
        signature, stream, number, checksum, segments = _OGG_HEADER.unpack(header)
        if signature != b"OggS":  # A tag may follow the last page.
            return b"OggS" in file.read(1 << 17)
        lengths = file.read(segments)
        body = file.read(sum(lengths))
        if len(lengths) < segments or len(body) < sum(lengths):
            return b"OggS" in body
        if _ogg_crc(header[:22] + bytes(4) + header[26:] + lengths + body) != checksum:
            return True
        # Each file of a chain begins again at 0.
        if number not in (0, last.get(stream, number - 1) + 1):
            return True
        last[stream] = number
    return False


def _ogg_crc(page: bytes) -> int:
    """Ogg's CRC-32 is zlib's with the bits in the other order, and nothing inverted."""
    reflected = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(reflected.to_bytes(4, "little").translate(_REVERSED_BITS), "big")


def _has_a_bad_cluster(file: BinaryIO, size: int) -> bool:
    position = 0
    while position < size and (element := ebml_element(file, position)) is not None:
        name, position, length = element
        if name == _CLUSTER and 6 <= length <= min(size - position, _LARGEST_CLUSTER):
            file.seek(position)
            start = file.read(6)
            if start[:2] != _CRC:
                return False  # WebM has none.
            if zlib.crc32(file.read(length - 6)) != int.from_bytes(start[2:], "little"):
                return True
        position += 0 if name == _SEGMENT else length
    return False
