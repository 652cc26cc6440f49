"""A stream's bytes or arrays to mono samples at 8 kHz."""

import struct
from collections.abc import Callable

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.audio.containers import has_header
from exemplar_asr.audio.format_check import FormatCheck
from exemplar_asr.audio.headerless import Format, SampleDecoder
from exemplar_asr.audio.pcm import to_floats
from exemplar_asr.audio.resample import Resampler
from exemplar_asr.errors import AudioError, UsageError

_SIGNATURE_BYTES = 12
_LONGEST_HEADER = 1 << 16
# By a WAV header's format tag and bits.
_WAV_ENCODINGS = {
    (1, 8): "u8",
    (1, 16): "s16le",
    (1, 32): "s32le",
    (3, 32): "f32le",
    (6, 8): "alaw",
    (7, 8): "mulaw",
}
_EXTENSIBLE = 0xFFFE


class StreamInput:
    """A WAV header at the start of the bytes overrides the format that was given."""

    def __init__(self, given: Format, channel: int | None, warn: Callable[[str], None]) -> None:
        self._channel, self._warn = channel, warn
        self._use(given)
        self._head: bytes | None = b""  # None once it is known what the bytes are.
        self._check: FormatCheck | None = FormatCheck(given)

    def push(self, audio: bytes | np.ndarray) -> Floats:
        if isinstance(audio, bytes | bytearray | memoryview):
            data = self._past_header(bytes(audio))
            samples = self._mono(self._decoder.push(data))
        elif isinstance(audio, np.ndarray) and audio.ndim == 1 and audio.dtype.kind in "iuf":
            samples = audio if audio.dtype == np.float32 else to_floats(audio)
        else:
            raise UsageError("a stream takes bytes or a one-dimensional array: give one channel")
        if not np.abs(samples).max(initial=0) < 1e12:
            raise AudioError("the stream: some samples are NaN or infinite: check its encoding")
        resampled = self._resampler.push(samples)
        if self._check and (complaint := self._check.push(resampled)):
            self._warn(f"the stream {complaint}")
        return resampled

    def flush(self) -> Floats:
        """The samples that were held back. The next bytes begin a new sample, or a new header."""
        head, self._head = self._head or b"", None
        rest = [self.push(b"" if head.startswith(b"RIFF") else head), self._resampler.flush()]
        self._decoder.restart()
        self._head = b""
        return np.concatenate(rest)

    def _use(self, form: Format) -> None:
        if self._channel is not None and not 0 <= self._channel < form.channels:
            raise UsageError(f"channel: the stream has {form.channels}, counted from 0")
        self._decoder = SampleDecoder(form.encoding, form.channels)
        self._resampler = Resampler(form.rate)
        self.format, self.bytes_per_second = form, form.rate * self._decoder.frame_bytes

    def _mono(self, frames: Floats) -> Floats:
        if self._channel is None and frames.shape[1] > 1:
            return np.asarray(frames.mean(axis=1), np.float32)
        return frames[:, self._channel or 0]

    def _past_header(self, data: bytes) -> bytes:
        if self._head is None:
            return data
        head = self._head = self._head + data
        if len(head) < _SIGNATURE_BYTES:
            return b""
        if head.startswith(b"RIFF") and head[8:12] == b"WAVE":
            if (found := _wav_header(head)) is None:
                return b""
            self._use(found[0])
            self._check, head = None, head[found[1] :]
        elif has_header(head):
            raise AudioError(
                "the stream begins with the header of a compressed or unknown format: "
                "send raw samples or WAV, or upload the file"
            )
        self._head = None
        return head


def _wav_header(head: bytes) -> tuple[Format, int] | None:
    """The format and where the samples begin; None until all of the header has come."""
    position, form = _SIGNATURE_BYTES, None
    while position + 8 <= len(head):
        name, size = struct.unpack_from("<4sI", head, position)
        position += 8
        if name == b"data" and form is not None:
            return form, position
        if name == b"data" or position + size > _LONGEST_HEADER:
            raise AudioError("the stream's WAV header is damaged: send raw samples")
        if name == b"fmt " and size >= 16 and position + size <= len(head):
            tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", head, position)
            if tag == _EXTENSIBLE and size >= 26:
                (tag,) = struct.unpack_from("<H", head, position + 24)
            if (tag, bits) not in _WAV_ENCODINGS:
                raise AudioError("the stream is WAV in a codec that cannot stream: send 16-bit PCM")
            form = Format(_WAV_ENCODINGS[tag, bits], rate, channels)
        position += size + size % 2
    return None
