"""What the socket protocols share: a socket's messages, and its life."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from .access_log import log_fault, record_of
from .engine import engine_of
from .errors import EXPECTED, Refusal, as_refusal
from .live import LiveStream
from .origins import check_origin
from .parameters import WARNING_HEADER, unknown_names

# A protocol whose key comes in its first message sends that at once.
START_SECONDS = 5.0

_NORMAL, _POLICY, _FAULT, _TRY_LATER = 1000, 1008, 1011, 1013
_NO_CLOSE_CODE = (1005, 1006)
_MAX_REASON_BYTES = 123
# Text is parsed on the event loop, and no real message comes near this.
_MAX_TEXT_LENGTH = 256_000


async def accept(socket: WebSocket, subprotocols: Iterable[str], known: Iterable[str]) -> None:
    """With the first of `subprotocols` that was offered, and a word on misspelt parameters."""
    chosen = next((each for each in subprotocols if each in socket.scope["subprotocols"]), None)
    warning = unknown_names(socket.query_params, known, only_near=True)
    headers = [(WARNING_HEADER.lower().encode(), warning.encode())] if warning else []
    await socket.accept(chosen, headers)


async def send(socket: WebSocket, *messages: dict[str, Any], **style: Any) -> None:
    seconds = engine_of(socket).settings.idle_seconds
    try:
        for message in messages:
            async with asyncio.timeout(seconds):
                await socket.send_text(json.dumps(message, **style))
    except TimeoutError:
        raise Refusal(408, "idle", f"no reply was read for {seconds:g} s") from None


async def next_message(socket: WebSocket, within: float | None = None) -> str | bytes:
    within = within or engine_of(socket).settings.idle_seconds
    try:
        async with asyncio.timeout(within):
            message = await socket.receive()
    except TimeoutError:
        raise _idle(within) from None
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect(message["code"])
    text = message.get("text")
    if text is not None and len(text) > _MAX_TEXT_LENGTH:
        raise Refusal(413, "body_too_large", "a text message is too long")
    return message["bytes"] if text is None else text


async def messages(
    socket: WebSocket, streams: Callable[[], Iterable[LiveStream]], times_out: bool = True
) -> AsyncIterator[str | bytes | None]:
    """Each message, and None whenever one of the streams is due a `tick` of the clock."""
    idle_seconds, last = engine_of(socket).settings.idle_seconds, time.monotonic()
    while True:
        ticks = [each.seconds_to_tick(times_out) for each in streams()]
        tick = min((each for each in ticks if each is not None), default=idle_seconds)
        left = last + idle_seconds - time.monotonic()
        try:
            message = await next_message(socket, max(min(tick, left), 1e-3))
        except Refusal as refusal:
            if refusal.code != "idle":
                raise
            if left <= tick:
                raise _idle(idle_seconds) from None
            yield None
        else:
            yield message
            last = time.monotonic()


def _idle(seconds: float) -> Refusal:
    return Refusal(408, "idle", f"nothing came for {seconds:g} s")


async def converse(
    socket: WebSocket, protocol: Callable[[WebSocket], Awaitable[None]], *, explain: bool
) -> None:
    """Run a protocol, then close the socket in the way that says how it ended.

    A refusal before `accept` is an HTTP answer. A later one is a close code and a reason and, with
    `explain`, the error object as a last message.
    """
    record = record_of(socket)
    refusal = None
    try:
        check_origin(engine_of(socket).settings, socket)
        await protocol(socket)
    except WebSocketDisconnect as gone:
        is_normal = record.is_ending and gone.code in _NO_CLOSE_CODE
        record.status = _NORMAL if is_normal else gone.code
        return
    except Exception as error:
        if not isinstance(error, EXPECTED):
            log_fault(record.id, error)
        refusal = as_refusal(error)
    with suppress(WebSocketDisconnect, OSError):
        if refusal is None:
            record.status = _NORMAL
            await socket.close(_NORMAL)
        elif socket.application_state is WebSocketState.CONNECTING:
            await socket.send_denial_response(refusal.response())
        else:
            record.status = {500: _FAULT, 503: _TRY_LATER}.get(refusal.status, _POLICY)
            reason = str(refusal).encode("ascii", "replace")[:_MAX_REASON_BYTES].decode()
            # A client that has stopped reading must not keep this task for ever.
            async with asyncio.timeout(engine_of(socket).settings.idle_seconds):
                if explain:
                    await socket.send_json(refusal.body())
                await socket.close(record.status, reason)
