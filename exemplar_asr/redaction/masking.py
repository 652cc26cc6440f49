"""Which stretches to hide. It errs on the side of hiding."""

from collections.abc import Iterator, Sequence

import numpy as np

from exemplar_asr.redaction.channels import Channel
from exemplar_asr.redaction.grouping import DICTATION_GAP, USUAL_GAP, runs_of
from exemplar_asr.redaction.results import Mask

THRESHOLD = 0.5
MARGIN_SECONDS = 0.2

# A likely stretch counts one digit for each so long, and at least one if it lasts the second.
_DIGIT_SECONDS, _SHORTEST_SECONDS = 0.35, 0.09
# Beside a number, so much speech that the second pass could not make out is hidden too.
_UNCLEAR_SECONDS = 1.0
# Under this posterior of a number word, the second pass heard none.
_FAINT_POSTERIOR = 0.05
# Wider than that of `find`, so that a digit which trails off is hidden with the rest.
_VOICE_DB = 12.0
_WORD_SECONDS, _PAUSE_SECONDS = 0.8, 0.24
# Another channel has a number's echo if its level follows the number's this well, at some delay.
_ECHO_CORRELATION = 0.35
# It must also rise by this much for each decibel: steady noise may follow a short number by chance.
_ECHO_SLOPE = 0.05
_ECHO_DELAY_SECONDS = 0.6

# Its start, its end, and about how many digits it has.
_Stretch = tuple[float, float, float]


def choose_masks(channels: Sequence[Channel], min_digits: int, threshold: float) -> list[Mask]:
    spans: list[list[tuple[float, float]]] = [[] for _ in channels]
    for channel, own in zip(channels, spans, strict=True):
        for start, end in _numbers(channel, channels, _likely(channel, threshold), min_digits):
            own.append((start, end))
            for other, theirs in zip(channels, spans, strict=True):
                delay = None if other is channel else _echo(channel, other, start, end)
                theirs += [] if delay is None else [(start, end + delay)]
    masks: list[Mask] = []
    for channel, own in zip(channels, spans, strict=True):
        joined: list[tuple[float, float]] = []
        for start, end in sorted(own):
            start, end = (
                max(0.0, start - MARGIN_SECONDS),
                min(end + MARGIN_SECONDS, channel.duration),
            )
            if joined and start <= joined[-1][1]:
                start, end = joined[-1][0], max(end, joined.pop()[1])
            joined.append((start, end))
        masks += [Mask(channel.number, round(a, 3), round(b, 3), channel.track) for a, b in joined]
    return sorted(masks, key=lambda mask: (mask.start, mask.track, mask.channel))


def _likely(channel: Channel, threshold: float) -> list[_Stretch]:
    """The phrases that were heard, and the rest of what is likely to be a number word."""
    likely = channel.is_number(threshold)
    stretches: list[_Stretch] = []
    for phrase in channel.phrases:
        if max(word.confidence for word in phrase.words) >= threshold:
            start, end = phrase.words[0].start, phrase.words[-1].end
            stretches.append((start, end, len(phrase.digits)))
            likely[channel.frames(start, end)] = False
    edges = np.flatnonzero(np.diff(likely, prepend=False, append=False)) / channel.frame_rate
    stretches += [(a, b, (b - a) / _DIGIT_SECONDS) for a, b in edges.reshape(-1, 2).tolist()]
    # A word's faint edge, taken alone, would pass for another voice and cut its number in two.
    merged: list[_Stretch] = []
    for start, end, digits in sorted(stretches):
        if merged and start < merged[-1][1] + 1 / channel.frame_rate:
            start, before, more = merged.pop()
            end, digits = max(end, before), digits + more
        merged.append((start, end, digits))
    return [(a, b, max(digits, b - a >= _SHORTEST_SECONDS)) for a, b, digits in merged]


