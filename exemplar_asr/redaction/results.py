"""What `find` and `redact` give, and the checks of what they take."""

from dataclasses import asdict, dataclass, field
from numbers import Integral
from typing import Any

from exemplar_asr.errors import UsageError

COVERS = ("silence", "tone")


@dataclass(frozen=True)
class Number:
    """`channel` counts from 0, and times are in seconds. The rest is as in a `Transcript`."""

    channel: int
    start: float
    end: float
    digits: str
    text: str
    confidence: float
    said: str = ""


@dataclass(frozen=True)
class Findings:
    """The numbers of a recording, in the order in which they begin."""

    duration: float
    numbers: tuple[Number, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"duration": self.duration, "numbers": [*map(asdict, self.numbers)]}


@dataclass(frozen=True)
class Mask:
    channel: int
    start: float
    end: float


@dataclass(frozen=True)
class Redaction:
    """What was masked. It holds no digit.

    `audio` is the copy, unless that was written to a file: an array for an array, or else a file's
    bytes. `ending` is the one that suits the copy's format, such as ".wav".
    """

    duration: float
    masked: tuple[Mask, ...]
    audio: Any = field(default=None, repr=False, compare=False)
    ending: str = ""

    def to_dict(self) -> dict[str, Any]:
        return {"masked": [*map(asdict, self.masked)]}


def check_redaction(min_digits: int, cover: str, threshold: float | None) -> None:
    check_count(min_digits)
    if cover not in COVERS:
        raise UsageError(f"with: {cover!r} is unknown; use {' or '.join(COVERS)}")
    if threshold is not None and not 0 <= threshold <= 1:
        raise UsageError(f"threshold: {threshold!r} is not a chance; use a number from 0 to 1")


def check_count(min_digits: int) -> None:
    if not isinstance(min_digits, Integral) or min_digits < 1:
        raise UsageError(f"min_digits: {min_digits!r} is not a count; use 1 or more")
