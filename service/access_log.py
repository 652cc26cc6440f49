"""One log line and one count for each request.

Nothing that a client chose goes in: a path, a query, a header or a file's name may hold digits.
"""

import logging
import secrets
import time
import traceback
from dataclasses import dataclass, field

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .errors import as_refusal
from .metrics import Metrics

log = logging.getLogger("exemplar_asr.service")

_PROBES = ("/healthz", "/readyz", "/metrics")
_ABNORMAL_CLOSE = 1006


@dataclass
class Record:
    """What is known of a request. A socket's `status` is its close code, once it was open.

    A client that `is_ending` has said that it is done, so it may go without a close frame.
    """

    id: str = field(default_factory=lambda: secrets.token_hex(8))
    status: int | None = None
    audio_seconds: float = 0.0
    is_ending: bool = False


def record_of(connection: HTTPConnection) -> Record:
    return connection.scope["record"]


def log_fault(request_id: str, error: BaseException) -> None:
    """Where it happened, but not its message, which may quote what was heard."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    log.error("id=%s fault=%s\n%s", request_id, type(error).__name__, frames.rstrip())


class AccessLog:
    """ASGI middleware. It also answers for a fault that nothing else caught."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        record = scope["record"] = Record()
        began = time.perf_counter()

        async def tagged(message: Message) -> None:
            if "status" in message or message["type"] == "websocket.accept":
                record.status = message.get("status", _ABNORMAL_CLOSE)
                tag = (b"x-request-id", record.id.encode())
                message["headers"] = [*message.get("headers", ()), tag]
            await send(message)

        try:
            await self._app(scope, receive, tagged)
        except Exception as error:
            log_fault(record.id, error)
            if record.status is None:
                await as_refusal(error).response()(scope, receive, tagged)
        finally:
            self._report(scope, record, time.perf_counter() - began)

    def _report(self, scope: Scope, record: Record, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        status = record.status or _ABNORMAL_CLOSE
        self._metrics.requests.labels(route, status).inc()
        if record.audio_seconds:
            self._metrics.audio_seconds.labels(route).inc(record.audio_seconds)
        if scope["type"] == "http":
            self._metrics.request_seconds.labels(route).observe(seconds)
        if route not in _PROBES:
            line = "id=%s route=%s status=%d audio_s=%.2f took_ms=%.1f"
            log.info(line, record.id, route, status, record.audio_seconds, 1000 * seconds)
