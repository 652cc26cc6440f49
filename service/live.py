"""What the two socket protocols share: a stream off the event loop, and a socket's life."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from exemplar_asr.audio.pcm import sample_bytes
from exemplar_asr.live.stream import STEP_SECONDS, Stream
from exemplar_asr.transcript import Transcript

from .access_log import log_fault, record_of
from .engine import engine_of
from .errors import EXPECTED, Refusal, as_refusal

_NORMAL, _POLICY, _FAULT, _TRY_LATER = 1000, 1008, 1011, 1013
_MAX_REASON_BYTES = 123
# Text is parsed on the event loop, and no real message comes near this.
_MAX_TEXT_LENGTH = 256_000


class LiveStream:
    """Gathers frames on the event loop, and goes to a thread only with a step to decode."""

    def __init__(
        self, socket: WebSocket, rate: float, encoding: str, options: dict[str, Any]
    ) -> None:
        self._engine = engine_of(socket)
        self._record = record_of(socket)
        self.stream = Stream(
            self._engine.recognizer,
            rate,
            encoding=encoding,
            pause=self._engine.settings.pause_seconds,
            **options,
        )
        self._bytes_per_second = rate * sample_bytes(encoding)
        self._step_bytes = round(STEP_SECONDS * rate) * sample_bytes(encoding)
        self._gathered = bytearray()

    async def feed(self, data: bytes) -> list[Transcript]:
        self._record.audio_seconds += len(data) / self._bytes_per_second
        self._gathered += data
        ended = []
        # A step at a time, so that one huge frame takes turns with the other calls.
        while len(self._gathered) >= self._step_bytes:
            ended += await self._engine.run_live(partial(self.stream.feed, self._take()))
        return ended

    async def finish(self) -> Transcript:
        self.stream.feed(self._take())  # Less than a step, so nothing is decoded here.
        return await self._engine.run_live(self.stream.finish)

    def _take(self) -> bytes:
        step = bytes(self._gathered[: self._step_bytes])
        del self._gathered[: self._step_bytes]
        return step


async def next_message(socket: WebSocket, within: float | None = None) -> str | bytes:
    within = within or engine_of(socket).settings.idle_seconds
    try:
        async with asyncio.timeout(within):
            message = await socket.receive()
    except TimeoutError:
        raise Refusal(408, "idle", f"nothing came for {within:g} s") from None
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect(message["code"])
    text = message.get("text")
    if text is not None and len(text) > _MAX_TEXT_LENGTH:
        raise Refusal(413, "body_too_large", "a text message is too long")
    return message["bytes"] if text is None else text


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
        await protocol(socket)
    except WebSocketDisconnect as gone:
        record.status = gone.code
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
