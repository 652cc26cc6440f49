"""Asterisk's External Application Protocol, for `SpeechCreate` and `SpeechBackground`.

Asterisk sends audio only during `SpeechBackground`, and does not say when one begins. So setting
any parameter begins a new prompt.
"""

import uuid
from typing import Any

from fastapi import APIRouter, WebSocket
from pydantic import BaseModel

from exemplar_asr.errors import UsageError
from exemplar_asr.pipeline.keypad import KEYS
from exemplar_asr.transcript import Transcript

from ..access_log import record_of
from ..auth import check_key, offered_key
from ..engine import engine_of
from ..errors import Refusal
from ..live import LiveStream
from ..parameters import LIVE, OF_THE_ANSWER, RECOGNITION, unknown_names
from ..sockets import START_SECONDS, converse, messages, next_message, send

router = APIRouter()

_SUBPROTOCOL = "speech_to_text"
# Asterisk names signed linear audio "slin" at every rate: `sample_rate` says which.
_CODECS = {"ulaw": "mulaw", "alaw": "alaw", "slin": "s16le", "g722": "g722"}
# `prompt` only begins a new prompt. Asterisk itself sends the other two.
_SETTABLE = (*RECOGNITION, *LIVE, "prompt", "results_type", "dtmf")
_FIELDS = ("status", "kind", "value", "digits", "heard", "said", "confidence", "passes")
_FULL_SCORE = 1000
_MOST_KEYS = 80


class Codec(BaseModel):
    name: str


class Message(BaseModel):
    """A request, or Asterisk's response to one of ours."""

    request: str | None = None
    id: str = ""
    codecs: list[Codec] = []
    params: dict[str, Any] | list[str] = {}


class Channel:
    """One `SpeechCreate`. A wrong option is kept as `error`, and every prompt reports it.

    The dialplan is not told when setting an option fails, and must not take the next answer as if
    its check had been applied.
    """

    def __init__(self, socket: WebSocket, live: LiveStream, values: dict[str, Any]) -> None:
        self._socket, self.live, self._values = socket, live, values
        self._result = Transcript("", "", 0.0, 0.0)
        self._error, self._is_reported, self._lists_alternatives = "", False, False

    async def hear(self, data: bytes) -> None:
        if not self._error:
            await self.report(await self.live.feed(data))
        elif not self._is_reported:
            self._is_reported = True
            await self._set_results([{"text": "", "score": 0, "grammar": "error", "best": 0}])

    async def report(self, ended: list[Transcript]) -> None:
        for self._result in ended[:1]:
            await self._set_results(self._results())

    async def set(self, params: dict[str, Any]) -> None:
        if "results_type" in params:
            self._lists_alternatives = params.pop("results_type") == "nbest"
        keys = str(params.pop("dtmf", ""))[:_MOST_KEYS]
        if params:
            # Another kind of answer has its own length and pattern. `expect` also ends an error.
            dropped = (*OF_THE_ANSWER, *self._unknown()) if "expect" in params else ()
            self._values = {n: v for n, v in self._values.items() if n not in dropped} | params
            await self._begin(self._values)
        if keys and not self._error:
            await self._judge_keys(keys)

    async def get(self, name: str) -> Any:
        if name == "results":
            self._result = (await self.live.finish())[0]
            return self._results()
        if name == "error":
            return self._error
        if name == "status" and self._error:
            return "error"
        if name in _FIELDS:
            return str(getattr(self._result, name))
        if name not in _SETTABLE:
            raise UsageError(f"{name!r:.40} cannot be read; use {', '.join(_FIELDS)} or error")
        return str(self._values.get(name, ""))

    def _unknown(self) -> list[str]:
        return [name for name in self._values if name not in _SETTABLE]

    async def _begin(self, values: dict[str, Any]) -> None:
        self._result, self._error, self._is_reported = Transcript("", "", 0.0, 0.0), "", False
        try:
            if unknown := unknown_names(self._unknown(), _SETTABLE):
                raise UsageError(unknown.removeprefix("ignored: "))
            await self.live.ask(values)
        except UsageError as error:
            self._error = str(error)
            raise

    async def _judge_keys(self, keys: str) -> None:
        """Asterisk takes keys for the answer by itself. The options are applied to them here."""
        await self._begin(self._values | {"keypad": True})
        for key in filter(lambda key: key in KEYS and key != "#", keys):
            await self.live.press(key)
        result = (await self.live.finish())[-1]
        await self._begin(self._values)
        self._result = result

    def _results(self) -> list[dict[str, Any]]:
        result = self._result
        is_match = result.status == "match"
        ranked = [(result.value, result.confidence * is_match)]
        if self._lists_alternatives:
            ranked += [(each.value, each.confidence) for each in result.alternatives if each.value]
        grammar = result.kind if is_match else result.status
        return [
            {"text": value, "score": round(_FULL_SCORE * confidence), "grammar": grammar, "best": n}
            for n, (value, confidence) in enumerate(ranked)
        ]

    async def _set_results(self, results: list[dict[str, Any]]) -> None:
        request = {"request": "set", "id": str(uuid.uuid4()), "params": {"results": results}}
        await send(self._socket, request)


