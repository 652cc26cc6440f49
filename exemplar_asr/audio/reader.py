"""The one audio reader: any recording to mono float32 samples at 8 kHz."""

import math
import os
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.format_check import FormatCheck
from exemplar_asr.audio.headerless import USUAL_RATES, Format, encoding_named, format_of_name
from exemplar_asr.audio.mono import Downmix
from exemplar_asr.audio.resample import Resampler, check_rate
from exemplar_asr.audio.sources import Source, decode
from exemplar_asr.audio.span import Blocks, Damage, Span
from exemplar_asr.errors import AudioError, AudioTooLongError, AudioWarning, UsageError

# Manifests round their durations.
_DURATION_SLACK_SECONDS = 0.5
_CHECKED_SECONDS = 600

# A block of no samples, known by its identity, which says that some were lost.
GAP: Floats = np.zeros(0, np.float32)


def read_audio(source: Source, **options: Any) -> Floats:
    """All the samples of a recording at once. The options are those of `read_blocks`."""
    blocks = list(read_blocks(source, **options))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def read_blocks(
    source: Source,
    *,
    sample_rate: float | None = None,
    channel: int | None = None,
    encoding: str | None = None,
    channels: int = 1,
    offset: float = 0.0,
    duration: float | None = None,
    max_seconds: float | None = None,
    max_samples: int | None = None,
    track: int | None = None,
    name: str | None = None,
    on_warning: Callable[[str], None] | None = None,
) -> Iterator[Floats]:
    """A recording in blocks of a few megabytes at most: mono, 8 kHz, without DC offset.

    The format is known by its bytes. `sample_rate` is for arrays and, with `encoding`, for
    headerless samples, which have `channels`; failing those, a PBX's file ending says what they
    are. `channel` counts from 0; without it the channels are mixed. `offset` and `duration` pick a
    stretch, in seconds. Decoding stops with AudioTooLongError once that is longer than
    `max_seconds`, or has more than `max_samples` at its own rate over all its channels. `track`
    counts from 0; without it the first is read. Messages call the recording `name`.

    A file that is damaged, has more tracks or differing channels, or seems to be in another format,
    gives an AudioWarning, or calls `on_warning`, which is safer among threads. If audio is missing
    from its middle, the last block is `GAP`.
    """
    if not 0 <= offset < math.inf or (duration is not None and not duration >= 0):
        raise UsageError("offset and duration must be seconds, and not negative")
    if name is None:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the audio"
    span = Span(offset, math.inf if duration is None else offset + duration)
    limit = math.inf if max_seconds is None else max_seconds
    # Decoding a second past the limit is enough to know that the recording is over it.
    needed = Span(offset, min(span.end, offset + limit + 1), track or 0)
    complaints: list[str] = []
    try:
        check_options(sample_rate, channel, encoding)
        raw, downmix = raw_format(source, name, encoding, sample_rate, channels), Downmix(channel)
        with closing(decode(source, sample_rate, raw, needed)) as blocks:
            watched = _watched(blocks, span, max_samples, track, raw, complaints)
            complaints += yield from _convert(watched, span, downmix, limit)
    except AudioError as error:
        raise type(error)(f"{name}: {error}") from None
    except OSError as error:
        raise AudioError(f"{name}: it cannot be read: {error.strerror or error}") from None
    for complaint in dict.fromkeys(complaints):
        (on_warning or warn)(f"{name}: {complaint}")
    if downmix.hears_two_voices:
        (on_warning or warn)(
            f"{name}: its channels hold different speech, and were averaged: choose a channel"
        )


def warn(message: str) -> None:
    warnings.warn(message, AudioWarning, stacklevel=3)


def check_options(rate: float | None, channel: int | None, encoding: str | None) -> None:
    """Refuse what no recording could make right."""
    if channel is not None and channel < 0:
        raise UsageError(f"channel: there is no channel {channel}: channels are counted from 0")
    if rate is not None:
        check_rate(rate)
    if encoding is not None and encoding_named(encoding) not in USUAL_RATES and rate is None:
        raise UsageError(f"headerless {encoding} audio does not say its sample rate: give it")