def _numbers(
    channel: Channel, channels: Sequence[Channel], stretches: list[_Stretch], min_digits: int
) -> Iterator[tuple[float, float]]:
    """Digits are counted over a slow dictation, but only the usual gaps within one are hidden."""
    spans = [each[:2] for each in stretches]
    for chain in runs_of(channel, channels, spans, _VOICE_DB, DICTATION_GAP):
        if (digits := sum(stretches[place][2] for place in chain)) >= min_digits:
            own = [spans[place] for place in chain]
            for run in runs_of(channel, channels, own, _VOICE_DB, USUAL_GAP):
                start, end = own[run[0]][0], max(own[place][1] for place in run)
                if digits >= 2 or not _is_first_pass_alone(channel, start, end):
                    start = _past_the_unclear(channel, start, -1)
                    end = _past_the_unclear(channel, end, 1)
                yield start, end


def _is_first_pass_alone(channel: Channel, start: float, end: float) -> bool:
    """A lone digit that the second pass does not hear is nearly always a syllable of talk."""
    second = channel.second_numbers[channel.frames(start, end)]
    return channel.passes == 2 and bool(second.max(initial=0) < _FAINT_POSTERIOR * 255)


def _past_the_unclear(channel: Channel, time: float, direction: int) -> float:
    """Past the speech beside a number, up to a clearly recognised word or a long pause."""
    widened = _widened(channel, time, direction)
    if channel.passes == 1:
        return widened
    rate = channel.frame_rate
    frames = round(time * rate) + direction * np.arange(1, round(_UNCLEAR_SECONDS * rate))
    frames = frames.clip(0, len(channel.talk) - 1)
    frames = frames[: np.r_[channel.is_clear[frames], True].argmax()]
    spoken = np.flatnonzero(channel.talk[frames].astype(int) + channel.numbers[frames] > 127)
    reach = np.r_[0, spoken + 1][
        np.r_[np.diff(np.r_[0, spoken]) > _WORD_SECONDS * rate, True].argmax()
    ]
    return direction * max(direction * widened, direction * time + int(reach) / rate)


def _widened(channel: Channel, time: float, direction: int) -> float:
    """Past a short word that adjoins a number and has a pause beyond it: it may be a digit too."""
    rate, edge = channel.frame_rate, round(time * channel.frame_rate)
    frames = edge + direction * np.arange(round((_WORD_SECONDS + _PAUSE_SECONDS) * rate))
    frames = frames.clip(0, len(channel.talk) - 1)
    spoken = np.flatnonzero(channel.talk[frames].astype(int) + channel.numbers[frames] > 127)
    places = np.r_[0, spoken, len(frames)]
    pauses = np.flatnonzero(np.diff(places) >= _PAUSE_SECONDS * rate)
    return time + direction * int(places[pauses[0]]) / rate if len(pauses) else time


def _echo(channel: Channel, other: Channel, start: float, end: float) -> float | None:
    """The delay of the stretch's echo on the other channel, if it has one."""
    frames = channel.frames(start - MARGIN_SECONDS, end + MARGIN_SECONDS)
    own = channel.levels[frames].astype(np.float32)
    if not len(own):
        return None
    own = np.maximum(own, own.max() - 25)
    delays = np.arange(round(_ECHO_DELAY_SECONDS * channel.frame_rate))
    places = frames.start + delays[:, None] + np.arange(len(own))
    theirs = other.levels.take(places, mode="clip").astype(np.float32)
    # Where the other party is as loud, the level is of their own voice.
    faint = (theirs < own.max() - 5) & (places < len(other.levels))
    counts = faint.sum(axis=1, keepdims=True)
    ours, theirs = (
        faint * (each - (faint * each).sum(axis=1, keepdims=True) / np.maximum(counts, 1))
        for each in (own, theirs)
    )
    shared, square, their_square = np.sum([ours * theirs, ours**2, theirs**2], axis=2)
    correlations = shared / np.sqrt(square * their_square + 1e-9)
    correlations *= (counts[:, 0] > len(own) // 3) & (shared > _ECHO_SLOPE * square)
    best = int(correlations.argmax())
    return best / channel.frame_rate if correlations[best] > _ECHO_CORRELATION else None
