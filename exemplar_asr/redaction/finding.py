"""From each channel's phrases to whole numbers."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace

from exemplar_asr.decoding.confidence import round_down
from exemplar_asr.decoding.pieces import join_transcripts
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.redaction.channels import Channel
from exemplar_asr.redaction.results import Findings, Number
from exemplar_asr.transcript import Transcript

# Between two groups of one number there is at most so much of each: the speaker's own talk ("um",
# "dash"), the other party's talk ("mm-hm"), time in which nobody speaks, and time in all.
_OWN_TALK_SECONDS = 0.7
_OTHER_TALK_SECONDS = 1.5
_SILENT_SECONDS = 3.0
_GAP_SECONDS = 10.0
# A number this much fainter than one at the same time on another channel is its echo.
_ECHO_DB = 8
# Groups in one voice differ by no more than this. A group may join any of the last few numbers.
_VOICE_DB = 9.0
_OPEN_RUNS = 3

Span = tuple[float, float]


def _belong_together(
    channel: Channel, channels: Sequence[Channel], end: float, start: float
) -> bool:
    """Whether groups that end and start at these times are of one number."""
    if (
        start - end > _GAP_SECONDS
        or channel.seconds_of(channel.talk, end, start) > _OWN_TALK_SECONDS
    ):
        return False
    after = bisect_left(channel.presses, end - 0.1, key=lambda press: press.start)
    if any(
        press.key == "#" and press.start < start for press in channel.presses[after : after + 2]
    ):
        return False
    others = [each for each in channels if each is not channel]
    talk = sum(each.seconds_of(each.talk, end, start) for each in others)
    repeated = sum(each.seconds_of(each.numbers, end, start) for each in others)
    # A repeated group has pauses of its own, and some on each side.
    return talk <= _OTHER_TALK_SECONDS and start - end - talk - 2 * repeated <= _SILENT_SECONDS


def find_numbers(
    model: Model, channels: Sequence[Channel], options: Options, min_digits: int
) -> Findings:
    found = [each for channel in channels for each in _numbers(channel, channels)]
    numbers = []
    for channel, heard in found:
        start, end = heard.words[0].start, heard.words[-1].end
        own = channel.peak_db(start, end)
        is_echo = any(
            other.peak_db(start, end) > own + _ECHO_DB
            and other.seconds_of(other.numbers, start, end)
            > channel.seconds_of(channel.numbers, start, end) / 2
            for other in channels
        )
        fitted = None if is_echo else _fitted(heard, model, options)
        if (
            fitted
            and len(fitted.digits) >= min_digits
            and fitted.confidence >= (options.min_confidence or 0)
        ):
            fields = (fitted.digits, fitted.text, fitted.confidence, fitted.said)
            numbers.append(
                Number(channel.number, start, min(end, round(channel.duration, 3)), *fields)
            )
    numbers.sort(key=lambda number: (number.start, number.channel))
    return Findings(round(max(each.duration for each in channels), 3), tuple(numbers))


def runs_of(
    channel: Channel, channels: Sequence[Channel], spans: Sequence[Span], margin_db: float
) -> list[list[int]]:
    """Which groups, given in order by their times, make each number.

    Groups whose levels differ by more than the margin are in different voices. So a voice in the
    background neither adds to a number nor cuts it in two.
    """
    runs: list[list[int]] = []
    for place, (start, end) in enumerate(spans):
        level = channel.voice_db(start, end)
        for run in runs[: -_OPEN_RUNS - 1 : -1]:
            before = spans[run[-1]]
            if not abs(level - channel.voice_db(*before)) > margin_db and (
                start <= before[1] or _belong_together(channel, channels, before[1], start)
            ):
                run.append(place)
                break
        else:
            runs.append([place])
    return runs


def _numbers(channel: Channel, channels: Sequence[Channel]) -> Iterator[tuple[Channel, Transcript]]:
    phrases = [each for each in channel.phrases if max(w.confidence for w in each.words) >= 0.5]
    spans = [(each.words[0].start, each.words[-1].end) for each in phrases]
    for run in runs_of(channel, channels, spans, _VOICE_DB):
        # The words have their own times.
        yield channel, join_transcripts([replace(phrases[place], duration=0.0) for place in run])


def _fitted(heard: Transcript, model: Model, options: Options) -> Transcript | None:
    """The number if it fits, or else an alternative that fits and is a close call."""
    if (pattern := options.expected) is None or pattern.fits(heard.digits):
        return heard
    discount = math.exp(-model.decoder.pattern_margin)
    for other in heard.alternatives:
        if pattern.fits(other.digits) and other.confidence > discount * heard.confidence:
            rest = discount * (1 - other.confidence)
            text = " ".join(model.inventory.spell(other.digits))
            confidence = round_down(other.confidence / (other.confidence + rest))
            return Transcript(other.digits, text, confidence, 0.0, said=heard.said)
    return None
