"""Headerless samples, by the names that FFmpeg gives their encodings."""

from functools import cache

import numpy as np

from exemplar_asr.arrays import Floats

_DTYPES = {
    "s16le": "<i2",
    "s16be": ">i2",
    "s32le": "<i4",
    "f32le": "<f4",
    "s8": "i1",
    "u8": "u1",
    "mulaw": "u1",
    "alaw": "u1",
}
PCM_ENCODINGS = tuple(_DTYPES)


def sample_bytes(encoding: str) -> int:
    """How many bytes one sample takes."""
    return np.dtype(_DTYPES[encoding]).itemsize


def decode_pcm(data: bytes, encoding: str = "s16le") -> Floats:
    """Samples with full scale at 1. Bytes after the last whole sample are left out."""
    count = len(data) // sample_bytes(encoding)
    codes = np.frombuffer(data, _DTYPES[encoding], count)
    if encoding in ("mulaw", "alaw"):
        return _g711_table(encoding)[codes]
    return to_floats(codes)


def to_floats(samples: np.ndarray) -> Floats:
    """A float32 copy, with an integer type's full scale at 1."""
    with np.errstate(over="ignore", invalid="ignore"):  # The reader reports what is not finite.
        floats = samples.astype(np.float32)
    if samples.dtype.kind in "iu":
        floats /= 2.0 ** (8 * samples.dtype.itemsize - 1)
    if samples.dtype.kind == "u":
        floats -= 1
    return floats


@cache
def _g711_table(law: str) -> Floats:
    """The value of each byte by ITU-T G.711: a sign, a 3-bit segment and a 4-bit step."""
    codes = np.arange(256) ^ (0x7F if law == "mulaw" else 0x55)
    segment, step = (codes >> 4) & 7, codes & 15
    if law == "mulaw":
        size = ((8 * step + 132) << segment) - 132
    else:
        size = np.where(segment == 0, 16 * step + 8, (8 * step + 132) << segment)
    return (np.where(codes & 0x80, size, -size) / 32768).astype(np.float32)
