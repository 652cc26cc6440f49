"""A copy of a recording, a block at a time: the same rate, channels and format, and no tags."""

import io
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import chain
from typing import IO, Any, BinaryIO

import numpy as np
import soundfile

from exemplar_asr.audio import sndfile
from exemplar_asr.audio.containers import HEAD_BYTES, has_header
from exemplar_asr.audio.headerless import Format
from exemplar_asr.audio.sources import decode
from exemplar_asr.audio.span import Block, Span
from exemplar_asr.errors import AudioError

# Changes a block's samples in place, which have full scale at 1.
Edit = Callable[[Block], None]

# Headerless encodings as libsndfile knows them.
_RAW = {
    "s16le": ("PCM_16", "LITTLE"),
    "s16be": ("PCM_16", "BIG"),
    "s32le": ("PCM_32", "LITTLE"),
    "f32le": ("FLOAT", "LITTLE"),
    "s8": ("PCM_S8", "FILE"),
    "u8": ("PCM_U8", "FILE"),
    "mulaw": ("ULAW", "FILE"),
    "alaw": ("ALAW", "FILE"),
    "vox": ("VOX_ADPCM", "FILE"),
}
_ENDINGS = {"NIST": ".sph", "WAVEX": ".wav", "RF64": ".wav", "RAW": ""}
# By FFmpeg's first name for a container, and by a codec's name: what writes the same.
_MUXERS = {
    "mp3": "mp3",
    "ogg": "ogg",
    "matroska": "matroska",
    "mov": "mp4",
    "aac": "adts",
    "amr": "amr",
}
_ENCODERS = {
    "mp3": "libmp3lame",
    "opus": "libopus",
    "aac": "aac",
    "amr_nb": "libopencore_amrnb",
    "alac": "alac",
    "flac": "flac",
}
_MUXER_ENDINGS = {"mp4": ".m4a", "matroska": ".mka", "adts": ".aac"}


class Copier:
    """`file` must be able to seek. `ending` suits the copy, and is empty if it has no header.

    A format that cannot be written becomes WAV, and `is_same_format` is then false. So does any
    other if `wanted` is ".wav", or it becomes FLAC if that is ".flac".
    """

    def __init__(self, file: BinaryIO, raw: Format | None, wanted: str = "") -> None:
        self._file = file
        file.seek(0)
        self._head = head = file.read(HEAD_BYTES)
        self._raw = None if has_header(head) else raw
        self._sound: tuple[str, str, str] | None = None
        self._muxed: tuple[str, str, int] | None = None
        if self._raw is not None:
            self._sound = ("RAW", *_RAW[self._raw.encoding]) if self._raw.encoding in _RAW else None
        elif sndfile.knows(head, file.seek(0, io.SEEK_END)) or b"\x01vorbis" in head[:64]:
            with suppress(soundfile.SoundFileError):
                known = soundfile.info(sndfile.mend(file, head)[0])
                if soundfile.check_format(known.format, known.subtype, known.endian):
                    self._sound = known.format, known.subtype, known.endian
        else:
            self._muxed = _muxed(sndfile.View(file, {}), head)
        self.is_same_format = bool(self._sound or self._muxed)
        if not self.is_same_format or (wanted in (".wav", ".flac") and wanted != self.ending):
            kind = "FLAC" if wanted == ".flac" else "WAV"
            own = self._sound[1] if self._sound else ""
            subtype = own if own and soundfile.check_format(kind, own) else "PCM_16"
            self._sound, self._muxed = (kind, subtype, "FILE"), None

    @property
    def ending(self) -> str:
        if self._muxed:
            return _MUXER_ENDINGS.get(self._muxed[0], f".{self._muxed[0]}")
        kind = self._sound[0] if self._sound else "WAV"
        return _ENDINGS.get(kind, f".{kind.lower()}")

    def write(self, target: IO[bytes], edit: Edit) -> None:
        blocks = self._edited(edit)
        if self._muxed:
            _write_by_ffmpeg(target, blocks, *self._muxed)
            return
        assert self._sound is not None
        kind, subtype, endian = self._sound
        first = next(blocks)
        shape = round(first.rate), first.samples.shape[1]
        watched = _Watched(target)
        try:
            with soundfile.SoundFile(watched, "w", *shape, subtype, endian, kind) as sound:
                for block in chain([first], blocks):
                    sound.write(_stored(block.samples, subtype))
        finally:
            if watched.failure is not None:
                raise watched.failure

    def _edited(self, edit: Edit) -> Iterator[Block]:
        shape, done = None, 0.0
        with closing(self._blocks()) as blocks:
            for block in blocks:
                shape = shape or (block.rate, block.samples.shape[1])
                if shape != (block.rate, block.samples.shape[1]):
                    raise AudioError("its rate or channels change midway: export it as WAV")
                # A second decoder starts again on what the first has given.
                fresh = Block(Span(done).trim(block).copy(), block.rate, max(done, block.start))
                done = max(done, block.end)
                edit(fresh)
                yield fresh

    def _blocks(self) -> Any:
        self._file.seek(0)
        if self._raw is None and self._sound and self._sound[1] in ("PCM_32", "DOUBLE"):
            return self._wide_blocks()
        return decode(self._file, None, self._raw, Span())

    def _wide_blocks(self) -> Iterator[Block]:
        """Single precision would round these."""
        with soundfile.SoundFile(sndfile.mend(self._file, self._head)[0]) as sound:
            size = Span().block_frames(sound.samplerate, sound.channels)
            for number, samples in enumerate(sound.blocks(size, always_2d=True)):
                yield Block(samples, sound.samplerate, number * size / sound.samplerate)


