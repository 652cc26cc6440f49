"""Digit strings from live audio.

Every `STEP_SECONDS` the recogniser looks at the last few seconds. Its own word times say when the
speaker has paused, which holds in noise where a level detector fails. The whole string is then
decoded once, as a file would be, so the looks decide only where a string starts and ends.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.pcm import decode_pcm, sample_bytes, to_floats
from exemplar_asr.audio.resample import Resampler
from exemplar_asr.patterns.pattern import Pattern, digits_only
from exemplar_asr.errors import AudioError, UsageError
from exemplar_asr.recognizer import Recognizer
from exemplar_asr.transcript import Transcript, Word

STEP_SECONDS = 0.5
PAUSE_SECONDS = 1.0
# Bounds the memory and the work of a stream whose speaker never pauses.
MAX_STRING_SECONDS = 30.0

_WINDOW_SECONDS = 2.0
# A word this near the start of a window lacks context: an earlier look saw it better.
_EDGE_SECONDS = 0.5
# What is kept of the audio before a string.
_LEAD_SECONDS = 2.0
# How many pauses long a gap may be while the pattern has room for more digits.
_PATIENCE = 3
# A model normalises the level of what it is given, so on its own a faint background would sound
# as loud as the speaker. In a file the speaker's level holds it down; here the last string's does,
# for about as long.
_FAINT_DB = 25
_LEVEL_SECONDS = 10.0
_LEVEL_FRAME = SAMPLE_RATE // 50


class Stream:
    """Turns one mono stream into transcripts, one for each string, as the speaker pauses.

    A string ends after `pause` seconds without a digit. With `digits` or `check`, a string that
    could still grow waits three times as long, so a number read in groups stays whole. Times count
    from the start of the stream, and a transcript's `duration` is the time at which it ends.
    A string in which no digit is more likely right than wrong is taken for background.
    The results do not depend on how the audio is cut up. A stream is for one thread at a time;
    any number of streams may share a `Recognizer`.
    """

    def __init__(
        self,
        recognizer: Recognizer,
        sample_rate: float = SAMPLE_RATE,
        *,
        encoding: str = "s16le",
        digits: int | str | tuple[int, int] | None = None,
        check: str | None = None,
        pause: float = PAUSE_SECONDS,
        vocabulary: str | None = None,
    ) -> None:
        if not 0 < pause < math.inf:
            raise UsageError(f"pause: {pause!r} is not a time; use seconds above 0")
        self._recognizer = recognizer
        self._resampler = Resampler(sample_rate)
        self._encoding = encoding
        self._width = sample_bytes(encoding)
        self._digits, self._check = digits, check
        self._pattern = Pattern.parse(digits, check)
        digits_only(vocabulary, recognizer.model.inventory)
        self._vocabulary, self._pause = vocabulary, pause
        self._step = round(STEP_SECONDS * sample_rate)
        self._odd_bytes = b""
        self._waiting = np.zeros(0, np.float32)  # Less than a step, at the caller's rate.
        self._audio = np.zeros(0, np.float32)  # At 8 kHz, from sample `_origin` of the stream.
        self._origin = 0
        self._words: list[Word] = []
        self._spoke_until: float | None = None
        self._patient = False
        self._faint_level = self._faint_until = 0.0

    @property
    def partial(self) -> tuple[Word, ...]:
        """The words of the string in progress. They may yet change."""
        return tuple(self._words)

    def feed(self, audio: bytes | np.ndarray) -> list[Transcript]:
        """Take samples, or bytes in the stream's encoding. Returns the strings that ended."""
        self._waiting = np.concatenate([self._waiting, self._samples(audio)])
        ended = []
        while len(self._waiting) >= self._step:
            step, self._waiting = np.split(self._waiting, [self._step])
            self._audio = np.concatenate([self._audio, self._resampler.push(step)])
            self._look()
            if (transcript := self._ended_string()) is not None:
                ended.append(transcript)
        return ended

    def finish(self) -> Transcript:
        """End the string in progress, which may have no digits. The stream can then go on."""
        rest = [self._resampler.push(self._waiting), self._resampler.flush()]
        self._audio = np.concatenate([self._audio, *rest])
        self._waiting = self._waiting[:0]
        end = self._now
        transcript = self._fitted(self._decode(self._start, end))
        self._restart(end)
        return transcript

    @property
    def _start(self) -> float:
        return self._origin / SAMPLE_RATE

    @property
    def _now(self) -> float:
        return (self._origin + len(self._audio)) / SAMPLE_RATE

    def _samples(self, audio: bytes | np.ndarray) -> Floats:
        if isinstance(audio, bytes | bytearray | memoryview):
            data = self._odd_bytes + bytes(audio)
            self._odd_bytes = data[len(data) - len(data) % self._width :]
            samples = decode_pcm(data, self._encoding)
        elif isinstance(audio, np.ndarray) and audio.ndim == 1 and audio.dtype.kind in "iuf":
            samples = to_floats(audio)
        else:
            raise UsageError("a stream takes bytes or a one-dimensional array: give one channel")
        if not np.isfinite(samples).all():
            raise AudioError("the stream: some samples are NaN or infinite: check its encoding")
        return samples

    def _look(self) -> None:
        """Decode the latest window, and splice its words onto those of earlier looks."""
        start = max(self._start, self._now - _WINDOW_SECONDS)
        seen = self._decode(start, self._now).words
        trusted = start + _EDGE_SECONDS if start > self._start else start
        kept = [word for word in self._words if _middle(word) < trusted]
        after = max(trusted - _EDGE_SECONDS / 2, kept[-1].end if kept else 0.0)
        fresh = [word for word in seen if _middle(word) >= after]
        self._words = kept + fresh
        if fresh and fresh[-1].end > (self._spoke_until or 0.0):
            self._spoke_until, self._patient = fresh[-1].end, False

    def _ended_string(self) -> Transcript | None:
        now = self._now
        if self._spoke_until is None:
            self._forget(now - _LEAD_SECONDS)
            return None
        if now - self._start >= MAX_STRING_SECONDS:
            return self._split()
        if now - self._spoke_until < self._pause * (_PATIENCE if self._patient else 1):
            return None
        whole = self._decode(self._start, now)
        self._words = list(whole.words)
        if not _has_a_likely_digit(whole):  # A look was fooled.
            self._restart(now - _LEAD_SECONDS)
            return None
        self._spoke_until = whole.words[-1].end
        longest = 0 if self._pattern is None else self._pattern.longest or math.inf
        self._patient = len(whole.words) < longest
        if now - self._spoke_until < self._pause * (_PATIENCE if self._patient else 1):
            return None
        transcript = self._fitted(whole)
        self._note_level(whole.words)
        # The next string may have begun, too lately for a look to know.
        self._restart(max(now - _EDGE_SECONDS, (self._spoke_until + now) / 2))
        return transcript

    def _split(self) -> Transcript | None:
        """End an endless string at the widest gap in its second half."""
        half = self._now - MAX_STRING_SECONDS / 2
        gaps = [(a.end, b.start) for a, b in pairwise(self._words) if a.end > half]
        widest = max(gaps, key=lambda gap: gap[1] - gap[0], default=(self._now, self._now))
        cut = sum(widest) / 2
        rest = [word for word in self._words if _middle(word) > cut]
        head = self._decode(self._start, cut)
        transcript = self._fitted(head) if _has_a_likely_digit(head) else None
        self._restart(cut)
        if rest:
            self._words, self._spoke_until = rest, rest[-1].end
        return transcript

    def _fitted(self, free: Transcript) -> Transcript:
        """Apply the pattern, but never force it on audio in which nothing was heard."""
        if self._pattern is None or not free.words:
            return free
        return self._decode(self._start, free.duration, fit=True)

    def _decode(self, start: float, end: float, fit: bool = False) -> Transcript:
        samples = self._between(start, end)
        if not len(samples) or (end < self._faint_until and _level(samples) < self._faint_level):
            return Transcript("", "", 1.0, end)
        digits, check = (self._digits, self._check) if fit else (None, None)
        heard = self._recognizer.transcribe(
            samples, SAMPLE_RATE, digits, check, vocabulary=self._vocabulary
        )
        words = tuple(
            replace(word, start=round(start + word.start, 3), end=round(start + word.end, 3))
            for word in heard.words
        )
        return replace(heard, words=words, duration=end)

    def _note_level(self, words: tuple[Word, ...]) -> None:
        # The median, so that a bang that passed for a digit does not deafen the stream.
        level = float(np.median([_level(self._between(word.start, word.end)) for word in words]))
        self._faint_level = level * 10 ** (-_FAINT_DB / 20)
        self._faint_until = self._now + _LEVEL_SECONDS

    def _between(self, start: float, end: float) -> Floats:
        return self._audio[self._index(start) : self._index(end)]

    def _index(self, time: float) -> int:
        return max(0, round(time * SAMPLE_RATE) - self._origin)

    def _forget(self, before: float) -> None:
        count = self._index(before)
        self._audio, self._origin = self._audio[count:], self._origin + count

    def _restart(self, time: float) -> None:
        self._forget(time)
        self._words, self._spoke_until, self._patient = [], None, False


def _has_a_likely_digit(transcript: Transcript) -> bool:
    """A call is mostly waiting, and a clatter in it must not pass for the caller's answer."""
    return any(word.confidence >= 0.5 for word in transcript.words)


def _level(samples: Floats) -> float:
    """The amplitude of the loudest 20 ms, without any DC offset."""
    whole = len(samples) - len(samples) % _LEVEL_FRAME
    return float(samples[:whole].reshape(-1, _LEVEL_FRAME).std(axis=1).max(initial=0.0))


def _middle(word: Word) -> float:
    return (word.start + word.end) / 2
