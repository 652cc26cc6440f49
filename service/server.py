"""Running the application under uvicorn, in one process or several."""

import ipaddress
import json
import os
import signal
import socket
import sys
import tempfile
from dataclasses import asdict, replace
from typing import Any, cast

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from uvicorn.supervisors import Multiprocess

from exemplar_asr.errors import ExemplarError
from exemplar_asr.recognizer import Recognizer

from .access_log import log
from .app import create_app
from .listening import family_of, reserved
from .metrics import FOLDER_VARIABLE
from .parameters import Defaults
from .settings import Settings

# Workers are new interpreters, and this is how they learn the settings.
_SETTINGS_VARIABLE = "_EXEMPLAR_ASR_WORKER_SETTINGS"
# After the grace has run out, calls that were cut still decode their last string.
_LAST_STRING_SECONDS = 2
# On a loaded machine a worker can take longer to import than uvicorn's default allows.
_WORKER_START_SECONDS = 60
_CLOSE_FRAME = b"\x88"

_LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"line": {"format": "%(asctime)s %(levelname)s %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
    "loggers": {
        log.name: {"handlers": ["stderr"], "level": "INFO", "propagate": False},
        # At INFO uvicorn logs a socket's URL, with its key.
        "uvicorn": {"handlers": ["stderr"], "level": "WARNING", "propagate": False},
        # Its warnings quote bytes of the body.
        "python_multipart": {"level": "CRITICAL"},
    },
}


class PatientSocket(WebSocketsSansIOProtocol):
    """Lets a call go on after SIGTERM, as a request does. Uvicorn would hang up at once."""

    _is_closing = False

    def data_received(self, data: bytes) -> None:
        self._is_closing = data.startswith(_CLOSE_FRAME)
        super().data_received(data)

    def handle_parser_exception(self) -> None:
        """FreeSWITCH hangs up with a close frame that breaks the standard, and means no fault."""
        if self._is_closing or str(self.conn.parser_exc) == "invalid status code":
            self.queue.put_nowait({"type": "websocket.disconnect", "code": 1000})
        super().handle_parser_exception()

    def shutdown(self) -> None:
        grace = (self.config.timeout_graceful_shutdown or 0) - _LAST_STRING_SECONDS
        self.loop.call_later(grace, self._hang_up)

    def _hang_up(self) -> None:
        if not self.transport.is_closing():
            super().shutdown()


def uvicorn_options(settings: Settings) -> dict[str, Any]:
    return {
        "host": settings.host,
        "port": settings.port,
        "workers": settings.workers,
        "ws": PatientSocket,
        "ws_max_size": settings.max_body_bytes,
        # A PBX reads its socket only while it sends audio, so it would miss a ping.
        "ws_ping_interval": None,
        "ws_per_message_deflate": False,
        "timeout_graceful_shutdown": settings.grace_seconds + _LAST_STRING_SECONDS,
        "timeout_worker_healthcheck": _WORKER_START_SECONDS,
        "access_log": False,
        "proxy_headers": False,
        "server_header": False,
    }


def run(settings: Settings) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    # Loaded here too with several workers, so that a bad model or list is reported once.
    recognizer = Recognizer.load(settings.model)
    if settings.workers > 1:
        Defaults(settings, recognizer.model)
    address, port = _try_address(settings)
    settings = replace(settings, port=port)
    if (warning := exposure_warning(settings, address)) is not None:
        print(f"warning: {warning}", file=sys.stderr)
    # Uvicorn raises the signal again once it has finished, and a clean stop is no failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    options: dict[str, Any] = uvicorn_options(settings) | {"log_config": _LOGGING}
    if settings.workers == 1:
        app = create_app(settings, recognizer)
        try:
            uvicorn.run(app, **options)
        finally:
            if app.state.warm_up_failed:
                raise ExemplarError("the model cannot be run: see the fault above")
        return
    with tempfile.TemporaryDirectory(prefix="exemplar-asr-metrics-") as folder:
        os.environ[FOLDER_VARIABLE] = folder
        os.environ[_SETTINGS_VARIABLE] = json.dumps(asdict(settings))
        if sys.platform == "linux":
            with reserved(address, port) as own:
                config = uvicorn.Config(f"{__name__}:worker_app", factory=True, **options)
                Multiprocess(config, [cast(socket.socket, own)]).run()
        else:
            uvicorn.run(f"{__name__}:worker_app", factory=True, **options)


def worker_app() -> FastAPI:
    settings = Settings(**json.loads(os.environ[_SETTINGS_VARIABLE]))
    return create_app(settings, Recognizer.load(settings.model))


def exposure_warning(settings: Settings, address: str) -> str | None:
    if settings.api_key is not None or ipaddress.ip_address(address).is_loopback:
        return None
    return f"anyone who can reach {settings.url} can use it: set EXEMPLAR_ASR_API_KEY"


def _try_address(settings: Settings) -> tuple[str, int]:
    """The address and port that the settings come to, or one line on why they cannot be had."""
    family = family_of(settings.host)
    try:
        with socket.create_server((settings.host, settings.port), family=family) as probe:
            address, port = probe.getsockname()[:2]
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        message = f"cannot listen on {settings.url}: {cause}; give another --host or --port"
        raise ExemplarError(message) from None
    return address, port
