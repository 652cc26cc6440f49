"""How long a pause ends a live string."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.errors import UsageError

PAUSE_SECONDS = 1.0
COMPLETE_SECONDS = 0.4
INCOMPLETE_SECONDS = 5.0
# A number that fits but could grow waits so many pauses.
_PATIENCE = 3
# One that is not settled waits this much longer: after more, "four" no longer completes "twenty".
_DOUBT_SECONDS = 0.3


@dataclass(frozen=True)
class Waits:
    """In seconds of audio after the last word, the model's look-ahead included."""

    pause: float
    complete: float
    incomplete: float
    noinput: float

    NAMES: ClassVar = ("pause_seconds", "complete_seconds", "incomplete_seconds", "noinput_seconds")

    @classmethod
    def of(cls, **given: Any) -> "Waits":
        """From `pause` and the options that end in `_seconds`, each of which may be None.

        A `pause` that is given sets the other waits too, as it did before they had names.
        """
        for name, value in given.items():
            if value is not None and not (hasattr(value, "__float__") and 0 < value < math.inf):
                raise UsageError(f"{name}: {value!r} is not a time; use seconds above 0")
        pause = given.get("pause")
        return cls(
            pause or PAUSE_SECONDS,
            given.get("complete_seconds") or pause or COMPLETE_SECONDS,
            given.get("incomplete_seconds") or (_PATIENCE * pause if pause else INCOMPLETE_SECONDS),
            given.get("noinput_seconds") or math.inf,
        )

    @property
    def longest_pause(self) -> float:
        """After an answer that is whole."""
        return max(self.pause, self.complete)

    @property
    def patient(self) -> float:
        """After one that may be whole, and may not."""
        return min(_PATIENCE * self.pause, self.incomplete)

    def after(self, digits: str, pattern: Pattern | None, is_settled: bool = True) -> float:
        """A number is not `settled` if it is doubtful, or its last word may yet be completed."""
        if pattern is None:
            return self.pause
        fits = pattern.fits(digits)
        if pattern.may_grow(digits):
            return self.patient if fits else self.incomplete
        if not fits and len(digits) < pattern.longest:
            return self.incomplete  # A misheard digit may yet prove to be a close call.
        longest = self.longest_pause
        return min(self._when_complete(is_settled), longest) if fits else longest

    def first_look(self, digits: str, pattern: Pattern | None, is_settled: bool) -> float:
        """When to decode a string in full. Its partial `digits` may have one too many or few."""
        wait = min(self.after(digits, pattern, is_settled), self.longest_pause)
        if pattern is not None and len(digits) >= pattern.longest - 1:
            return min(wait, self._when_complete(is_settled and len(digits) >= pattern.longest))
        return wait

    def _when_complete(self, is_settled: bool) -> float:
        return self.complete if is_settled else self.complete + _DOUBT_SECONDS
