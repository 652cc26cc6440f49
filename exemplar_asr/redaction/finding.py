"""From each channel's groups of digits to whole numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.decoding.confidence import round_down
from exemplar_asr.decoding.pieces import join_transcripts
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.redaction.channels import Channel
from exemplar_asr.redaction.grouping import (
    DICTATION_GAP,
    UNASKED_GAP,
    USUAL_GAP,
    Gap,
    belong_together,
    runs_of,
)
from exemplar_asr.redaction.results import Number
from exemplar_asr.transcript import Transcript

# A number this much fainter than one at the same time on another channel is its echo.
_ECHO_DB = 8
# Groups in one voice differ by no more than this.
_VOICE_DB = 9.0
# A group of fewer digits than this is seldom a whole number.
_FEWEST_ALONE = 4
# Only a checked number of this length is cut out of a longer string: a short one fits by chance.
_FEWEST_TO_CUT = 12
_PAUSE_SECONDS = 0.25
# What may follow a card with no pause: its expiry, its code, or both. Cards' usual lengths.
_TAIL_LENGTHS, _CARD_LENGTHS = range(3, 11), (16, 15)
_MOST_PARTS = 64
_PARTY_SECONDS = 1.0


def find_numbers(
    model: Model, channels: Sequence[Channel], options: Options, min_digits: int
) -> list[Number]:
    numbers = []
    for channel in channels:
        for heard in _numbers(channel, channels, model, options.expected):
            start, end = heard.words[0].start, min(heard.words[-1].end, round(channel.duration, 3))
            is_wanted = heard.confidence >= (options.min_confidence or 0)
            if (
                is_wanted
                and len(heard.digits) >= min_digits
                and not _is_echo(channel, channels, start, end)
            ):
                fields = (heard.digits, heard.text, heard.confidence, heard.said, channel.track)
                numbers.append(Number(channel.number, start, end, *fields))
    numbers.sort(key=lambda number: (number.start, number.track, number.channel))
    return [
        number
        for place, number in enumerate(numbers)
        if not any(_is_same_sound(number, other) for other in numbers[max(0, place - 4) : place])
    ]


def _is_echo(channel: Channel, channels: Sequence[Channel], start: float, end: float) -> bool:
    own, seconds = channel.peak_db(start, end), channel.seconds_of(channel.numbers, start, end)
    return any(
        other.peak_db(start, end) > own + _ECHO_DB
        and other.seconds_of(other.numbers, start, end) > seconds / 2
        for other in channels
    )


def _is_same_sound(one: Number, other: Number) -> bool:
    """As when a mono call was saved as stereo."""
    return (
        one.digits == other.digits and abs(one.start - other.start) + abs(one.end - other.end) < 0.5
    )


def _numbers(
    channel: Channel, channels: Sequence[Channel], model: Model, pattern: Pattern | None
) -> Iterator[Transcript]:
    groups = [each for each in channel.groups if max(w.confidence for w in each.words) >= 0.5]
    unasked = UNASKED_GAP if _has_a_party(channel, channels) else USUAL_GAP
    for chain in _runs(channel, channels, groups, DICTATION_GAP):
        usual = _runs(channel, channels, chain, USUAL_GAP)
        if pattern is None:
            yield from map(_joined, _slow_ones_joined(usual, channel, channels, unasked))
            continue
        found = [fit for run in usual if (fit := _fitted(_joined(run), model, pattern))]
        yield from found or _dictated(chain, usual, model, pattern)


def _has_a_party(channel: Channel, channels: Sequence[Channel]) -> bool:
    """Whether another channel has talk while this one has no speech."""
    is_quiet = channel.speech < 128
    alone = (
        np.count_nonzero((other.talk[: len(is_quiet)] >= 128) & is_quiet[: len(other.talk)])
        for other in channels
    )
    return bool(max(alone) >= _PARTY_SECONDS * channel.frame_rate)


def _runs(
    channel: Channel, channels: Sequence[Channel], groups: Sequence[Transcript], gap: Gap
) -> list[list[Transcript]]:
    spans = [(each.words[0].start, each.words[-1].end) for each in groups]
    return [[groups[at] for at in run] for run in runs_of(channel, channels, spans, _VOICE_DB, gap)]


def _joined(groups: Sequence[Transcript]) -> Transcript:
    # The words have their own times.
    return join_transcripts([replace(each, duration=0.0) for each in groups])


def _slow_ones_joined(
    runs: list[list[Transcript]], channel: Channel, channels: Sequence[Channel], most: Gap
) -> list[list[Transcript]]:
    """Runs whose groups are too short to be numbers may lie further apart than `most`."""
    joined = runs[:1]
    for before, run in pairwise(runs):
        lengths = (np.mean([len(group.digits) for group in own]) for own in (before, run))
        gap = DICTATION_GAP if max(lengths) < _FEWEST_ALONE else most
        times = before[-1].words[-1].end, run[0].words[0].start
        if belong_together(channel, channels, *times, gap):
            joined[-1] = joined[-1] + run
        else:
            joined.append(run)
    return joined


def _dictated(
    chain: list[Transcript], runs: list[list[Transcript]], model: Model, pattern: Pattern
) -> list[Transcript]:
    """What fits in groups that lie far apart, that were each repeated, or that run on."""
    if len(chain) > _MOST_PARTS:
        return [
            fit
            for run in runs
            if len(run) <= _MOST_PARTS
            for fit in _cut_out(_joined(run), pattern)
        ]
    once = [next(same) for _, same in groupby(chain, lambda each: each.digits)]
    versions = [_joined(chain), *([_joined(once)] if 2 * len(once) <= len(chain) + 2 else [])]
    for whole in versions:
        if fit := _fitted(whole, model, pattern):
            return [fit]
    return next(filter(None, (_cut_out(whole, pattern) for whole in versions)), [])


def _cut_out(heard: Transcript, pattern: Pattern) -> list[Transcript]:
    """A checked or listed number within more digits, such as a card before its expiry.

    It lies between two pauses, or else has a card's usual length and little after it.
    """
    if pattern.check is None and pattern.candidates is None:
        return []
    gaps = (after.start - before.end for before, after in pairwise(heard.words))
    pauses = {0: math.inf, **dict(enumerate(gaps, 1)), len(heard.words): math.inf}
    edges = [place for place, pause in pauses.items() if pause >= _PAUSE_SECONDS]
    spans = [
        (start, start + length)
        for start in edges
        for length in sorted(pattern.lengths)
        if length >= _FEWEST_TO_CUT and start + length <= len(heard.words)
        if start + length in edges
        or (length in _CARD_LENGTHS and len(heard.words) - start - length in _TAIL_LENGTHS)
        if pattern.fits(heard.digits[start : start + length])
    ]
    # One in ten fits by chance, so a usual length counts most, and then the clearest pauses.
    spans.sort(key=lambda s: (s[1] - s[0] != 16, s[1] - s[0] != 15, s[0], -pauses[s[1]]))
    chosen: list[tuple[int, int]] = []
    for start, stop in spans:
        if all(stop <= first or last <= start for first, last in chosen):
            chosen.append((start, stop))
    return [heard.part(start, stop) for start, stop in sorted(chosen)]


def _fitted(heard: Transcript, model: Model, pattern: Pattern) -> Transcript | None:
    """The number if it fits, or else an alternative that fits and is a close call."""
    if pattern.fits(heard.digits):
        return heard
    discount = math.exp(-model.decoder.pattern_margin)
    for other in heard.alternatives:
        if pattern.fits(other.digits) and other.confidence > discount * heard.confidence:
            rest = discount * (1 - other.confidence)
            text = " ".join(model.inventory.spell(other.digits))
            confidence = round_down(other.confidence / (other.confidence + rest))
            return replace(heard, digits=other.digits, text=text, confidence=confidence)
    return None
