"""Decoding by libsndfile: WAV, FLAC, SPHERE, AIFF and their kin."""

import os
import re
from typing import Any, BinaryIO

import soundfile

from exemplar_asr.audio.containers import WavLength, check_wav_length, sphere_frames
from exemplar_asr.audio.span import Block, Blocks, Damage, Span

_SIGNATURE = re.compile(
    rb"(RIFF|RIFX|RF64)....WAVE|FORM....(AIF[FC]|8SVX|16SV)|caff....desc|riff|fLaC|NIST|\.snd|dns\."
    rb"| paf|fap |MATLAB 5|Extended Ins|ALawSoundFil|\xf0\x7e[\0-\x7f]\x01",
    re.DOTALL,
)
_UNKNOWN_FRAMES = 1 << 62
_LOGGED_LENGTH = re.compile(r"(?:SSND|Data Size|data|riff) *: (\d+) \(should be (\d+)\)")


class RefusedError(Exception):
    """libsndfile cannot go on; FFmpeg may."""


class View:
    """A file from `offset` on, with some bytes replaced, and no name for a decoder to go by.

    It keeps its own position, so several decoders can read one file in turns.
    """

    def __init__(self, file: Any, patches: dict[int, bytes], offset: int = 0) -> None:
        self._file, self._patches, self._offset = file, patches, offset
        self._position = 0

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            if whence != os.SEEK_END:
                offset += self._offset + self._position * (whence == os.SEEK_CUR)
                whence = os.SEEK_SET
            self._position = self._file.seek(offset, whence) - self._offset
        except (OSError, ValueError, OverflowError):
            return -1  # A damaged header points anywhere, and the caller is C.
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        self._file.seek(start + self._offset)
        data: bytes = self._file.read(size)
        self._position += len(data)
        for position, patch in self._patches.items():
            at = position - start
            if -len(patch) < at < len(data):
                before, after = data[: max(at, 0)], data[at + len(patch) :]
                data = (before + patch[max(-at, 0) :] + after)[: len(data)]
        return data


def knows(head: bytes, size: int) -> bool:
    """Only these may reach libsndfile: given any other, it looks on disk for a resource fork.

    MP3 and Ogg are left to FFmpeg, which follows their changes of stream and prints nothing.
    """
    is_htk = head[8:12] == b"\0\2\0\0" and 12 + 2 * int.from_bytes(head[:4]) == size
    return is_htk or _SIGNATURE.match(head) is not None


def mend(file: BinaryIO, head: bytes) -> tuple[Any, bool]:
    """The file as decoders should see it, and whether its header says that audio is missing."""
    length = WavLength({}, False)
    if head.startswith(b"RIFF") and head[8:12] == b"WAVE":
        length = check_wav_length(file, file.seek(0, os.SEEK_END))
    return View(file, length.patches), length.cut_short


def decode(file: View, head: bytes, span: Span) -> Blocks:
    """Raises RefusedError where libsndfile fails, at the start or midway."""
    try:
        with _Forward(file) as sound:
            if not sound.frames or sound.subtype.startswith("MPEG"):
                raise RefusedError  # Its length is missing, or only a guess.
            rate, position = sound.samplerate, 0
            if span.start and soundfile.SoundFile.seekable(sound):
                position = sound.seek(max(0, min(int(span.start * rate), sound.frames - 1)))
            frames = span.block_frames(rate, sound.channels)
            while position < sound.frames:
                samples = sound.read(min(frames, sound.frames - position), "float32", True)
                if not len(samples):
                    break
                yield Block(samples, rate, position / rate)
                position += len(samples)
            declared = max(sound.frames, sphere_frames(head))
            is_short = position < declared < _UNKNOWN_FRAMES or _logged_as_short(sound.extra_info)
            return Damage.CUT_SHORT if is_short else Damage.NONE
    except soundfile.SoundFileError as error:
        raise RefusedError from error


class _Forward(soundfile.SoundFile):
    """soundfile seeks after each read, which for FLAC decodes a frame again, and can fail."""

    def seekable(self) -> bool:
        return False


def _logged_as_short(log: str) -> bool:
    lengths = _LOGGED_LENGTH.findall(log)
    return any(int(held) + 1 < int(declared) < 0x7F000000 for declared, held in lengths)
