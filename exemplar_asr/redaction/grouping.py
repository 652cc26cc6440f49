"""Which groups of digits on a channel are parts of one number."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from exemplar_asr.redaction.channels import Channel


class Gap(NamedTuple):
    """The most seconds between two groups of one number: of the speaker's own talk ("um", "dash"),
    of the other party's talk ("mm-hm"), in which nobody speaks, and in all."""

    own_talk: float
    other_talk: float
    silence: float
    total: float


USUAL_GAP = Gap(0.7, 1.5, 3.0, 10.0)
# For groups that make no number by themselves, as when a caller dictates slowly.
DICTATION_GAP = Gap(2.0, 4.0, 6.0, 15.0)
# Where the other party is recorded too, a second number would have been asked for.
UNASKED_GAP = Gap(0.7, 1.5, 6.0, 7.0)
# A group may join any of the last few numbers.
_OPEN_RUNS = 3

Span = tuple[float, float]


def belong_together(
    channel: Channel, channels: Sequence[Channel], end: float, start: float, most: Gap
) -> bool:
    """Whether groups that end and start at these times are of one number."""
    if start - end > most.total or channel.seconds_of(channel.talk, end, start) > most.own_talk:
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
    return talk <= most.other_talk and start - end - talk - 2 * repeated <= most.silence


def runs_of(
    channel: Channel,
    channels: Sequence[Channel],
    spans: Sequence[Span],
    margin_db: float,
    most: Gap,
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
                start <= before[1] or belong_together(channel, channels, before[1], start, most)
            ):
                run.append(place)
                break
        else:
            runs.append([place])
    return runs
