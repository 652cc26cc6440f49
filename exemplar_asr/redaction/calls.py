"""`find` and `redact` on one recording, which is read once for each channel."""

import io
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from exemplar_asr.audio.headerless import Format
from exemplar_asr.audio.reader import check_options, raw_format, read_blocks, warn
from exemplar_asr.audio.sources import Source, decode, open_file
from exemplar_asr.audio.span import Block, Span
from exemplar_asr.errors import AudioError, UsageError
from exemplar_asr.files.drafts import replacing
from exemplar_asr.files.outputs import check_output
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.redaction.channels import Channel, hear_channel
from exemplar_asr.redaction.finding import find_numbers
from exemplar_asr.redaction.masking import THRESHOLD, choose_masks
from exemplar_asr.redaction.results import Findings, Mask, Redaction, check_count, check_redaction

_TONE_HZ, _TONE_LEVEL = 1000, 0.05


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


def find(
    model: Model, call: Call, channel: int | None, options: Options, min_digits: int
) -> Findings:
    check_count(min_digits)
    with _opened(call) as (source, name, raw):
        channels = _hear(model, call, source, name, raw, channel, options)
    if options.expected is not None:  # A pattern that asks for short numbers gets them.
        min_digits = min(min_digits, options.expected.longest)
    return find_numbers(model, channels, options, min_digits)


def redact(
    model: Model,
    call: Call,
    output: Path | None,
    options: Options,
    *,
    min_digits: int = 3,
    cover: str = "silence",
    threshold: float | None = None,
    overwrite: bool = False,
) -> Redaction:
    """A copy in a format that cannot be written is WAV, and ".wav" is added to its name."""
    threshold = THRESHOLD if threshold is None else threshold
    check_redaction(min_digits, cover, threshold)
    given = getattr(call.source, "name", None) if hasattr(call.source, "read") else call.source
    inputs = [each for each in (given, model.path) if isinstance(each, str | os.PathLike)]
    if output is not None:
        check_output(output, inputs, overwrite=overwrite)
    with _opened(call) as (source, name, raw):
        channels = _hear(model, call, source, name, raw, None, options)
        masks = tuple(choose_masks(channels, min_digits, threshold))
        duration = round(channels[0].duration, 3)
        if isinstance(source, np.ndarray):
            if output is not None:
                raise UsageError("output: an array's copy is returned, not written: leave it out")
            return Redaction(duration, masks, _masked_array(source, call, masks, cover))

        from exemplar_asr.audio.copying import Copier

        wanted = output.suffix.lower() if output else ""
        is_renamed = wanted != Path(name).suffix.lower()
        copier = Copier(source, raw, wanted if is_renamed else "")
        if output is not None and not copier.is_same_format and wanted != copier.ending:
            output = output.with_name(output.name + copier.ending)
            call.on_warning(f"{name}: its format cannot be written, so the copy is {output}")
            check_output(output, inputs, overwrite=overwrite)
        with replacing(output) if output else io.BytesIO() as target:
            copier.write(target, lambda block: _mask(block, masks, cover))
            data = target.getvalue() if isinstance(target, io.BytesIO) else None
    return Redaction(duration, masks, data, copier.ending)


@contextmanager
def _opened(call: Call) -> Iterator[tuple[Any, str, Format | None]]:
    """An array, or a file that can be read again from its start; its name; its format if raw."""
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
            yield source, name, raw
        except AudioError as error:
            raise (
                error if str(error).startswith(name) else type(error)(f"{name}: {error}")
            ) from None


def count_channels(call: Call) -> int:
    with _opened(call) as (source, _, raw):
        return _channels_in(source, call, raw)


def _channels_in(source: Any, call: Call, raw: Format | None) -> int:
    with closing(decode(source, call.sample_rate, raw, Span(0, 0.1))) as blocks:
        return max((block.samples.shape[1] for block in islice(blocks, 1)), default=1)


def _hear(
    model: Model,
    call: Call,
    source: Any,
    name: str,
    raw: Format | None,
    only: int | None,
    options: Options,
) -> list[Channel]:
    def rewound() -> Any:
        if hasattr(source, "seek"):
            source.seek(0)
        return source

    heard: list[Channel] = []
    for number in range(_channels_in(rewound(), call, raw)) if only is None else (only,):
        samples = read_blocks(
            rewound(),
            sample_rate=raw.rate if raw else call.sample_rate,
            encoding=raw and raw.encoding,
            channels=call.channels,
            channel=number,
            offset=call.offset,
            duration=call.duration,
            max_seconds=call.max_seconds,
            name=name,
            on_warning=(lambda _: None) if heard else call.on_warning,
        )
        heard.append(hear_channel(model, call.watch(samples), number, options))
    return heard


def _mask(block: Block, masks: Sequence[Mask], cover: str) -> None:
    origin = round(block.start * block.rate)
    for mask in masks:
        if mask.end > block.start and mask.start < block.end:
            # Times are in whole milliseconds, so the last one of a recording may be cut short.
            end = np.inf if mask.end > block.end - 1e-3 else mask.end
            inside = Span(mask.start, end).trim(block)[:, mask.channel]
            places = max(origin, round(mask.start * block.rate)) + np.arange(len(inside))
            tone = np.sin(2 * np.pi * _TONE_HZ / block.rate * places)
            inside[:] = _TONE_LEVEL * tone if cover == "tone" else 0


def _masked_array(given: np.ndarray, call: Call, masks: Sequence[Mask], cover: str) -> np.ndarray:
    """Of the same shape and type."""
    copy = given.copy()
    rows = copy[:, None] if copy.ndim == 1 else copy.T if len(copy) < copy.shape[1] else copy
    covers = np.full(rows.shape, np.nan, np.float32)
    _mask(Block(covers, call.sample_rate or 0, 0.0), masks, cover)
    bits = 16 if copy.dtype == np.int64 else 8 * copy.dtype.itemsize
    scale = 1 if copy.dtype.kind == "f" else 2.0 ** (bits - 1)
    masked = ~np.isnan(covers)
    rows[masked] = (covers[masked] + (copy.dtype.kind == "u")) * scale
    return copy
