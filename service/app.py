"""The FastAPI application: its routes, and what starts and stops with it."""

import asyncio
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from exemplar_asr import __version__
from exemplar_asr.recognizer import Recognizer

from . import operations
from .access_log import AccessLog, log_fault
from .engine import Engine
from .errors import EXPECTED, answer_error
from .metrics import Metrics
from .page import routes as page
from .protocols import native, openai, twilio, vosk
from .settings import Settings
from .webhook import Webhook

_DESCRIPTION = """Recognises spoken digit strings in heavy noise.

If the service has an API key, send it as `Authorization: Bearer KEY`.

OpenAPI cannot describe the two WebSocket routes. `/v1/vosk` speaks Vosk server's protocol, and
takes the key as `?api_key=` too. `/v1/twilio` takes Twilio Media Streams, with the key as the
custom parameter `api_key`.
"""


def create_app(settings: Settings, recognizer: Recognizer) -> FastAPI:
    # The plain FastAPI loads the scripts of /docs from another host.
    app = FastAPIOffline(
        title="exemplar-asr",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},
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
    for routes in (native, openai, operations, vosk, twilio, page):
        app.include_router(routes.router)
    app.mount("/page/static", StaticFiles(directory=page.STATIC))
    for kind in EXPECTED:
        app.add_exception_handler(kind, answer_error)
    app.add_middleware(native.Shortcut)
    app.add_middleware(AccessLog, metrics=metrics)
    # FastAPI learns of a scheme only from a dependency, and the key is checked without one.
    app.openapi()["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    engine: Engine = app.state.engine
    warming = asyncio.create_task(engine.warm_up())
    if engine.settings.workers > 1:
        # The workers share a socket. Any that is warm speaks for all if the cold do not listen.
        await warming
    else:
        warming.add_done_callback(partial(_stop_if_failed, app))
    yield
    warming.cancel()
    if app.state.webhook is not None:
        await app.state.webhook.close()
    engine.close()


def _stop_if_failed(app: FastAPI, warming: asyncio.Task[None]) -> None:
    """A service that can never be ready must not look alive."""
    if not warming.cancelled() and (error := warming.exception()) is not None:
        log_fault("warm-up", error)
        app.state.warm_up_failed = True
        signal.raise_signal(signal.SIGTERM)
