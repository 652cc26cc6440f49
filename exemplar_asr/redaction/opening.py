"""A recording that is read several times: once for each channel of each track, then to copy it."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.audio.headerless import Format
from exemplar_asr.audio.reader import check_options, raw_format, read_blocks, warn
from exemplar_asr.audio.sources import Source, decode, open_file
from exemplar_asr.audio.span import Span
from exemplar_asr.errors import AudioError


@dataclass(frozen=True)
class Call:
    """A recording and how to read it. The fields are the arguments of `read_blocks`.

    `watch` may wrap each channel's blocks, to stop the work early.
    """

    source: Source
    sample_rate: float | None = None
    encoding: str | None = None
    channels: int = 1
    offset: float = 0.0
    duration: float | None = None
    max_seconds: float | None = None
    name: str | None = None
    on_warning: Callable[[str], None] = warn
    watch: Callable[[Iterator[Any]], Iterator[Any]] = iter
    max_samples: int | None = None


@dataclass
class OpenCall:
    """`source` is an array, or a file that can be read again from its start. `raw` is its format if
    it has no header. `warnings` are those given so far, without the name."""

    call: Call
    source: Any
    name: str
    raw: Format | None
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        """Each warning once, however many channels give it."""
        if (own := message.removeprefix(f"{self.name}: ")) not in self.warnings:
            self.warnings.append(own)
            self.call.on_warning(f"{self.name}: {own}")

    def layout(self) -> list[int]:
        """How many channels each audio track has."""
        counts: list[int] = []
        tracks = 1
        while len(counts) < tracks:
            span = Span(0, 0.1, len(counts))
            with closing(decode(self._rewound(), self.call.sample_rate, self.raw, span)) as blocks:
                first = next(islice(blocks, 1), None)
            counts.append(1 if first is None else first.samples.shape[1])
            tracks = tracks if first is None else first.tracks
        return counts

    def blocks(self, track: int, channel: int, tracks: int = 1) -> Iterator[Floats]:
        call, raw = self.call, self.raw
        samples = read_blocks(
            self._rewound(),
            sample_rate=raw.rate if raw else call.sample_rate,
            encoding=raw and raw.encoding,
            channels=call.channels,
            channel=channel,
            track=track,
            offset=call.offset,
            duration=call.duration,
            max_seconds=call.max_seconds,
            max_samples=call.max_samples and call.max_samples // tracks,
            name=self.name,
            on_warning=self.warn,
        )
        return call.watch(samples)

    def _rewound(self) -> Any:
        if hasattr(self.source, "seek"):
            self.source.seek(0)
        return self.source


@contextmanager
def opened(call: Call) -> Iterator[OpenCall]:
    source: Any = call.source
    is_path = isinstance(source, str | os.PathLike)
    name = call.name or (os.fspath(source) if is_path else "the audio")
    check_options(call.sample_rate, None, call.encoding)
    raw = raw_format(source, name, call.encoding, call.sample_rate, call.channels)
    with ExitStack() as stack:
        try:
            if is_path:
                source = stack.enter_context(open_file(source))
            if isinstance(source, bytes | bytearray | memoryview):
                source = io.BytesIO(source)
            elif not hasattr(source, "read"):
                source = np.asarray(source)
            elif not (source.seekable() and source.tell() == 0):
                source = io.BytesIO(source.read())
            yield OpenCall(call, source, name, raw)
        except AudioError as error:
            raise (
                error if str(error).startswith(name) else type(error)(f"{name}: {error}")
            ) from None


def count_channels(call: Call) -> int:
    """Of its first track."""
    with opened(call) as recording:
        return recording.layout()[0]
