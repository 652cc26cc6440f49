"""What the operator can set. `serve --help` reads the defaults, so nothing heavy is imported."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from exemplar_asr.errors import UsageError

_POSITIVE = (
    "workers",
    "max_body_mb",
    "max_audio_seconds",
    "max_samples",
    "max_streams",
    "idle_seconds",
    "pause_seconds",
    "complete_seconds",
    "incomplete_seconds",
    "noinput_seconds",
    "webhook_timeout_seconds",
)
_NOT_NEGATIVE = ("max_queue", "max_answers", "grace_seconds", "webhook_retries")


@dataclass(frozen=True)
class Settings:
    """Each field is the flag of its name. `max_queue` and `max_streams` hold for each worker."""

    host: str = "127.0.0.1"
    port: int = 8000
    model: str | None = None
    workers: int = 1
    max_body_mb: float = 10.0
    max_audio_seconds: float = 300.0
    max_queue: int = 64
    max_streams: int = 256
    idle_seconds: float = 60.0
    pause_seconds: float | None = None
    grace_seconds: float = 20.0
    api_key: str | None = field(default=None, repr=False)
    twilio_auth_token: str | None = field(default=None, repr=False)
    twilio_url: str | None = None
    webhook_url: str | None = field(default=None, repr=False)
    webhook_timeout_seconds: float = 5.0
    webhook_retries: int = 3
    allow_origin: Sequence[str] | None = None
    # The options of a client that gives none, and `NAME=FILE` for each list of candidates.
    digits: str | None = None
    check: str | None = None
    pattern: str | None = None
    candidates: Sequence[str] | None = None
    min_confidence: float | None = None
    vocabulary: str | None = None
    keypad: bool | None = None
    complete_seconds: float | None = None
    incomplete_seconds: float | None = None
    noinput_seconds: float | None = None
    passes: int | None = None
    expect: str | None = None
    phrases: str | None = None
    date_order: str | None = None
    dates: str | None = None
    # 300 s of two channels at 48 kHz, and a little more.
    max_samples: int = 30_000_000
    max_answers: int = 4

    def __post_init__(self) -> None:
        for name in _POSITIVE:
            value = getattr(self, name)
            _require(value is None or 0 < value < math.inf, name, "must be a number above 0")
        for name in _NOT_NEGATIVE:
            _require(0 <= getattr(self, name) < math.inf, name, "must be 0 or more")
        _require(0 <= self.port < 2**16, "port", "must be from 0 to 65535")
        for name in ("api_key", "twilio_auth_token"):
            # An unset shell variable must not leave the service open.
            secret = getattr(self, name)
            plain = secret is None or (secret.isascii() and secret.split() == [secret])
            _require(plain, name, "must be ASCII, without spaces and not empty")
        for name, schemes in (("webhook_url", ("https", "http")), ("twilio_url", ("wss", "ws"))):
            url = getattr(self, name)
            valid = url is None or _is_url(url, schemes)
            _require(valid, name, f"must be a full address that starts with {schemes[0]}://")
        for origin in self.origins():
            valid = origin == "*" or (_is_url(origin, ("https", "http")) and origin.count("/") == 2)
            _require(valid, "allow_origin", "must be * or an origin, such as https://example.com")
        named = all(re.fullmatch(r"[A-Za-z][\w.-]*=.+", each) for each in self.candidates or ())
        _require(named, "candidates", "must be NAME=FILE, with a name that starts with a letter")
        _require(len(self.lists()) == len(self.candidates or ()), "candidates", "has a name twice")

    def origins(self) -> list[str]:
        given = (each for listed in self.allow_origin or () for each in listed.split(","))
        return [each.strip().rstrip("/").lower() for each in given if each.strip()]

    def lists(self) -> dict[str, str]:
        return dict(each.partition("=")[::2] for each in self.candidates or ())

    @property
    def max_body_bytes(self) -> int:
        return round(self.max_body_mb * 1_000_000)

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.port}"


def _require(holds: bool, name: str, rule: str) -> None:
    if not holds:
        raise UsageError(f"--{name.replace('_', '-')} {rule}")


def _is_url(url: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
