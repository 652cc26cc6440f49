"""When a live answer has ended, by the first pass's words, and what its result is.

The recogniser's own word times say when the speaker has paused, which holds in noise where a level
detector fails. The string is then decoded as a file would be.
"""

import math
from dataclasses import replace
from itertools import pairwise

from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.listeners import Listener, listener_for
from exemplar_asr.pipeline.scheduling import Resumable
from exemplar_asr.pipeline.waits import Waits
from exemplar_asr.transcript import Transcript

# These bound the memory and the work of a stream whose speaker never pauses. With a pattern, a
# string that is cut is refused, so the bound leaves room for the slowest caller.
MAX_STRING_SECONDS = 30.0
MAX_PATTERN_SECONDS = 120.0
LIKELY = 0.5

# For so long after a string, one that is this much fainter is an echo or a bystander. A model with
# its own `echo_margin_db` uses a little more than that.
_FAINT_SECONDS = 10.0
_FAINT_DB = 25.0


class Endpointer:
    """Times are seconds of the stream. Give the audio to the `listener`, then ask this."""

    listener: Listener

    def __init__(self, model: Model, options: Options, waits: Waits, now: float) -> None:
        self._model, self._options, self._waits = model, options, waits
        self._free = Options(vocabulary=options.vocabulary, passes=1)
        self._first_options = (
            options.changed(passes=1) if options.is_for_digits_alone else self._free
        )
        self._faint_db, self._faint_until = -math.inf, 0.0
        self.last_pause = 0.0
        self.begin(now)

    def begin(self, now: float) -> None:
        """Start afresh, with nothing heard."""
        self.listener = self._new_listener(now)
        self._idle_since, self._not_before = now, (0.0, 0.0)
        self._is_a_remainder = False

    def seconds_to_time_out(self, now: float) -> float:
        return self._idle_since + self._waits.noinput - now

    @property
    def is_busy(self) -> bool:
        """Whether an answer is in progress."""
        return bool(self.listener.words)

    def finished(self, now: float) -> Resumable[Transcript]:
        """End the string in progress, whatever it has."""
        is_echo = self.is_busy and self._is_faint()
        result = self._nothing() if is_echo else (yield from self._decoded())
        result = self._answer(result, now)
        self.begin(now)
        return result

    def is_incomplete(self) -> Resumable[bool]:
        """Whether the string in progress is one that the options would wait longer for."""
        yield from ()
        free = self.listener.decode(self._free)
        return bool(free.digits) and self._wait_for(free)[0] > self._waits.longest_pause

    def ended(self, now: float) -> Resumable[Transcript | None]:
        """The string that a pause has ended by now, if one has."""
        listener, pattern = self.listener, self._options.expected
        if not self.is_busy:
            is_due = self.seconds_to_time_out(now) <= 0 and not listener.is_in_a_word
            return self._answer(self._nothing(), now) if is_due else None
        if now - listener.start >= (MAX_PATTERN_SECONDS if pattern else MAX_STRING_SECONDS):
            return (yield from self._split(now))
        return (yield from self._after_a_pause(now))

    def _new_listener(self, now: float) -> Listener:
        return listener_for(self._model, self._options, now)

    def _spoken_until(self) -> float:
        return self.listener.words[-1].end

    def _nothing(self) -> Transcript:
        return Transcript("", "", 1.0, 0.0)

    def _decoded(self, until: float | None = None) -> Resumable[Transcript]:
        yield from ()
        return self.listener.decode(self._first_options, until)

    def _first_look(self) -> float:
        listener = self.listener
        digits = self._model.inventory.digits_of(word.word for word in listener.words)
        return self._waits.first_look(digits, self._options.expected, not listener.awaits_a_word)

    def _is_too_soon(self, now: float, spoken: float, wait: float) -> bool:
        if self._not_before[0] == spoken:
            wait = max(wait, self._not_before[1])
        return now - spoken < wait - 1e-6 or self.listener.is_in_a_word

    def _after_a_pause(self, now: float) -> Resumable[Transcript | None]:
        yield from ()
        listener, spoken = self.listener, self._spoken_until()
        if self._is_too_soon(now, spoken, self._first_look()):
            return None
        free = listener.decode(self._free)
        if not has_a_likely_digit(free) or self._is_faint():
            self._pass_over(now, spoken)
            return None
        wait, heard, result = self._wait_for(free)
        if now - heard.words[-1].end < wait - 1e-6:
            wait += heard.words[-1].end - spoken
            # A faint last word, which `words` leaves out, may not have been over at an early look.
            is_early = now - spoken < self._waits.pause
            self._not_before = spoken, min(wait, self._waits.pause) if is_early else wait
            return None
        result = self._answer(result, now)
        listener.forget()
        return result

    def _wait_for(self, free: Transcript) -> tuple[float, Transcript, Transcript]:
        """The pause that ends a string, the transcript that decides that, and the result."""
        is_free = self._first_options.given() == self._free.given()
        result = free if is_free else self.listener.decode(self._first_options)
        # A digit that only the pattern supplies may be one that the caller has yet to say.
        heard = result if 0 < len(result.digits) <= len(free.digits) else free
        wait = self._waits.after(heard.digits, self._options.expected, heard.confidence >= LIKELY)
        return wait, heard, result

    def _pass_over(self, now: float, spoken: float) -> None:
        """What was heard is background. It is kept for one pause, in case more follows."""
        self._not_before = spoken, self._waits.pause
        if now - spoken >= self._waits.pause:
            self.listener.forget()

    def _split(self, now: float) -> Resumable[Transcript | None]:
        """End an endless string at the widest gap in its second half."""
        listener = self.listener
        half = (listener.start + now) / 2
        gaps = [(a.end, b.start) for a, b in pairwise(listener.words) if a.end > half]
        cut = sum(max(gaps, key=lambda gap: gap[1] - gap[0], default=(now, now))) / 2
        result = yield from self._decoded(cut)
        if self._is_an_answer(result, cut):
            has_pattern = self._options.expected is not None
            result = self._answer(result.refused() if has_pattern and result.value else result, now)
            self._is_a_remainder = has_pattern
            listener.forget(cut)
            return replace(result, duration=round(cut, 3))
        listener.forget(cut)
        return None

    def _is_an_answer(self, result: Transcript, until: float) -> bool:
        return has_a_likely_digit(self.listener.decode(self._free, until))

    def _answer(self, result: Transcript, now: float) -> Transcript:
        """The result as it is given. A part of a longer string must not pass for a whole number."""
        self.last_pause = now - self._spoken_until() if self.is_busy else 0.0
        if result.heard and self.is_busy:
            margin = self._model.decoder.echo_margin_db
            self._faint_db = self.listener.level() - (margin + 3 if margin else _FAINT_DB)
            self._faint_until = now + _FAINT_SECONDS
        if self._is_a_remainder and result.value:
            result = result.refused()
        self._idle_since, self._is_a_remainder = now, False
        return result.retimed(lambda time: time, now)

    def _is_faint(self) -> bool:
        listener = self.listener
        return listener.onset < self._faint_until and listener.level() < self._faint_db


def has_a_likely_digit(transcript: Transcript) -> bool:
    """A call is mostly waiting, and a clatter in it must not pass for the caller's answer."""
    return any(word.confidence >= LIKELY for word in transcript.words)