def raw_format(
    source: Source, name: str, encoding: str | None, rate: float | None, channels: int = 1
) -> Format | None:
    """What a recording is if it has no header: as the options say, or else as its name does."""
    if encoding is not None:
        encoding = encoding_named(encoding)
        return Format(encoding, rate or USUAL_RATES[encoding], channels)
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    named = format_of_name(os.fspath(path) if isinstance(path, str | os.PathLike) else name)
    return named and Format(named.encoding, rate or named.rate, channels)


def _watched(
    blocks: Blocks,
    span: Span,
    most: int | None,
    track: int | None,
    raw: Format | None,
    complaints: list[str],
) -> Blocks:
    """The same blocks, counted against the limit. What is odd about them joins `complaints`."""
    count, check = 0, raw and (FormatCheck(raw), Resampler(raw.rate))
    while True:
        try:
            block = next(blocks)
        except StopIteration as stop:
            return Damage(stop.value)
        count += span.trim(block).size
        if most is not None and count > most:
            raise AudioTooLongError(
                f"it has more than the limit of {most:,} samples, at {block.rate:g} Hz in "
                f"{block.samples.shape[1]} channels: split it, or export it at 8 or 16 kHz"
            )
        if block.tracks > 1 and track is None and not complaints:
            complaints.append(
                f"only the first of its {block.tracks} audio tracks was heard: `find` hears all"
            )
        if check and block.is_headerless and block.start < _CHECKED_SECONDS:
            mono = np.nan_to_num(block.samples[:, 0]).clip(-1, 1)
            complaints += [f"it {odd}" for odd in [check[0].push(check[1].push(mono))] if odd]
        yield block


def _convert(
    blocks: Blocks, span: Span, downmix: Downmix, limit: float
) -> Generator[Floats, None, list[str]]:
    """Trim, mix and resample. Returns what was wrong with the recording, if anything."""
    rate: float = SAMPLE_RATE
    resampler = Resampler(rate)
    done, reached, given, damaged = span.start, 0.0, 0, Damage.NONE
    while reached < span.end:
        try:
            block = next(blocks)
        except StopIteration as stop:
            damaged = stop.value
            break
        if block.rate != rate:
            yield from _unless_empty(resampler.flush())
            rate, resampler = block.rate, Resampler(block.rate)
        reached = block.end
        # From `done`, since a second decoder starts again on what the first has given.
        samples = Span(done, span.end).trim(block)
        done = max(done, min(reached, span.end))
        if done - span.start > limit + 1e-6:
            raise AudioTooLongError(f"it is longer than the limit of {limit:g} seconds: split it")
        if len(samples):
            given += len(samples) * SAMPLE_RATE / rate >= 1
            yield from _unless_empty(resampler.push(downmix(samples)))
    if not given:
        raise AudioError(_why_no_samples(span, reached))
    yield from _unless_empty(resampler.flush())
    if Damage.GAP in damaged:
        yield GAP
        return ["it is damaged, and some of its audio is lost: digits may be missing"]
    if damaged or (span.end < math.inf and reached + _DURATION_SLACK_SECONDS < span.end):
        cause = "it is cut short or damaged" if damaged else f"it ends before {span.end:g} s"
        return [f"{cause}; using the {done - span.start:.2f} s that could be read"]
    return []


def _unless_empty(samples: Floats) -> list[Floats]:
    return [samples] if len(samples) else []


def _why_no_samples(span: Span, reached: float) -> str:
    if span.start and span.start >= reached:
        return f"the offset of {span.start:g} s is past its end: check the manifest"
    if span.start == span.end:
        return "its duration is given as 0: check the manifest"
    return "it holds no samples: record or copy it again"
