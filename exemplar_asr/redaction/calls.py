"""`find`, `redact` and `audit` on one recording."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from exemplar_asr.audio.span import Block, Span
from exemplar_asr.errors import AudioError, UsageError
from exemplar_asr.files.drafts import replacing
from exemplar_asr.files.outputs import check_output, narrowest_mode
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.redaction.channels import Channel, hear_channel
from exemplar_asr.redaction.finding import find_numbers
from exemplar_asr.redaction.masking import THRESHOLD, choose_masks
from exemplar_asr.redaction.opening import Call, OpenCall, opened
from exemplar_asr.redaction.results import (
    Audit,
    Findings,
    Mask,
    Redaction,
    Review,
    check_finding,
    check_redaction,
)
from exemplar_asr.redaction.review import doubts, review, stretches

_TONE_HZ, _TONE_LEVEL = 1000, 0.05
# Above this threshold most numbers are left audible.
_HIGHEST_THRESHOLD = 0.95
# An audit's threshold, and the briefest stretch that it reports.
_AUDIT_THRESHOLD, _AUDIT_SECONDS = 0.25, 0.1


def find(
    model: Model,
    call: Call,
    channel: int | None,
    options: Options,
    min_digits: int,
    show: str = "all",
) -> Findings:
    check_finding(min_digits, show)
    with opened(call) as recording:
        channels = hear_call(model, recording, channel, options)
    if options.expected is not None:  # A pattern that asks for short numbers gets them.
        min_digits = min(min_digits, options.expected.longest)
    numbers = tuple(
        each.showing(show) for each in find_numbers(model, channels, options, min_digits)
    )
    return Findings(_duration(channels), numbers, _warnings(recording, channels))


def audit(model: Model, call: Call, options: Options) -> Audit:
    """At a lower threshold than `redact`'s, and not relying on the first pass to find speech."""
    with opened(call) as recording:
        channels = hear_call(model, recording, None, options, everything=True)
    found = [*_warnings(recording, channels), *doubts(channels, (), None)]
    for channel in channels:
        is_number = channel.is_number(_AUDIT_THRESHOLD)
        for phrase in channel.phrases:
            is_number[channel.frames(phrase.words[0].start, phrase.words[-1].end)] = True
        found += [
            review(channel, "a number may be audible", start, end)
            for start, end in stretches(channel, is_number, 1.0)
            if end - start >= _AUDIT_SECONDS or channel.presses
        ]
    return Audit(_duration(channels), tuple(sorted(found, key=lambda each: each.start)))


def redact(
    model: Model,
    call: Call,
    output: Path | None,
    options: Options,
    *,
    min_digits: int = 1,
    cover: str = "silence",
    threshold: float | None = None,
    overwrite: bool = False,
) -> Redaction:
    """A copy in a format that cannot be written has another, whose ending is added to its name."""
    threshold = THRESHOLD if threshold is None else threshold
    check_redaction(min_digits, cover, threshold)
    given = getattr(call.source, "name", None) if hasattr(call.source, "read") else call.source
    source = given if isinstance(given, str | os.PathLike) else None
    if output is not None:
        check_output(output, [source, model.path], overwrite=overwrite)
    with opened(call) as recording:
        if threshold > _HIGHEST_THRESHOLD:
            recording.warn(f"a threshold of {threshold:g} leaves numbers audible: use a lower one")
        channels = hear_call(model, recording, None, options)
        masks = tuple(choose_masks(channels, min_digits, threshold))
        duration = _duration(channels)
        to_check = (*_warnings(recording, channels), *doubts(channels, masks, threshold))
        if isinstance(recording.source, np.ndarray):
            if output is not None:
                raise UsageError("output: an array's copy is returned, not written: leave it out")
            copy = _masked_array(recording.source, call, masks, cover)
            return Redaction(duration, masks, copy, review=to_check)

        from exemplar_asr.audio.copying import Copier

        wanted = output.suffix.lower() if output else ""
        is_renamed = wanted != Path(recording.name).suffix.lower()
        copier = Copier(recording.source, recording.raw, wanted if is_renamed else "")
        if output is not None and not copier.is_same_format and wanted != copier.ending:
            output = output.with_name(output.name + copier.ending)
            recording.warn(f"its format cannot be written, so the copy is {output}")
            check_output(output, [source, model.path], overwrite=overwrite)
        with replacing(output, narrowest_mode([source])) if output else io.BytesIO() as target:
            by_track = [[m for m in masks if m.track == t] for t in range(channels[-1].track + 1)]
            copier.write(target, lambda block, track: _mask(block, by_track[track], cover))
            data = target.getvalue() if isinstance(target, io.BytesIO) else None
    return Redaction(duration, masks, data, copier.ending, to_check)


def hear_call(
    model: Model, recording: OpenCall, only: int | None, options: Options, everything: bool = False
) -> list[Channel]:
    """Each channel of each track, or that channel `only`."""
    layout = recording.layout()
    if only is not None and only >= max(layout):
        raise AudioError(f"there is no channel {only}: it has {max(layout)}, counted from 0")
    if recording.call.max_seconds or recording.call.max_samples:
        # Decoding is quick beside recognition, so a recording that is too long is refused first.
        for track in range(len(layout)):
            for _ in recording.blocks(track, 0, len(layout)):
                pass
    return [
        hear_channel(
            model,
            recording.blocks(track, number, len(layout)),
            Channel(number, model.frame_rate, track=track),
            options,
            everything,
        )
        for track, count in enumerate(layout)
        for number in range(count)
        if only in (None, number)
    ]


def _duration(channels: Sequence[Channel]) -> float:
    return round(max(each.duration for each in channels), 3)


def _warnings(recording: OpenCall, channels: Sequence[Channel]) -> tuple[Review, ...]:
    return tuple(Review(warning, 0.0, _duration(channels)) for warning in recording.warnings)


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