@router.websocket("/v1/aeap")
async def aeap(socket: WebSocket) -> None:
    await converse(socket, _speak_aeap, explain=False)


async def _speak_aeap(socket: WebSocket) -> None:
    engine = engine_of(socket)
    engine.check_streams()
    await socket.accept(_SUBPROTOCOL if _SUBPROTOCOL in socket.scope["subprotocols"] else None)
    first = await next_message(socket, min(START_SECONDS, engine.settings.idle_seconds))
    setup = Message.model_validate_json(first) if isinstance(first, str) else Message()
    try:
        channel, codec = await _set_up(socket, setup)
    except (Refusal, UsageError) as error:
        await _respond(socket, setup, error_msg=str(error))
        raise
    with engine.stream_slot():
        await _respond(socket, setup, codecs=[{"name": codec}])
        # Asterisk may end a call by closing the connection, with no close frame.
        record_of(socket).is_ending = True
        # It is silent between prompts too, so only an answer in progress ends by the clock.
        async for message in messages(socket, lambda: [channel.live], times_out=False):
            if message is None:
                await channel.report(await channel.live.tick())
            elif isinstance(message, bytes):
                await channel.hear(message)
            elif (request := Message.model_validate_json(message)).request is not None:
                try:
                    await _respond(socket, request, **await _serve(channel, request))
                except UsageError as error:
                    await _respond(socket, request, error_msg=str(error))


async def _set_up(socket: WebSocket, setup: Message) -> tuple[Channel, str]:
    if setup.request != "setup" or not isinstance(setup.params, dict):
        raise Refusal(400, "bad_message", "unexpected message: a session begins with setup")
    given = dict(socket.query_params) | setup.params
    check_key(engine_of(socket).settings, str(given.get("api_key") or offered_key(socket) or ""))
    codec = next((each.name for each in setup.codecs if each.name in _CODECS), None)
    if codec is None:
        raise UsageError(f"codecs: none can be read; allow only {', '.join(_CODECS)} in aeap.conf")
    values = {name: value for name, value in given.items() if name in _SETTABLE}
    audio = {"encoding": _CODECS[codec], "sample_rate": given.get("sample_rate")}
    return Channel(socket, await LiveStream.open(socket, values | audio), values), codec


async def _serve(channel: Channel, request: Message) -> dict[str, Any]:
    if request.request == "set" and isinstance(request.params, dict):
        await channel.set(request.params)
        return {}
    if request.request == "get" and isinstance(request.params, list):
        return {"params": {name: await channel.get(name) for name in request.params[:16]}}
    raise UsageError("unexpected request: use set with an object of params, or get with a list")


async def _respond(socket: WebSocket, request: Message, **fields: Any) -> None:
    await send(socket, {"response": request.request or "setup", "id": request.id} | fields)
