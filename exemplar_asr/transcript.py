"""The one result type."""

from dataclasses import asdict, dataclass
from typing import Any

ALTERNATIVES = 3


@dataclass(frozen=True)
class Word:
    """A digit word, with its times in seconds from the start of the recording."""

    word: str
    start: float
    end: float
    confidence: float


@dataclass(frozen=True)
class Alternative:
    """A next-best digit string."""

    digits: str
    confidence: float


@dataclass(frozen=True)
class Transcript:
    """What was heard. `confidence` estimates the chance that all of `digits` is right.

    `text` and `words` have a digit word for each digit. `said` has the number words as they were
    said: "forty one" where `text` is "four one".
    """

    digits: str
    text: str
    confidence: float
    duration: float
    words: tuple[Word, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    said: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that the command line and the service give."""
        fields = asdict(self)
        return fields | {name: list(fields[name]) for name in ("words", "alternatives")}
