"""`exemplar-asr serve`: the HTTP and WebSocket service."""

import re
from os import environ
from typing import Annotated, Any

import typer

from exemplar_asr.errors import UsageError
from exemplar_asr.service.settings import Settings


def _option(name: str, text: str, panel: str | None = None, **more: Any) -> Any:
    return typer.Option(help=text, envvar=f"EXEMPLAR_ASR_{name}", rich_help_panel=panel, **more)


def _port(value: str | int) -> int:
    # Kubernetes sets this very variable to tcp://ADDRESS:PORT for a Service named exemplar-asr.
    return Settings.port if re.match(r"(tcp|udp|sctp)://", str(value)) else int(value)


_DEFAULTS = "For clients that give no options"


def serve(
    host: Annotated[str, _option("HOST", "The address to listen on.")] = Settings.host,
    port: Annotated[
        int, _option("PORT", "The port; 0 takes a free one.", parser=_port, metavar="N")
    ] = Settings.port,
    model: Annotated[str | None, _option("MODEL", "A model file, not the bundled one.")] = None,
    workers: Annotated[
        int, _option("WORKERS", "Processes. One for each core gives the most throughput.")
    ] = Settings.workers,
    api_key: Annotated[
        str | None, _option("API_KEY", "Ask for this key on every route that decodes.")
    ] = None,
    max_body_mb: Annotated[
        float, _option("MAX_BODY_MB", "The largest upload or socket frame.", "Limits")
    ] = Settings.max_body_mb,
    max_audio_seconds: Annotated[
        float, _option("MAX_AUDIO_SECONDS", "The longest audio in an upload.", "Limits")
    ] = Settings.max_audio_seconds,
    max_samples: Annotated[
        int, _option("MAX_SAMPLES", "The most decoded samples in one, over all channels.", "Limits")
    ] = Settings.max_samples,
    max_queue: Annotated[
        int, _option("MAX_QUEUE", "Uploads that may wait in each worker.", "Limits")
    ] = Settings.max_queue,
    max_streams: Annotated[
        int, _option("MAX_STREAMS", "Open sockets in each worker.", "Limits")
    ] = Settings.max_streams,
    max_answers: Annotated[
        int, _option("MAX_ANSWERS", "Live answers in hand for each second-pass thread.", "Limits")
    ] = Settings.max_answers,
    idle_seconds: Annotated[
        float, _option("IDLE_SECONDS", "How long an upload or socket may stall.", "Limits")
    ] = Settings.idle_seconds,
    grace_seconds: Annotated[
        float, _option("GRACE_SECONDS", "How long work may go on after SIGTERM.", "Limits")
    ] = Settings.grace_seconds,
    pause_seconds: Annotated[
        float | None, _option("PAUSE_SECONDS", "The pause that ends a string (1).", "Live calls")
    ] = None,
    complete_seconds: Annotated[
        float | None,
        _option("COMPLETE_SECONDS", "That which ends a whole number (0.4).", "Live calls"),
    ] = None,
    incomplete_seconds: Annotated[
        float | None,
        _option("INCOMPLETE_SECONDS", "That which ends a part of one (5).", "Live calls"),
    ] = None,
    noinput_seconds: Annotated[
        float | None, _option("NOINPUT_SECONDS", "The wait for a first word (none).", "Live calls")
    ] = None,
    twilio_auth_token: Annotated[
        str | None, _option("TWILIO_AUTH_TOKEN", "Check Twilio's signature.", "Live calls")
    ] = None,
    twilio_url: Annotated[
        str | None,
        _option("TWILIO_URL", "The URL in your TwiML, if a proxy changes it.", "Live calls"),
    ] = None,
    webhook_url: Annotated[
        str | None, _option("WEBHOOK_URL", "Where Twilio calls' strings go.", "Live calls")
    ] = None,
    webhook_timeout_seconds: Annotated[
        float, _option("WEBHOOK_TIMEOUT_SECONDS", "The time for each attempt.", "Live calls")
    ] = Settings.webhook_timeout_seconds,
    webhook_retries: Annotated[
        int, _option("WEBHOOK_RETRIES", "Attempts after the first.", "Live calls")
    ] = Settings.webhook_retries,
    allow_origin: Annotated[
        list[str] | None, _option("ALLOW_ORIGIN", "A site whose pages may call. Repeatable.")
    ] = None,
    candidates: Annotated[
        list[str] | None,
        _option("CANDIDATES", "A list that a request may name. Repeatable.", metavar="NAME=FILE"),
    ] = None,
    digits: Annotated[str | None, _option("DIGITS", "How many digits.", _DEFAULTS)] = None,
    check: Annotated[str | None, _option("CHECK", "The check digit's rule.", _DEFAULTS)] = None,
    pattern: Annotated[str | None, _option("PATTERN", "A regular expression.", _DEFAULTS)] = None,
    min_confidence: Annotated[
        float | None, _option("MIN_CONFIDENCE", "Refuse a less confident answer.", _DEFAULTS)
    ] = None,
    vocabulary: Annotated[
        str | None, _option("VOCABULARY", "numbers or digits.", _DEFAULTS)
    ] = None,
    keypad: Annotated[bool | None, _option("KEYPAD", "Count keys as digits.", _DEFAULTS)] = None,
    passes: Annotated[int | None, _option("PASSES", "1 for the first alone.", _DEFAULTS)] = None,
    expect: Annotated[str | None, _option("EXPECT", "The kind of answer.", _DEFAULTS)] = None,
    phrases: Annotated[
        str | None, _option("PHRASES", "What a caller may say instead.", _DEFAULTS)
    ] = None,
    date_order: Annotated[str | None, _option("DATE_ORDER", "mdy or dmy.", _DEFAULTS)] = None,
    dates: Annotated[str | None, _option("DATES", "past or future.", _DEFAULTS)] = None,
) -> None:
    """Serve the recogniser over HTTP and WebSockets, with a page to try it."""
    settings = Settings(**locals())  # Each parameter is the setting of its name.
    for name in ("api_key", "twilio_auth_token"):
        # The parser takes an empty variable for none, which would leave the service open.
        if (
            getattr(settings, name) is None
            and (variable := f"EXEMPLAR_ASR_{name.upper()}") in environ
        ):
            raise UsageError(f"{variable} is set but empty: give it a value, or unset it")

    from exemplar_asr.service.server import run

    run(settings)
