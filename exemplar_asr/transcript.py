"""The one result type."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

ALTERNATIVES = 3
_NUDGE = 1e-6


@dataclass(frozen=True)
class Word:
    """A digit word, with its times in seconds from the start of the recording."""

    word: str
    start: float
    end: float
    confidence: float


@dataclass(frozen=True)
class Alternative:
    """A next-best answer."""

    digits: str
    confidence: float
    value: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", self.value or self.digits)


@dataclass(frozen=True)
class Transcript:
    """What was heard. `confidence` estimates the chance that all of `value` is right.

    `value` is the answer, written as its `kind` writes it; for digits it is the same as `digits`.
    For another kind, `digits` has the value's digits, if any. `passes` is how many heard it.

    `text` and `words` have a digit word for each digit. `said` has the number words as they were
    said: "forty one" where `text` is "four one".

    `status` is "match", "noinput" (no number was heard) or "nomatch" (one was, but it does not fit
    the options). Only a match has a value. `heard` is the best string without options, and on a
    nomatch `said` is about that.
    """

    digits: str
    text: str
    confidence: float
    duration: float
    words: tuple[Word, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    said: str = ""
    status: Literal["match", "noinput", "nomatch"] = "match"
    heard: str = ""
    kind: str = "digits"
    value: str = ""
    passes: int = 1

    def __post_init__(self) -> None:
        if self.kind == "digits":
            object.__setattr__(self, "value", self.digits)
        if self.status == "match" and not self.value:
            object.__setattr__(self, "status", "noinput")
        if self.status == "match" and not self.heard:
            object.__setattr__(self, "heard", self.value)

    def refused(self) -> "Transcript":
        """The nomatch of what this one heard."""
        nothing: dict[str, Any] = {"digits": "", "text": "", "value": "", "confidence": 0.0}
        return replace(self, words=(), alternatives=(), status="nomatch", **nothing)

    def part(self, start: int, stop: int) -> "Transcript":
        """Some of its digits, which are at least as likely to be right as all of them."""
        words = self.words[start:stop]
        text = " ".join(word.word for word in words)
        confidence = max(round(math.prod(word.confidence for word in words), 4), self.confidence)
        digits = self.digits[start:stop]
        return Transcript(digits, text, confidence, 0.0, words, said=text, passes=self.passes)

    def retimed(self, moved: Callable[[float], float], duration: float) -> "Transcript":
        """With each word's start and end moved, and kept within the new duration."""
        words = []
        for word in self.words:
            # A word that ends where frames were cut out or put in belongs before that place.
            start, end = moved(word.start + _NUDGE), moved(word.end - _NUDGE)
            start, end = (round(min(time, duration), 3) for time in (start, end))
            words.append(replace(word, start=start, end=end))
        return replace(self, words=tuple(words), duration=round(duration, 3))

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that the command line and the service give."""
        fields = asdict(self)
        return fields | {name: list(fields[name]) for name in ("words", "alternatives")}
