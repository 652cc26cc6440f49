"""What in a recording a person should listen to."""

from collections.abc import Iterator, Sequence

import numpy as np

from exemplar_asr.redaction.channels import Channel
from exemplar_asr.redaction.results import Mask, Review
from exemplar_asr.second_pass.segments import runs_of

# What comes this near to the threshold, for so long, might be a number.
_NEAR_SHARE, _NEAR_SECONDS = 0.6, 0.25
# Of so many seconds of speech on end, the second pass made out less than this share.
_UNCLEAR_SECONDS, _CLEAR_SHARE = 2.0, 0.15
_JOIN_SECONDS = 0.5
# A recording with sound above this level, and less speech than this, may have been misread.
_SOUND_DB, _LEAST_SPEECH_SECONDS = -45, 0.15


def doubts(
    channels: Sequence[Channel], masks: Sequence[Mask], threshold: float | None
) -> list[Review]:
    """About what is left audible. With the masks' `threshold`, about what came near it too."""
    found = [each for channel in channels for each in _doubts(channel, masks, threshold)]
    speech = sum(each.seconds_of(each.speech, 0, each.duration) for each in channels)
    is_loud = any(each.peak_db(0, each.duration) > _SOUND_DB for each in channels)
    if speech < _LEAST_SPEECH_SECONDS and is_loud and not masks:
        found.append(
            Review("it has sound, but no speech was heard", 0.0, round(channels[0].duration, 3))
        )
    return found


def _doubts(channel: Channel, masks: Sequence[Mask], threshold: float | None) -> Iterator[Review]:
    is_audible = np.ones(len(channel.levels), bool)
    for mask in masks:
        if (mask.track, mask.channel) == (channel.track, channel.number):
            is_audible[channel.frames(mask.start, mask.end)] = False
    near = is_audible & (threshold is not None and channel.is_number(_NEAR_SHARE * threshold))
    for start, end in stretches(channel, near, 0.0):
        if end - start >= _NEAR_SECONDS:
            yield review(channel, "speech that might be a number", start, end)
    is_speech = (channel.speech > 127) & is_audible
    for start, end in stretches(channel, is_speech, _JOIN_SECONDS) if channel.passes == 2 else ():
        frames = channel.frames(start, end)
        spoken = is_speech[frames].sum()
        is_long = spoken >= _UNCLEAR_SECONDS * channel.frame_rate
        if is_long and channel.is_clear[frames].sum() < _CLEAR_SHARE * spoken:
            yield review(channel, "speech that could not be made out", start, end)


def stretches(channel: Channel, flags: np.ndarray, gap: float) -> list[tuple[float, float]]:
    """The times of the runs of flagged frames, joined across gaps of up to so many seconds."""
    joined: list[tuple[float, float]] = []
    for first, last in runs_of(flags):
        start, end = first / channel.frame_rate, last / channel.frame_rate
        if joined and start - joined[-1][1] <= gap:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


def review(channel: Channel, reason: str, start: float, end: float) -> Review:
    times = round(start, 3), round(min(end, channel.duration), 3)
    return Review(reason, *times, channel.number, channel.track)
