"""Vosk server's WebSocket protocol, which Asterisk's and FreeSWITCH's modules speak."""

import asyncio
import json
import math
from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, WebSocket
from pydantic import BaseModel, ConfigDict, Field

from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.resample import MAX_RATE, MIN_RATE
from exemplar_asr.transcript import Transcript, Word
from exemplar_asr.vocabulary.inventory import Inventory

from ..auth import check_key, offered_key
from ..engine import OPTIONS, engine_of
from ..errors import Refusal
from ..live import LiveStream, converse, next_message

router = APIRouter()

_ASTERISK_SUBPROTOCOL = "ws"


class Config(BaseModel):
    """Vosk's other keys are ignored, `model` among them. From `digits` on, these are ours."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    sample_rate: float = Field(SAMPLE_RATE, ge=MIN_RATE, le=MAX_RATE)
    words: bool = True
    max_alternatives: int = Field(0, ge=0)
    digits: str | None = None
    check: str | None = None
    vocabulary: str | None = None

    def open(self, socket: WebSocket) -> LiveStream:
        options = engine_of(socket).options(self.model_dump().get)
        return LiveStream(socket, self.sample_rate, "s16le", options)

    def stream_options(self) -> tuple[object, ...]:
        return self.sample_rate, *(getattr(self, name) for name in OPTIONS)


class Command(BaseModel):
    config: Config | None = None
    eof: bool = False
    reset: bool = False


@router.websocket("/v1/vosk")
async def vosk(socket: WebSocket) -> None:
    await converse(socket, _speak_vosk, explain=True)


async def _speak_vosk(socket: WebSocket) -> None:
    engine = engine_of(socket)
    check_key(engine.settings, offered_key(socket))
    # A PBX module sends no config, but its URL can be set.
    config = Config.model_validate(dict(socket.query_params))
    inventory = engine.recognizer.model.inventory
    live, speaking = config.open(socket), False
    with engine.stream_slot():
        offered = _ASTERISK_SUBPROTOCOL in socket.scope["subprotocols"]
        await socket.accept(_ASTERISK_SUBPROTOCOL if offered else None)
        while True:
            message = await next_message(socket)
            if isinstance(message, bytes):
                speaking = True
                if ended := await live.feed(message):
                    await _reply(socket, result(ended, config, inventory))
                else:
                    await _reply(socket, {"partial": _text(live.stream.partial)})
                continue
            command = Command.model_validate_json(message)
            if command.config is not None:
                changed = config.model_copy(update=command.config.model_dump(exclude_unset=True))
                if changed.stream_options() != config.stream_options():
                    if speaking:
                        raise _misplaced("send this config before the audio, or after a reset")
                    live = changed.open(socket)
                config = changed
            elif command.eof or command.reset:
                speaking = False
                await _reply(socket, result([await live.finish()], config, inventory))
                if command.eof:
                    return
            else:
                raise _misplaced("a text message is config, eof or reset; audio is binary")


def result(strings: list[Transcript], config: Config, inventory: Inventory) -> dict[str, Any]:
    """A frame has one reply, so strings that end in the same long frame are joined."""
    words = [word for string in strings for word in string.words]
    confidence = math.prod(string.confidence for string in strings)
    best: dict[str, Any] = {"text": _text(words), "confidence": confidence}
    if words:
        best["digits"] = "".join(string.digits for string in strings)
        best["said"] = " ".join(string.said for string in strings if string.said)
    if words and config.words:
        best["result"] = [
            {"conf": word.confidence, "end": word.end, "start": word.start, "word": word.word}
            for word in words
        ]
    if not config.max_alternatives:
        return best
    others = [
        {
            "text": " ".join(inventory.spell(other.digits)),
            "confidence": other.confidence,
            "digits": other.digits,
        }
        for other in (strings[0].alternatives if len(strings) == 1 else ())
    ]
    return {"alternatives": [best, *others][: config.max_alternatives]}


async def _reply(socket: WebSocket, reply: dict[str, Any]) -> None:
    seconds = engine_of(socket).settings.idle_seconds
    try:
        async with asyncio.timeout(seconds):
            # Vosk's own spacing, since some clients search the text and do not parse it.
            await socket.send_text(json.dumps(reply, separators=(", ", " : ")))
    except TimeoutError:
        raise Refusal(408, "idle", f"no reply was read for {seconds:g} s") from None


def _text(words: Iterable[Word]) -> str:
    return " ".join(word.word for word in words)


def _misplaced(remedy: str) -> Refusal:
    return Refusal(400, "bad_message", f"unexpected message: {remedy}")
