"""Digit strings from live audio.

The recogniser's own word times say when the speaker has paused, which holds in noise where a level
detector fails. The string is then decoded as a file would be.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.headerless import Format
from exemplar_asr.audio.reader import warn
from exemplar_asr.errors import UsageError
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.endpoints import Waits
from exemplar_asr.pipeline.input import StreamInput
from exemplar_asr.pipeline.keypad import KEYS, Press, ToneDetector
from exemplar_asr.pipeline.listeners import listener_for
from exemplar_asr.transcript import Transcript, Word

# These bound the memory and the work of a stream whose speaker never pauses. With a pattern, a
# string that is cut is refused, so the bound leaves room for the slowest caller.
MAX_STRING_SECONDS = 30.0
MAX_PATTERN_SECONDS = 120.0

# For so long after a string, one that is this much fainter is an echo or a bystander. A model with
# its own `echo_margin_db` uses a little more than that.
_FAINT_SECONDS = 10.0
_FAINT_DB = 25.0
_LIKELY = 0.5
_NOTHING = Transcript("", "", 1.0, 0.0)


class HasModel(Protocol):
    model: Model


class Stream:
    """Turns a stream into transcripts, one for each string, as the speaker pauses.

    Times count from the start of the stream, and a transcript's `duration` is the time at which it
    ends. A string in which no digit is more likely right than wrong is taken for background. The
    results do not depend on how the audio is cut up. A stream is for one thread at a time; any
    number of streams may share a `Recognizer`.

    Args:
        sample_rate, encoding, channels: of the bytes, unless they begin with a WAV header.
        channel: the one to hear; without it the channels are averaged.
        pause, pause_seconds: the pause that ends a string when there is no pattern (1 s).
        complete_seconds: the pause that ends a number which fits and cannot grow (0.4 s).
        incomplete_seconds: the pause that ends one which does not fit yet (5 s).
        noinput_seconds: give a `noinput` after so long without a word (never).
        on_warning: called, in place of an AudioWarning, if the format seems to be wrong.
        options: those of `Recognizer.transcribe`, such as `digits` and `keypad`.

    Raises:
        UsageError: an argument is wrong.
    """

    def __init__(
        self,
        recognizer: HasModel,
        sample_rate: float = SAMPLE_RATE,
        *,
        encoding: str = "s16le",
        channels: int = 1,
        channel: int | None = None,
        pause: float | None = None,
        pause_seconds: float | None = None,
        complete_seconds: float | None = None,
        incomplete_seconds: float | None = None,
        noinput_seconds: float | None = None,
        on_warning: Callable[[str], None] = warn,
        **options: Any,
    ) -> None:
        self._waits = Waits.of(
            pause=pause_seconds if pause is None else pause,
            complete_seconds=complete_seconds,
            incomplete_seconds=incomplete_seconds,
            noinput_seconds=noinput_seconds,
        )
        self._model, given = recognizer.model, Options(**options)
        # The stream finds the tones itself, so that each is found once.
        self._keypad, self._options = bool(given.keypad), given.changed(keypad=None)
        self._free = Options(vocabulary=given.vocabulary)
        self._input = StreamInput(Format(encoding, sample_rate, channels), channel, on_warning)
        self._waiting = np.zeros(0, np.float32)  # Less than a step, at 8 kHz.
        self._heard = self._step = 0
        self._tones = ToneDetector() if self._keypad else None
        self._last_press = Press("", 0, 0)
        self._faint_db, self._faint_until = -math.inf, 0.0
        self._begin()

    @property
    def partial(self) -> tuple[Word, ...]:
        """The words of the string in progress. They may yet change."""
        return tuple(self._listener.rated_words())

    @property
    def bytes_per_second(self) -> float:
        return self._input.bytes_per_second

    @property
    def step_bytes(self) -> int:
        """About how many bytes it takes for anything to change."""
        return math.ceil(self._step / SAMPLE_RATE * self.bytes_per_second)

    @property
    def seconds(self) -> float:
        """How much audio has been taken."""
        return (self._heard + len(self._waiting)) / SAMPLE_RATE

    def feed(self, audio: bytes | np.ndarray) -> list[Transcript]:
        """Take samples, or bytes in the stream's encoding. Returns the strings that ended.

        Raises:
            AudioError: the samples are not finite, or begin with a header that cannot stream.
        """
        self._waiting = np.concatenate([self._waiting, self._input.push(audio)])
        ended: list[Transcript] = []
        while len(self._waiting) >= self._step:
            step, self._waiting = self._waiting[: self._step], self._waiting[self._step :]
            ended += self._hear(step)
            if (transcript := self._ended_string()) is not None:
                ended.append(transcript)
            self._step = self._next_step()
        return ended

    def press(self, key: str) -> list[Transcript]:
        """Take a key that the line reported. It counts only with `keypad`; # ends the string."""
        if not (isinstance(key, str) and len(key) == 1 and key.upper() in KEYS):
            raise UsageError(f"key: {key!r} is not on a keypad; use 0 to 9, * or #")
        if not self._keypad or not self._take(Press(key, self.seconds, self.seconds, False)):
            return []
        ended = self._hear(self._rest(), last=True)
        return [*ended, self._finished()]

    def finish(self) -> Transcript:
        """End the string in progress, which may have no digits. The stream can then go on."""
        self._waiting = np.concatenate([self._waiting, self._input.flush()])
        ended = self._hear(self._rest(), last=True)
        last = self._finished()
        return ended[0] if ended else last

    def _begin(self) -> None:
        now = self._heard / SAMPLE_RATE
        self._listener = listener_for(self._model, self._options, now)
        self._idle_since, self._not_before = now, (0.0, 0.0)
        self._is_a_remainder = False
        self._step = self._next_step()

    def _next_step(self) -> int:
        """In samples. A # and a time-out are due whether or not anyone speaks."""
        step, steps = self._listener.step_seconds, self._listener.idle_steps
        left = self._idle_since + self._waits.noinput - self._heard / SAMPLE_RATE
        return round(SAMPLE_RATE * step * (1 if self._keypad or left < steps * step else steps))

    def _rest(self) -> Floats:
        rest, self._waiting = self._waiting, self._waiting[:0]
        return rest

    def _hear(self, samples: Floats, last: bool = False) -> list[Transcript]:
        """Returns the strings that a tone of # ended."""
        ended = []
        for press in self._tones.push(samples) if self._tones else ():
            if self._take(press):
                before = min(max(0, round(press.start * SAMPLE_RATE) - self._heard), len(samples))
                self._listener.push(samples[:before], last=True)
                self._heard, samples = self._heard + before, samples[before:]
                ended.append(self._finished())
        self._listener.push(samples, last)
        self._heard += len(samples)
        return ended

    def _take(self, press: Press) -> bool:
        """Whether the key ends the string."""
        if press.repeats(self._last_press):
            self._last_press = Press("", 0, 0)
            return False
        self._last_press = press
        self._listener.press(press)
        return press.key == "#"

    def _finished(self) -> Transcript:
        is_echo = bool(self._listener.words) and self._is_faint()
        result = _NOTHING if is_echo else self._listener.decode(self._options)
        result = self._answer(result)
        self._begin()
        return result

    def _ended_string(self) -> Transcript | None:
        listener, now, pattern = self._listener, self._heard / SAMPLE_RATE, self._options.expected
        if not listener.words:
            if now - self._idle_since >= self._waits.noinput and not listener.is_in_a_word:
                return self._answer(_NOTHING)
            return None
        if now - listener.start >= (MAX_PATTERN_SECONDS if pattern else MAX_STRING_SECONDS):
            return self._split(now)
        spoken = listener.words[-1].end
        digits = self._model.inventory.digits_of(word.word for word in listener.words)
        wait = self._waits.first_look(digits, pattern, not listener.awaits_a_word)
        if self._not_before[0] == spoken:
            wait = max(wait, self._not_before[1])
        if now - spoken < wait - 1e-6 or listener.is_in_a_word:
            return None

        free = listener.decode(self._free)
        if not _has_a_likely_digit(free) or self._is_faint():
            self._not_before = spoken, self._waits.pause
            if now - spoken >= self._waits.pause:
                listener.forget()
            return None
        is_free = self._options.given() == self._free.given()
        result = free if is_free else listener.decode(self._options)
        # A digit that only the pattern supplies may be one that the caller has yet to say.
        heard = result if 0 < len(result.digits) <= len(free.digits) else free
        wait = self._waits.after(heard.digits, pattern, heard.confidence >= _LIKELY)
        if now - heard.words[-1].end < wait - 1e-6:
            wait += heard.words[-1].end - spoken
            # A faint last word, which `words` leaves out, may not have been over at an early look.
            is_early = now - spoken < self._waits.pause
            self._not_before = spoken, min(wait, self._waits.pause) if is_early else wait
            return None
        result = self._answer(result)
        listener.forget()
        return result

    def _split(self, now: float) -> Transcript | None:
        """End an endless string at the widest gap in its second half."""
        listener = self._listener
        half = (listener.start + now) / 2
        gaps = [(a.end, b.start) for a, b in pairwise(listener.words) if a.end > half]
        cut = sum(max(gaps, key=lambda gap: gap[1] - gap[0], default=(now, now))) / 2
        result = None
        if _has_a_likely_digit(listener.decode(self._free, cut)):
            result = listener.decode(self._options, cut)
            has_pattern = self._options.expected is not None
            result = self._answer(result.refused() if has_pattern and result.digits else result)
            result, self._is_a_remainder = replace(result, duration=round(cut, 3)), has_pattern
        listener.forget(cut)
        return result

    def _answer(self, result: Transcript) -> Transcript:
        """The result as it is given. A part of a longer string must not pass for a whole number."""
        now = self._heard / SAMPLE_RATE
        if result.heard and self._listener.words:
            margin = self._model.decoder.echo_margin_db
            self._faint_db = self._listener.level() - (margin + 3 if margin else _FAINT_DB)
            self._faint_until = now + _FAINT_SECONDS
        if self._is_a_remainder and result.digits:
            result = result.refused()
        self._idle_since, self._is_a_remainder = now, False
        return result.retimed(lambda time: time, now)

    def _is_faint(self) -> bool:
        listener = self._listener
        return listener.words[0].start < self._faint_until and listener.level() < self._faint_db


def _has_a_likely_digit(transcript: Transcript) -> bool:
    """A call is mostly waiting, and a clatter in it must not pass for the caller's answer."""
    return any(word.confidence >= _LIKELY for word in transcript.words)
