"""Which stretches to hide. It errs on the side of hiding."""

from collections.abc import Iterator, Sequence

import numpy as np

from exemplar_asr.redaction.channels import Channel
from exemplar_asr.redaction.finding import runs_of
from exemplar_asr.redaction.results import Mask

THRESHOLD = 0.5
MARGIN_SECONDS = 0.2

# Posteriors are averaged over so long, and a likely stretch counts one digit for each so long.
_SMOOTHING_SECONDS = 0.18
_DIGIT_SECONDS = 0.35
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
    spans: dict[int, list[tuple[float, float]]] = {channel.number: [] for channel in channels}
    for channel in channels:
        for start, end, digits in _joined(channel, channels, _likely(channel, threshold)):
            if digits < min_digits:
                continue
            spans[channel.number].append((start, end))
            for other in channels:
                if (
                    other is not channel
                    and (delay := _echo(channel, other, start, end)) is not None
                ):
                    spans[other.number].append((start, end + delay))
    masks: list[Mask] = []
    for channel in channels:
        for start, end in sorted(spans[channel.number]):
            start, end = (
                max(0.0, start - MARGIN_SECONDS),
                min(end + MARGIN_SECONDS, channel.duration),
            )
            if masks and masks[-1].channel == channel.number and start <= masks[-1].end:
                start, end = masks[-1].start, max(end, masks.pop().end)
            masks.append(Mask(channel.number, round(start, 3), round(end, 3)))
    return sorted(masks, key=lambda mask: (mask.start, mask.channel))


def _likely(channel: Channel, threshold: float) -> list[_Stretch]:
    """The phrases that were heard, and the rest of what is likely to be a number word."""
    width = 1 | round(_SMOOTHING_SECONDS * channel.frame_rate)
    shares = np.convolve(np.pad(channel.numbers, width // 2), np.ones(width, np.uint16), "valid")
    likely = shares >= threshold * 255 * width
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
    return merged


def _joined(
    channel: Channel, channels: Sequence[Channel], stretches: list[_Stretch]
) -> Iterator[_Stretch]:
    for run in runs_of(channel, channels, [each[:2] for each in stretches], _VOICE_DB):
        starts, ends, digits = zip(*(stretches[place] for place in run), strict=True)
        yield _widened(channel, starts[0], -1), _widened(channel, max(ends), 1), sum(digits)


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
