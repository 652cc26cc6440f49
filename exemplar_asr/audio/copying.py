"""A copy of a recording, a block at a time: the same rate, channels and format, and no tags."""

import io
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import chain
from typing import IO, TYPE_CHECKING, Any, BinaryIO

import numpy as np
import soundfile

from exemplar_asr.audio import sndfile
from exemplar_asr.audio.containers import HEAD_BYTES, has_header
from exemplar_asr.audio.headerless import Format
from exemplar_asr.audio.sources import decode
from exemplar_asr.audio.span import Block, Span
from exemplar_asr.errors import AudioError

if TYPE_CHECKING:
    from exemplar_asr.audio.muxing import Plan

# Changes the samples of a block of that track in place. They have full scale at 1.
Edit = Callable[[Block, int], None]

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


class Copier:
    """`file` must be able to seek. `ending` suits the copy, and is empty if it has no header.

    A format that cannot be written becomes WAV, or Matroska if it has several tracks or video, and
    `is_same_format` is then false. Any other sound becomes WAV or FLAC if `wanted` is that ending.
    """

    def __init__(self, file: BinaryIO, raw: Format | None, wanted: str = "") -> None:
        self._file = file
        file.seek(0)
        self._head = head = file.read(HEAD_BYTES)
        self._raw = None if has_header(head) else raw
        self._sound: tuple[str, str, str] | None = None
        self._plan: Plan | None = None
        is_plain = sndfile.knows(head, file.seek(0, io.SEEK_END))
        if self._raw is not None:
            self._sound = ("RAW", *_RAW[self._raw.encoding]) if self._raw.encoding in _RAW else None
        elif not is_plain:
            from exemplar_asr.audio.muxing import plan_copy

            self._plan = plan_copy(file, head)
        is_one_sound = self._plan is None or self._plan.is_one_sound
        if self._raw is None and is_one_sound and (is_plain or b"\x01vorbis" in head[:64]):
            self._sound = _writable_form(sndfile.mend(file, head)[0])
        self.is_same_format = bool(self._sound or (self._plan and self._plan.is_same_format))
        is_asked = wanted in (".wav", ".flac") and wanted != self.ending
        if is_asked and not is_one_sound:
            raise AudioError(
                f"it has several tracks, which {wanted} cannot hold: "
                f"name a copy ending in {self.ending}"
            )
        if is_one_sound and (is_asked or not self.is_same_format):
            kind = "FLAC" if wanted == ".flac" else "WAV"
            own = self._sound[1] if self._sound else ""
            subtype = own if own and soundfile.check_format(kind, own) else "PCM_16"
            self._sound = kind, subtype, "FILE"

    @property
    def ending(self) -> str:
        if self._plan and not self._sound:
            return self._plan.ending
        kind = self._sound[0] if self._sound else "WAV"
        return _ENDINGS.get(kind, f".{kind.lower()}")

    def write(self, target: IO[bytes], edit: Edit) -> None:
        watched: Any = _Watched(target)
        try:
            if self._sound is None:
                self._mux(watched, edit)
            else:
                kind, subtype, endian = self._sound
                first = next(blocks := self._edited(edit, 0))
                shape = round(first.rate), first.samples.shape[1]
                with soundfile.SoundFile(watched, "w", *shape, subtype, endian, kind) as sound:
                    for block in chain([first], blocks):
                        sound.write(_stored(block.samples, subtype))
        finally:
            if watched.failure is not None:
                raise watched.failure

    def _mux(self, target: IO[bytes], edit: Edit) -> None:
        from exemplar_asr.audio.muxing import write_copy

        assert self._plan is not None
        tracks = [self._edited(edit, track) for track in range(len(self._plan.tracks))]
        write_copy(target, self._plan, tracks, sndfile.View(self._file, {}), self._head)

    def _edited(self, edit: Edit, track: int) -> Iterator[Block]:
        shape, done = None, 0.0
        with closing(self._blocks(track)) as blocks:
            for block in blocks:
                shape = shape or (block.rate, block.samples.shape[1])
                if shape != (block.rate, block.samples.shape[1]):
                    raise AudioError("its rate or channels change midway: export it as WAV")
                # A second decoder starts again on what the first has given.
                fresh = Block(Span(done).trim(block).copy(), block.rate, max(done, block.start))
                done = max(done, block.end)
                edit(fresh, track)
                yield fresh

    def _blocks(self, track: int) -> Any:
        if self._raw is None and self._sound and self._sound[1] in ("PCM_32", "DOUBLE"):
            return self._wide_blocks()
        source: Any = sndfile.View(self._file, {})
        return decode(source, None, self._raw, Span(track=track))

    def _wide_blocks(self) -> Iterator[Block]:
        """Single precision would round these."""
        with soundfile.SoundFile(sndfile.mend(self._file, self._head)[0]) as sound:
            size = Span().block_frames(sound.samplerate, sound.channels)
            for number, samples in enumerate(sound.blocks(size, always_2d=True)):
                yield Block(samples, sound.samplerate, number * size / sound.samplerate)


def _writable_form(file: Any) -> tuple[str, str, str] | None:
    """Its format, subtype and byte order, if libsndfile can write those. It claims some that it
    cannot, such as MP3 inside WAV."""
    with suppress(soundfile.SoundFileError, ValueError):
        known = soundfile.info(file)
        shape = known.samplerate, known.channels, known.subtype, known.endian, known.format
        with soundfile.SoundFile(io.BytesIO(), "w", *shape):
            return known.format, known.subtype, known.endian
    return None


class _Watched:
    """Encoders call `write` from C, where an error such as a full disk is lost or misreported."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.tell, self.read, self.seekable = file.tell, file.read, file.seekable
        self.failure: OSError | None = None

    def write(self, data: bytes) -> int:
        self._tried(self._file.write, data)
        return len(data)

    def seek(self, *place: int) -> int:
        return self._tried(self._file.seek, *place)

    def _tried(self, action: Callable[..., int], *arguments: object) -> int:
        try:
            return 0 if self.failure else action(*arguments)
        except OSError as error:
            self.failure = error
            return 0


def _stored(samples: np.ndarray, subtype: str) -> np.ndarray:
    """libsndfile scales floats by one less than it divided them by, so integers go in as such."""
    if subtype in ("FLOAT", "DOUBLE", "VORBIS"):
        return samples
    whole = np.rint(samples.astype(np.float64) * 2**31).clip(-(2**31), 2**31 - 1)
    return whole.astype(np.int32)
