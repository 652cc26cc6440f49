"""The FastAPI application: its routes, and what starts and stops with it."""

import asyncio
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from fastapi import FastAPI, WebSocket
from fastapi.middleware.cors import CORSMiddleware
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from exemplar_asr import __version__
from exemplar_asr.recognizer import Recognizer

from . import operations
from .access_log import AccessLog, log_fault
from .engine import Engine
from .errors import EXPECTED, Refusal, answer_error
from .metrics import Metrics
from .page import routes as page
from .protocols import aeap, deepgram, native, openai, twilio, vosk
from .settings import Settings
from .webhook import Webhook

_DESCRIPTION = """Recognises spoken numbers, and the other answers of a call, in heavy noise.

If the service has an API key, send it as `Authorization: Bearer KEY`.

OpenAPI cannot describe the WebSocket routes. `/v1/listen` speaks Deepgram's live protocol and
`/v1/vosk` Vosk server's; both take the key as `?api_key=` too. `/v1/twilio` takes Twilio Media
Streams, with the key as the custom parameter `api_key`. `/v1/aeap` speaks Asterisk's External
Application Protocol.
"""
_EXPOSED = [
    *("X-Audio-Warning", "X-Parameter-Warning", "X-Request-Id", "X-Result-Status"),
    *("X-Masked", "X-Masked-Count", "X-Review-Count", "Content-Disposition", "Retry-After"),
]


def create_app(settings: Settings, recognizer: Recognizer) -> FastAPI:
    # The plain FastAPI loads the scripts of /docs from another host.
    app = FastAPIOffline(
        title="exemplar-asr",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        # Addresses are relative, so that a proxy may put the service under any path.
        servers=[{"url": "."}],
        static_url="/docs/static",
        lifespan=_lifespan,
    )
    metrics = Metrics()
    app.state.engine = Engine(recognizer, settings, metrics)
    app.state.warm_up_failed = False
    app.state.webhook = None
    if settings.webhook_url is not None:
        app.state.webhook = Webhook(
            settings.webhook_url,
            settings.webhook_timeout_seconds,
            settings.webhook_retries,
            metrics,
        )
    for routes in (native, openai, deepgram, operations, vosk, twilio, aeap, page):
        app.include_router(routes.router)
    app.mount("/page/static", StaticFiles(directory=page.STATIC))
    for kind in EXPECTED:
        app.add_exception_handler(kind, answer_error)
    app.add_api_route("/docs", _docs, include_in_schema=False)
    app.add_api_websocket_route("/{path:path}", _no_such_socket)
    if origins := settings.origins():
        everything: dict[str, Any] = {
            "allow_methods": ["*"],
            "allow_headers": ["*"],
            "expose_headers": _EXPOSED,
        }
        app.add_middleware(CORSMiddleware, allow_origins=origins, **everything)
    app.add_middleware(AccessLog, metrics=metrics)
    # FastAPI learns of a scheme only from a dependency, and the key is checked without one.
    app.openapi()["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    return app


async def _docs() -> HTMLResponse:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="exemplar-asr: the API",
        swagger_js_url="docs/static/swagger-ui-bundle.js",
        swagger_css_url="docs/static/swagger-ui.css",
        swagger_favicon_url="page/static/icon.svg",
        swagger_ui_parameters={"validatorUrl": None},
    )


async def _no_such_socket(socket: WebSocket) -> None:
    message = "no socket is at this path: use /v1/listen, /v1/vosk, /v1/twilio or /v1/aeap"
    await socket.send_denial_response(Refusal(404, "not_found", message).response())


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    engine: Engine = app.state.engine
    warming = asyncio.create_task(engine.warm_up())
    if engine.settings.workers > 1:
        # The workers share a port. Any that is warm speaks for all if the cold do not listen.
        await warming
    else:
        warming.add_done_callback(partial(_stop_if_failed, app))
    watching = asyncio.create_task(engine.defaults.lists.watch())
    yield
    warming.cancel()
    watching.cancel()
    if app.state.webhook is not None:
        await app.state.webhook.close()
    engine.close()


def _stop_if_failed(app: FastAPI, warming: asyncio.Task[None]) -> None:
    """A service that can never be ready must not look alive."""
    if not warming.cancelled() and (error := warming.exception()) is not None:
        log_fault("warm-up", error)
        app.state.warm_up_failed = True
        signal.raise_signal(signal.SIGTERM)
