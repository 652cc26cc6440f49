"""What the socket protocols share: a stream off the event loop, and a socket's life."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.headerless import USUAL_RATES
from exemplar_asr.pipeline.stream import Stream
from exemplar_asr.transcript import Transcript, Word

from .access_log import log, log_fault, record_of
from .engine import engine_of
from .errors import EXPECTED, Refusal, as_refusal
from .origins import check_origin
from .parameters import AUDIO, WARNING_HEADER, read_values, unknown_names

_NORMAL, _POLICY, _FAULT, _TRY_LATER = 1000, 1008, 1011, 1013
_MAX_REASON_BYTES = 123
# Text is parsed on the event loop, and no real message comes near this.
_MAX_TEXT_LENGTH = 256_000
_MOST_STEPS = 3


class LiveStream:
    """Gathers frames on the event loop, and goes to a thread only with a step to decode.

    `values` are a client's parameters, those of the audio among them.
    """

    def __init__(self, socket: WebSocket, values: Mapping[str, Any]) -> None:
        self._engine, self._record = engine_of(socket), record_of(socket)
        self.inventory = self._engine.recognizer.model.inventory
        audio = read_values(values, AUDIO)
        audio.setdefault("sample_rate", USUAL_RATES.get(audio.get("encoding", ""), SAMPLE_RATE))
        self.options = self._engine.defaults.options(values, live=True)
        self.stream = Stream(
            self._engine.recognizer, on_warning=self._warn, **audio, **self.options
        )
        self.partial: tuple[Word, ...] = ()
        self._gathered = bytearray()
        self._warning: str | None = None

    def seconds_in(self, data: bytes) -> float:
        return len(data) / self.stream.bytes_per_second

    def take_warning(self) -> str | None:
        warning, self._warning = self._warning, None
        return warning

    async def feed(self, data: bytes) -> list[Transcript]:
        self._gathered += data
        ended = []
        # A little at a time, so that one huge frame takes turns with the other calls.
        while len(self._gathered) >= (size := self.stream.step_bytes):
            ended += await self._run(size * min(len(self._gathered) // size, _MOST_STEPS), list)
        return ended

    async def press(self, key: str) -> list[Transcript]:
        return await self._run(len(self._gathered), lambda: self.stream.press(key))

    async def finish(self) -> list[Transcript]:
        """At least one: the last is the string that was in progress, unless none was."""
        *ended, last = await self._run(len(self._gathered), lambda: [self.stream.finish()])
        return [*ended, last] if last.heard or not ended else ended

    async def _run(self, count: int, then: Callable[[], list[Transcript]]) -> list[Transcript]:
        data = bytes(self._gathered[:count])
        del self._gathered[:count]

        def job() -> list[Transcript]:
            ended = self.stream.feed(data) + then()
            self.partial = self.stream.partial
            return ended

        ended = await self._engine.run_live(job)
        self._record.audio_seconds += self.seconds_in(data)
        return ended

    def _warn(self, message: str) -> None:
        """It names only a format, so it may be logged."""
        self._warning = message
        log.warning("id=%s %s", self._record.id, message)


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
        check_origin(engine_of(socket).settings, socket)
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
