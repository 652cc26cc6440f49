"""What a stream asks of a model: the words so far, and the transcript of the string in progress."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import Protocol

import numpy as np

from exemplar_asr.answers.vocabulary.grammar import END
from exemplar_asr.answers.vocabulary.readings import timed_digits
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.decoding.constraints import answer
from exemplar_asr.decoding.echo import FAINT_DB, Voices
from exemplar_asr.decoding.frames import Frames, frame_levels, silent_scores
from exemplar_asr.decoding.viterbi import BestPath, TimedArc, Viterbi
from exemplar_asr.decoding.wordings import WordingDecoder, WordingSearch, word_share
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.keypad import KeyedFrames, Press
from exemplar_asr.pipeline.recording import transcribe_recording
from exemplar_asr.pipeline.scheduling import Resumable
from exemplar_asr.pipeline.scoring import FrameScorer, Scoring
from exemplar_asr.transcript import Transcript, Word

# What is kept of the audio before a string.
_LEAD_SECONDS = 2.0


class Listener(Protocol):
    """Times are seconds of the stream. `words` has a digit word for each digit so far."""

    step_seconds: float
    words: list[Word]

    @property
    def start(self) -> float:
        """Of the audio that is held."""
        ...

    @property
    def onset(self) -> float:
        """When the string in progress began."""
        ...

    @property
    def is_in_a_word(self) -> bool: ...

    @property
    def awaits_a_word(self) -> bool:
        """Whether the last word, such as "twenty" or "double", may be completed by another."""
        ...

    @property
    def idle_steps(self) -> int:
        """How many steps may be taken as one, which costs less, and yet delay no answer."""
        ...

    def pushing(self, samples: Floats, last: bool = False) -> Resumable[None]: ...

    def press(self, press: Press) -> None: ...

    def rated_words(self) -> list[Word]:
        """`words`, each with a rough confidence."""
        ...

    def level(self) -> float:
        """The median over the words of their peaks, in decibels; NaN if one is a key."""
        ...

    def decode(self, options: Options, until: float | None = None) -> Transcript: ...

    def forget(self, until: float | None = None) -> None:
        """Begin a new string, at that time or else after the words so far."""
        ...


def listener_for(model: Model, options: Options, start: float) -> Listener:
    is_incremental = model.is_causal and model.decoder.search == "wordings"
    return (IncrementalListener if is_incremental else WindowedListener)(model, options, start)


class IncrementalListener:
    """Each frame is scored once and extends one Viterbi search. Sums are taken when asked for."""

    # Four steps of the network, which fill a tile of its matrix products.
    step_seconds = 0.16
    _searched: WordingSearch | None
    _rated: tuple[tuple[list[TimedArc], list[Word]], list[Word]]

    def __init__(
        self, model: Model, options: Options, start: float, keeps_audio: bool = False
    ) -> None:
        self._model, self._rate = model, model.frame_rate
        self._is_for_digits = options.kind == "digits"
        digits_only = options.digits_only(model.inventory)
        self._decoder = WordingDecoder(model.inventory, model.decoder, self._rate, digits_only)
        self._scorer = FrameScorer(model, keeps_audio)
        self._keyed = KeyedFrames(model.inventory, self._rate, start, options.kind == "amount")
        self._first = 0
        self._begin(Frames.of(silent_scores(0, model.inventory)))

    @property
    def start(self) -> float:
        return self._time(0)

    @property
    def onset(self) -> float:
        return self.words[0].start

    @property
    def is_in_a_word(self) -> bool:
        if not self._search.is_in_a_word:
            return False
        latest = self._levels[-round(self.step_seconds * self._rate) :]
        return not latest.max() < self._caller_db - 2 * FAINT_DB

    @property
    def awaits_a_word(self) -> bool:
        words, entries = self._path.words, self._model.inventory.entries
        is_open = any(each.arc.word == END for each in self._path.segments)
        return is_open or (bool(words) and entries[words[-1].arc.word].value is None)

    @property
    def idle_steps(self) -> int:
        """A word that has not begun is not over, and followed by a pause, within two steps."""
        return 1 if self._heard or self._search.is_in_a_word else 2

    def pushing(self, samples: Floats, last: bool = False) -> Resumable[None]:
        yield (scoring := Scoring(self._scorer, samples, last))
        self._extend(self._keyed.mix(scoring.frames(), last))
        lead = round(_LEAD_SECONDS * self._rate)
        if self._search.frames > 4 * lead and self._is_idle():
            self._drop(self._search.frames - lead)

    def press(self, press: Press) -> None:
        self._keyed.add(press)

    def rated_words(self) -> list[Word]:
        """The confidence is the mean posterior of the states of the word as it was said."""
        if self._rated[0] != (words := self._path.words, self.words):
            said = (next(w for w in words if w.end >= end - 1e-6) for _, _, end in self._digits)
            shares = map(self._share, said)
            rated = [replace(w, confidence=s) for w, s in zip(self.words, shares, strict=True)]
            self._rated = (words, self.words), rated
        return self._rated[1]

    def level(self) -> float:
        voices, levels = self._voices(), self._levels
        loud = [word for word in self._path.words if not voices.is_faint(word)]
        return float(np.median([levels[word.start : word.end].max() for word in loud]))

    def decode(self, options: Options, until: float | None = None) -> Transcript:
        model, frames = self._model, self._frames()[: self._frame_at(until)]
        if self._searched is None or len(self._searched.logs) != len(frames):
            path = self._path if len(frames) == self._search.frames else None
            self._searched = self._decoder.search(frames, known=path)
        least = options.min_confidence or 0.0
        result = answer(self._searched, options.expected, model.decoder, least)
        return result.retimed(lambda time: self._time(time * self._rate), np.inf)

    def forget(self, until: float | None = None) -> None:
        self._drop(self._last_spoken_frame() if until is None else self._frame_at(until))

    def _share(self, word: TimedArc) -> float:
        if word not in self._shares:
            share = word_share(self._frames().scores, word, self._model.inventory)
            self._shares[word] = round(min(share, 1.0), 4)
        return self._shares[word]

    def _is_idle(self) -> bool:
        return not (self._path.words and self._path.digits)

    def _last_spoken_frame(self) -> int:
        return max((word.end for word in self._path.words), default=0)

    def _voices(self) -> Voices:
        margin = self._model.decoder.echo_margin_db
        return Voices(self._path.words if margin else (), self._levels, margin, self._rate)

    def _drop(self, count: int) -> None:
        self._first += count
        self._begin(self._frames()[count:])

    def _begin(self, frames: Frames) -> None:
        self._search = Viterbi(self._decoder.graph)
        self._held: list[Frames] = []
        self._levels = frames.levels[:0]
        self._path = BestPath([], 0.0)
        self._searched = None
        self._caller_db = math.nan
        self._heard: list[tuple[str, float, float]] = []
        self._digits: list[tuple[str, float, float]] = []
        self.words: list[Word] = []
        self._shares: dict[TimedArc, float] = {}
        self._rated = ([], []), []
        self._extend(frames)

    def _extend(self, frames: Frames) -> None:
        self._held.append(frames)
        self._levels = np.concatenate([self._levels, frames.levels])
        self._search.push(self._decoder.logs(frames.scores))
        self._path = self._search.path()
        heard = timed_digits(self._path.segments, self._model.inventory)
        if heard != self._heard:
            self._heard, self._digits = heard, self._without_faint(heard)
            self.words = [
                Word(
                    word, round(self._time(start + 1e-3), 3), round(self._time(end - 1e-3), 3), 0.0
                )
                for word, start, end in self._digits
            ]

    def _without_faint(
        self, digits: list[tuple[str, float, float]]
    ) -> list[tuple[str, float, float]]:
        voices = self._voices()
        self._caller_db, faint = voices.caller_db, [*filter(voices.is_faint, self._path.words)]
        return [d for d in digits if not any(w.start <= d[1] and d[2] <= w.end for w in faint)]

    def _frames(self) -> Frames:
        self._held = [Frames.joined(self._held)]
        return self._held[0]

    def _time(self, frame: float) -> float:
        return self._keyed.time_of((self._first + frame) / self._rate)

    def _frame_at(self, time: float | None) -> int:
        frames = range(self._search.frames)
        return len(frames) if time is None else bisect_left(frames, time, key=self._time)


class WindowedListener:
    """For a model that needs a whole recording: each step decodes the last seconds as one."""

    step_seconds = 0.5
    is_in_a_word = awaits_a_word = False
    idle_steps = 1

    _WINDOW_SECONDS = 2.0
    # A word this near the start of a window lacks context: an earlier window had it better.
    _EDGE_SECONDS = 0.5

    def __init__(self, model: Model, options: Options, start: float) -> None:
        self._model, self._free = model, Options(vocabulary=options.vocabulary, passes=1)
        self._audio = np.zeros(0, np.float32)
        self._origin = round(start * SAMPLE_RATE)
        self._presses: list[Press] = []
        self.words: list[Word] = []

    @property
    def start(self) -> float:
        return self._origin / SAMPLE_RATE

    @property
    def onset(self) -> float:
        return self.words[0].start

    @property
    def _now(self) -> float:
        return self.start + len(self._audio) / SAMPLE_RATE

    def pushing(self, samples: Floats, last: bool = False) -> Resumable[None]:
        """The latest window's words are spliced onto those of earlier ones."""
        yield from ()
        self._audio = np.concatenate([self._audio, samples])
        start, edge = max(self.start, self._now - self._WINDOW_SECONDS), self._EDGE_SECONDS
        seen = self._between(self._free, start, self._now).words
        context_end = start + edge if start > self.start else start
        kept = [word for word in self.words if _middle(word) < context_end]
        after = max(context_end - edge / 2, kept[-1].end if kept else 0.0)
        self.words = kept + [word for word in seen if _middle(word) >= after]
        if not self.words:
            self.forget(self._now - _LEAD_SECONDS)

    def press(self, press: Press) -> None:
        self._presses.append(press)

    def rated_words(self) -> list[Word]:
        return self.words

    def level(self) -> float:
        if self._presses:
            return np.nan
        stretches = (self._audio[self._index(w.start) : self._index(w.end)] for w in self.words)
        return float(np.median([frame_levels(each, 50).max(initial=-200) for each in stretches]))

    def decode(self, options: Options, until: float | None = None) -> Transcript:
        return self._between(options, self.start, self._now if until is None else until)

    def forget(self, until: float | None = None) -> None:
        if until is None:  # The next string may have begun, too lately for a window to show it.
            spoken = self.words[-1].end if self.words else self.start
            until = max(self._now - self._EDGE_SECONDS, (spoken + self._now) / 2)
        count = min(self._index(until), len(self._audio))
        self._audio, self._origin = self._audio[count:], self._origin + count
        self._presses = [press for press in self._presses if press.start >= until]
        self.words = [word for word in self.words if _middle(word) > until]

    def _between(self, options: Options, start: float, end: float) -> Transcript:
        presses = [
            replace(press, start=press.start - start, end=press.end - start)
            for press in self._presses
            if start <= press.start <= end
        ]
        samples = self._audio[self._index(start) : self._index(end)]
        heard = transcribe_recording(self._model, [samples], options, presses)
        return heard.retimed(lambda time: start + time, np.inf)

    def _index(self, time: float) -> int:
        return max(0, round(time * SAMPLE_RATE) - self._origin)


def _middle(word: Word) -> float:
    return (word.start + word.end) / 2