class _Watched:
    """libsndfile calls `write` from C, where an error such as a full disk would be lost."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.tell, self.read = file.tell, file.read
        self.failure: OSError | None = None

    def write(self, data: bytes) -> int:
        return self._tried(self._file.write, data)

    def seek(self, *place: int) -> int:
        return self._tried(self._file.seek, *place)

    def _tried(self, action: Callable[..., int], *arguments: object) -> int:
        try:
            return action(*arguments)
        except OSError as error:
            self.failure = error
            return 0


def _stored(samples: np.ndarray, subtype: str) -> np.ndarray:
    """libsndfile scales floats by one less than it divided them by, so integers go in as such."""
    if subtype in ("FLOAT", "DOUBLE", "VORBIS"):
        return samples
    whole = np.rint(samples.astype(np.float64) * 2**31).clip(-(2**31), 2**31 - 1)
    return whole.astype(np.int32)


def _muxed(file: Any, head: bytes) -> tuple[str, str, int] | None:
    """The container, the encoder and the bit rate, if FFmpeg can write them."""
    import av

    from exemplar_asr.audio.ffmpeg import open_container

    with open_container(file, head) as container:
        codec = container.streams.audio[0].codec_context
        muxer = _MUXERS.get(container.format.name.split(",")[0])
        encoder = _ENCODERS.get(codec.codec.canonical_name)
        bit_rate = codec.bit_rate or 32000 * codec.channels
    if muxer is None or encoder is None:
        return None
    try:
        av.Codec(encoder, "w")
    except ValueError:
        return None
    return "webm" if b"webm" in head[:64] else muxer, encoder, bit_rate


def _write_by_ffmpeg(
    target: IO[bytes], blocks: Iterator[Block], muxer: str, encoder: str, bit_rate: int
) -> None:
    import av

    stream: Any = None
    position = 0
    try:
        with av.open(target, "w", format=muxer) as container:
            for samples, rate, _ in blocks:
                layout = {1: "mono", 2: "stereo"}.get(samples.shape[1], f"{samples.shape[1]}c")
                if stream is None:
                    stream = container.add_stream(encoder, round(rate), layout=layout)
                    stream.bit_rate = bit_rate
                interleaved = np.ascontiguousarray(samples, np.float32).reshape(1, -1)
                frame = av.AudioFrame.from_ndarray(interleaved, "flt", layout)
                frame.sample_rate, frame.pts = round(rate), position
                position += len(samples)
                container.mux(stream.encode(frame) if len(samples) else [])
            container.mux(stream.encode(None))
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise
        raise AudioError("its format cannot be written again: name a copy ending in .wav") from None
