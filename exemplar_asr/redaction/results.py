"""What `find`, `redact` and `audit` give, and the checks of what they take."""

from dataclasses import asdict, dataclass, field, replace
from numbers import Integral
from typing import Any

from exemplar_asr.errors import UsageError

COVERS = ("silence", "tone")
SHOWN = {"all": None, "last4": 4, "none": 0}


@dataclass(frozen=True)
class Number:
    """`channel` and `track` count from 0, and times are in seconds. The rest is as in a
    `Transcript`."""

    channel: int
    start: float
    end: float
    digits: str
    text: str
    confidence: float
    said: str = ""
    track: int = 0

    def showing(self, show: str) -> "Number":
        """With an asterisk for each hidden digit. The last four of a short number are all of it."""
        if (count := SHOWN[show]) is None:
            return self
        shown = self.digits[-count:] if count and len(self.digits) >= 2 * count else ""
        return replace(self, digits=shown.rjust(len(self.digits), "*"), text="", said="")


@dataclass(frozen=True)
class Mask:
    channel: int
    start: float
    end: float
    track: int = 0


@dataclass(frozen=True)
class Review:
    """Something that a person should check. Without a `channel` it is about the whole recording."""

    reason: str
    start: float
    end: float
    channel: int | None = None
    track: int = 0


@dataclass(frozen=True)
class Findings:
    """The numbers of a recording, in the order in which they begin."""

    duration: float
    numbers: tuple[Number, ...]
    review: tuple[Review, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"duration": self.duration, "numbers": _listed(self.numbers)} | _review(self.review)


@dataclass(frozen=True)
class Audit:
    """Where a recording may still have a number. It holds no digit."""

    duration: float
    review: tuple[Review, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"duration": self.duration, "review": _listed(self.review)}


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
    review: tuple[Review, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"masked": _listed(self.masked)} | _review(self.review)


def _listed(items: tuple[Any, ...]) -> list[dict[str, Any]]:
    """Most recordings have one track, so `track` is given only for a later one."""
    return [{n: v for n, v in asdict(each).items() if n != "track" or v} for each in items]


def _review(review: tuple[Review, ...]) -> dict[str, Any]:
    return {"review": _listed(review)} if review else {}


def check_redaction(min_digits: int, cover: str, threshold: float | None) -> None:
    check_count(min_digits)
    if cover not in COVERS:
        raise UsageError(f"with: {cover!r} is unknown; use {' or '.join(COVERS)}")
    if threshold is not None and not 0 <= threshold <= 1:
        raise UsageError(f"threshold: {threshold!r} is not a chance; use a number from 0 to 1")


def check_count(min_digits: int) -> None:
    if not isinstance(min_digits, Integral) or min_digits < 1:
        raise UsageError(f"min_digits: {min_digits!r} is not a count; use 1 or more")


def check_finding(min_digits: int, show: str) -> None:
    check_count(min_digits)
    if show not in SHOWN:
        raise UsageError(f"show: {show!r:.40} is unknown; use {', '.join(SHOWN)}")
