"""Which audio the second pass hears: where the first heard speech, cut at pauses."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.decoding.frames import Frames

# Speech is where the posterior of a pause, averaged over so long, falls below one half or so.
_SMOOTHING_SECONDS, _SPEECH_POSTERIOR = 0.1, 0.4
# The first pass is trained to take a bystander's talk for noise, and now and then takes a caller's.
# So far less will do for a sound that stands so far above the quietest frame so near it.
_CLEAR_POSTERIOR, _CLEAR_DB, _NEAR_SECONDS = 0.03, 25.0, 0.6
MARGIN_SECONDS = 0.3
# A shorter pause than this is heard whole. Of a longer one, only the margins are.
_PAUSE_SECONDS = 0.9
# Stretches are heard together up to this length, if they are in one voice as far as level tells.
_LONGEST_SECONDS = 16.0
VOICE_DB = 10.0
_LEVEL_QUANTILE = 0.8
# Within a stretch, so much speech so far below the caller is an echo, and is cut out. Its loudest
# frames may come nearer. The caller's own words fade for so long at its edges.
_ECHO_SECONDS, _ECHO_DB, _ECHO_PEAK_DB, _FADE_SECONDS = 0.5, 15.0, 10.0, 0.15
# An echo may be far longer than the answer. So a lone caller's level is at most so far below what
# the loudest speech reaches for so long.
_CREST_DB, _CREST_SECONDS = 3.0, 0.2

Span = tuple[int, int]


@dataclass(frozen=True)
class Segment:
    """Spans of frames that the second pass hears end to end, margins included; or one key.

    `level_db` is that of the speech, and NaN for a key.
    `echoes` are the spans of far fainter speech that were cut out of it.
    """

    spans: tuple[Span, ...]
    level_db: float
    echoes: tuple[Span, ...] = ()

    @property
    def is_a_key(self) -> bool:
        return math.isnan(self.level_db)

    @cached_property
    def rows(self) -> Ints:
        """The numbers of its frames."""
        return np.concatenate([np.arange(*span) for span in self.spans])

    @property
    def whole(self) -> slice:
        """From its first frame to its last, with the pauses between."""
        return slice(self.spans[0][0], self.spans[-1][1])


def speech_posteriors(scores: Floats, inventory: Inventory) -> Floats:
    """For each frame, the posterior of a number word or of talk."""
    return np.asarray(1 - np.exp(scores[:, [inventory.silence, inventory.noise]]).sum(axis=1))


def is_speech(posteriors: Floats, levels: Floats, frame_rate: float) -> np.ndarray:
    width = 1 | round(_SMOOTHING_SECONDS * frame_rate)
    sums = np.convolve(posteriors, np.ones(width)) if len(posteriors) else posteriors
    means = sums[width // 2 :][: len(posteriors)] / width
    speech = means > _SPEECH_POSTERIOR
    doubtful = np.flatnonzero(~speech & (means > _CLEAR_POSTERIOR))
    reach = round(_NEAR_SECONDS * frame_rate)
    near = np.take(levels, doubtful[:, None] + np.arange(-reach, reach + 1), mode="clip")
    speech[doubtful] = levels[doubtful] > near.min(axis=1) + _CLEAR_DB
    return speech


def runs_of(flags: np.ndarray) -> list[Span]:
    bounded = np.zeros(len(flags) + 2, bool)
    bounded[1:-1] = flags
    edges = (bounded[1:] != bounded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def segments_of(
    frames: Frames, inventory: Inventory, frame_rate: float, together: bool = True
) -> list[Segment]:
    """In order. Without `together`, each stretch between long pauses is heard by itself."""
    is_key, segments = np.isnan(frames.levels), list[Segment]()
    posteriors = speech_posteriors(frames.scores, inventory)
    for start, stop in runs_of(~is_key):
        speech = np.zeros(len(frames), bool)
        speech[start:stop] = is_speech(
            posteriors[start:stop], frames.levels[start:stop], frame_rate
        )
        own: list[Segment] = []
        for first, last in _stretches(speech, posteriors, frame_rate, start, stop):
            levels, is_spoken = frames.levels[first:last], speech[first:last]
            is_echo = _echoes(levels, is_spoken, frame_rate, together)
            level_db = _level(levels[is_spoken & ~is_echo])
            kept, cut = (
                tuple((first + a, first + b) for a, b in runs_of(each))
                for each in (~is_echo, is_echo)
            )
            new = Segment(kept, level_db, cut)
            if together and own and _fit_together(own[-1], new, frame_rate):
                old = own.pop()
                new = Segment(old.spans + kept, max(old.level_db, level_db), old.echoes + cut)
            own.append(new)
        segments += own
    segments += [Segment((span,), math.nan) for span in runs_of(is_key)]
    return sorted(segments, key=lambda segment: segment.spans)


def _level(levels: Floats, most_frames: float = math.inf) -> float:
    """What the loudest fifth of the frames reach, or the loudest `most_frames` if that is fewer."""
    return float(np.quantile(levels, max(_LEVEL_QUANTILE, 1 - most_frames / len(levels))))


def _echoes(levels: Floats, speech: np.ndarray, frame_rate: float, one_caller: bool) -> np.ndarray:
    """Flags the faint runs that have speech, but for the edges where a loud word fades."""
    caller_db = _level(levels[speech])
    if one_caller:
        caller_db = max(caller_db, _level(levels[speech], _CREST_SECONDS * frame_rate) - _CREST_DB)
    is_echo, edge = np.zeros(len(levels), bool), round(_FADE_SECONDS * frame_rate)
    for start, stop in runs_of(levels < caller_db - _ECHO_PEAK_DB):
        start, stop = start + edge * (start > 0), max(stop - edge * (stop < len(levels)), 0)
        spoken = levels[start:stop][speech[start:stop]]
        if len(spoken) >= _ECHO_SECONDS * frame_rate and _level(spoken) < caller_db - _ECHO_DB:
            is_echo[start:stop] = True
    return is_echo


def _fit_together(old: Segment, new: Segment, frame_rate: float) -> bool:
    is_short = len(old.rows) + len(new.rows) <= _LONGEST_SECONDS * frame_rate
    return is_short and abs(old.level_db - new.level_db) <= VOICE_DB


def _stretches(
    speech: np.ndarray, posteriors: Floats, frame_rate: float, start: int, stop: int
) -> Iterator[Span]:
    """With their margins, within `start` and `stop`. Each has some speech."""
    margin, longest = round(MARGIN_SECONDS * frame_rate), round(_LONGEST_SECONDS * frame_rate)
    joined: list[Span] = []
    for first, last in runs_of(speech):
        if joined and first - joined[-1][1] < _PAUSE_SECONDS * frame_rate:
            first = joined.pop()[0]
        joined.append((first, last))
    for first, last in joined:
        first, last = max(first - margin, start), min(last + margin, stop)
        while last - first > longest:
            cut = first + _best_cut(
                posteriors[first : min(first + longest, last - 2 * margin)], margin
            )
            yield first, cut
            first = cut
        yield first, last


def _best_cut(posteriors: Floats, width: int) -> int:
    """The middle of the clearest pause in the second half."""
    half = len(posteriors) // 2
    sums = np.convolve(posteriors[half:], np.hanning(width + 2)[1:-1], "valid")
    return half + int(sums.argmin()) + width // 2
