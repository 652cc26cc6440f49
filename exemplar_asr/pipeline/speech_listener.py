"""A listener for two passes: it keeps the audio, and follows all speech, not only numbers."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from exemplar_asr.decoding.echo import FAINT_DB
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.keypad import KeyedFrames
from exemplar_asr.pipeline.listeners import IncrementalListener
from exemplar_asr.second_pass.segments import is_speech, runs_of, speech_posteriors

# Speech this far below the caller's, or this brief, does not hold the line. Talk beside a number
# is held to a stricter level than number words are, since any crowd gives some.
_TALK_DB = 8.0
_BRIEF_SECONDS = 0.12
# So long after the last speech, a pause has begun.
_PAUSE_SECONDS = 0.08


class SpeechListener(IncrementalListener):
    """`spoken_until` is the time at which the caller last spoke or pressed a key, if ever."""

    def __init__(self, model: Model, options: Options, start: float) -> None:
        self._posteriors = np.zeros(0, np.float32)
        self._speech: list[tuple[int, int, float]] = []
        super().__init__(model, options, start, keeps_audio=True)

    @property
    def spoken_until(self) -> float | None:
        ends = [self._time(end - 1e-3) for _, end, _ in self._speech[-1:]]
        ends += [word.end for word in self.words[-1:]]
        return round(max(ends), 3) if ends else None

    @property
    def is_in_a_pause(self) -> bool:
        last = self._speech[-1][1] if self._speech else 0
        is_quiet = len(self._levels) - last >= _PAUSE_SECONDS * self._rate
        return is_quiet and not self.is_in_a_word

    @property
    def idle_steps(self) -> int:
        return 1 if self._speech else super().idle_steps

    @property
    def onset(self) -> float:
        return super().onset if self.words else self._time(self._speech[0][0])

    def level(self) -> float:
        return super().level() if self.words else max(peak for _, _, peak in self._speech)

    def snapshot(self, until: float | None) -> tuple[Frames, Callable[[float], float]]:
        """The frames so far, and the function from their times to the stream's.

        The audio of the look-ahead is added as a pause, so the margin after the speech is whole.
        """
        frames = self._frames()[: self._frame_at(until)]
        if until is None:
            frames = Frames.joined([frames, self._scorer.look_ahead_as_a_pause()])
        return frames, partial(_time_of, copy(self._keyed), self._first / self._rate)

    def _is_idle(self) -> bool:
        return super()._is_idle() and not self._speech

    def _last_spoken_frame(self) -> int:
        return max(super()._last_spoken_frame(), *(end for _, end, _ in self._runs()), 0)

    def _begin(self, frames: Frames) -> None:
        self._posteriors = np.zeros(0, np.float32)
        super()._begin(frames)

    def _extend(self, frames: Frames) -> None:
        super()._extend(frames)
        posteriors = speech_posteriors(frames.scores, self._model.inventory)
        self._posteriors = np.concatenate([self._posteriors, posteriors])
        runs = [run for run in self._runs() if run[1] - run[0] >= _BRIEF_SECONDS * self._rate]
        peaks = [peak for _, _, peak in runs if not math.isnan(peak)]
        is_number = self.words and self._is_for_digits and not math.isnan(self._caller_db)
        least = self._caller_db - _TALK_DB if is_number else max(peaks, default=0) - FAINT_DB
        self._speech = [run for run in runs if not run[2] < least]

    def _runs(self) -> list[tuple[int, int, float]]:
        """Each run of speech: its frames, and its peak level, which is NaN if it has a key."""
        speech = is_speech(self._posteriors, self._levels, self._rate)
        runs = runs_of(speech | np.isnan(self._levels))
        return [(start, end, float(self._levels[start:end].max())) for start, end in runs]


def _time_of(keyed: KeyedFrames, origin: float, seconds: float) -> float:
    return keyed.time_of(origin + seconds)
