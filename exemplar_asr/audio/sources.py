"""From a path, bytes, an open file or an array to blocks of samples, by the right decoder."""

import io
import math
import os
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from exemplar_asr.audio import sndfile
from exemplar_asr.audio.checksums import has_a_gap
from exemplar_asr.audio.containers import HEAD_BYTES, ends_abruptly, has_header, next_file
from exemplar_asr.audio.headerless import MOST_CHANNELS, Format, SampleDecoder
from exemplar_asr.audio.pcm import to_floats
from exemplar_asr.audio.span import Block, Blocks, Damage, Span
from exemplar_asr.errors import AudioError, UsageError

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO | np.ndarray

_PIPE_BUFFER_BYTES = 32 << 20


def decode(source: Source, rate: float | None, raw: Format | None, span: Span) -> Blocks:
    """Blocks at the recording's own rate that cover `span`.

    `rate` is that of an array, and `raw` the format of bytes that prove to have no header.
    """
    if isinstance(source, str | os.PathLike):
        with open_file(source) as file:
            return (yield from _decode_file(file, raw, span))
    if isinstance(source, bytes | bytearray | memoryview):
        return (yield from _decode_file(io.BytesIO(source), raw, span))
    if hasattr(source, "read"):
        return (yield from _decode_file(source, raw, span))
    return (yield from _cut_array(source, rate, span))


def open_file(path: str | os.PathLike[str]) -> BinaryIO:
    try:
        return Path(path).open("rb")
    except (FileNotFoundError, ValueError):
        raise AudioError("no such file: check the path") from None
    except IsADirectoryError:
        raise AudioError("it is a folder: give a recording") from None
    except OSError as error:
        raise AudioError(f"it cannot be read: {error.strerror or error}") from None


def _cut_array(source: Any, rate: float | None, span: Span) -> Blocks:
    samples = np.asarray(source)
    if samples.dtype.kind not in "iuf" or samples.ndim not in (1, 2):
        raise UsageError("audio must be a path, bytes, or a 1-D or 2-D array of real numbers")
    if rate is None:
        raise UsageError("an array does not say its sample rate: pass sample_rate")
    if samples.size == 0:
        return Damage.NONE
    if samples.ndim == 1:
        samples = samples[:, None]
    elif samples.shape[0] < samples.shape[1]:
        samples = samples.T
    if samples.shape[1] > MOST_CHANNELS:
        raise UsageError(f"an array of shape {samples.shape} is not samples by channels")
    if samples.dtype == np.int64:
        # Python's integers have no full scale; in a list of samples they are 16-bit.
        samples = samples / 32768
    frames = span.block_frames(rate, samples.shape[1])
    for start in range(0, len(samples), frames):
        yield Block(to_floats(samples[start : start + frames]), rate, start / rate)
    return Damage.NONE


class _Pipe:
    """A stream that cannot seek, with what was already read of it put back in front."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def read(self, size: int) -> bytes:
        data = self._start.read(size)
        return data + _read_fully(self._rest, size - len(data))


def _read_fully(file: BinaryIO, size: int) -> bytes:
    data = bytearray()
    while len(data) < size and (more := file.read(size - len(data))):
        data += more
    return bytes(data)


def _decode_file(file: Any, raw: Format | None, span: Span) -> Blocks:
    if isinstance(file, io.TextIOBase):
        raise UsageError("audio must be opened in binary mode ('rb')")
    if hasattr(file, "seekable") and file.seekable() and file.tell() == 0:
        head = file.read(HEAD_BYTES)
        file.seek(0)
    else:
        start = _read_fully(file, _PIPE_BUFFER_BYTES)
        head = start[:HEAD_BYTES]
        # MP4 usually has its index last, so it cannot be decoded as it arrives.
        whole = len(start) < _PIPE_BUFFER_BYTES or head[4:8] == b"ftyp"
        file = io.BytesIO(start + file.read()) if whole else _Pipe(start, file)
    if not head:
        raise AudioError("it is empty (0 bytes): record or copy it again")
    if raw is not None and not has_header(head):
        return (yield from _decode_headerless(file, raw, span))
    if isinstance(file, _Pipe):
        return (yield from _decode_by_ffmpeg(file, head, span))
    return (yield from _decode_joined(file, span))


def _decode_joined(file: BinaryIO, span: Span) -> Blocks:
    """A file, and then any that were joined on to it."""
    offset: int | None = 0
    seconds, damaged = 0.0, Damage.NONE
    while offset is not None:
        part: Any = sndfile.View(file, {}, offset) if offset else file
        head, before = part.read(HEAD_BYTES), seconds
        own = Span(max(0.0, span.start - before), span.end - before, span.track)
        blocks = _decode_one(part, head, own)
        with closing(blocks):
            try:
                while True:
                    block = next(blocks)
                    block = block._replace(start=before + block.start)
                    seconds = max(seconds, block.end)
                    yield block
            except StopIteration as stop:
                damaged |= stop.value
        # FFmpeg itself follows joined MP3, Ogg and WebM files.
        further = next_file(part, head) if sndfile.knows(head, 0) else None
        offset = None if further is None else offset + further
    return damaged


def _decode_one(file: BinaryIO, head: bytes, span: Span) -> Blocks:
    for_sndfile = sndfile.knows(head, file.seek(0, os.SEEK_END))
    view, cut_short = sndfile.mend(file, head)
    if for_sndfile:
        return (yield from _sndfile_first(view, head, span)) | Damage(cut_short)
    damage = yield from _decode_by_ffmpeg(view, head, span)
    return damage | Damage(ends_abruptly(file, head)) | Damage(Damage.GAP * has_a_gap(file, head))


def _decode_headerless(file: BinaryIO, raw: Format, span: Span) -> Blocks:
    decoder = SampleDecoder(raw.encoding, raw.channels)
    size = math.ceil(span.block_frames(raw.rate, raw.channels) * decoder.frame_bytes)
    position = 0
    while data := file.read(size):
        samples = decoder.push(data)
        yield Block(samples, raw.rate, position / raw.rate, is_headerless=True)
        position += len(samples)
    return Damage.NONE


def _decode_by_ffmpeg(file: Any, head: bytes, span: Span) -> Blocks:
    from exemplar_asr.audio import ffmpeg  # Slow to import, and WAV and FLAC do without it.

    return ffmpeg.decode(file, head, span)


def _sndfile_first(view: sndfile.View, head: bytes, span: Span) -> Blocks:
    """FFmpeg takes over where libsndfile gives up: it gets more out of a damaged file."""
    try:
        return (yield from sndfile.decode(view, head, span))
    except sndfile.RefusedError:
        view.seek(0)
    return (yield from _decode_by_ffmpeg(view, head, span))
