"""Vosk server's WebSocket protocol, which Asterisk's and FreeSWITCH's modules speak."""

import math
import time
from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, WebSocket
from pydantic import BaseModel, ConfigDict, Field

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.resample import MAX_RATE, MIN_RATE
from exemplar_asr.transcript import Transcript, Word

from ..auth import check_key, offered_key
from ..engine import engine_of
from ..errors import Refusal
from ..live import LiveStream, accept, converse, next_message, send
from ..parameters import AUDIO, LIVE, RECOGNITION, read_values

router = APIRouter()

_ASTERISK_SUBPROTOCOL = "ws"
_OURS = RECOGNITION | AUDIO | LIVE
# So long without audio, by the clock, ends a string. A network's hiccup is shorter.
GAP_SECONDS = 2.0


class Config(BaseModel):
    """It may have our options too. Vosk's other keys are ignored, `model` among them."""

    model_config = ConfigDict(extra="allow")

    sample_rate: float = Field(SAMPLE_RATE, ge=MIN_RATE, le=MAX_RATE)
    words: bool = True
    max_alternatives: int = Field(0, ge=0)

    def stream_options(self) -> dict[str, Any]:
        return read_values(self.model_dump(), _OURS)


class Command(BaseModel):
    config: Config | None = None
    eof: bool = False
    reset: bool = False


@router.websocket("/")
@router.websocket("/v1/vosk")
async def vosk(socket: WebSocket) -> None:
    await converse(socket, _speak_vosk, explain=True)


async def _speak_vosk(socket: WebSocket) -> None:
    engine = engine_of(socket)
    check_key(engine.settings, offered_key(socket))
    # A PBX module sends no config, but its URL can be set.
    config = Config.model_validate(dict(socket.query_params))
    live, speaking, waited = LiveStream(socket, config.stream_options()), False, 0.0
    is_asterisk = _ASTERISK_SUBPROTOCOL in socket.scope["subprotocols"]
    with engine.stream_slot():
        await accept(socket, [_ASTERISK_SUBPROTOCOL], [*_OURS, *Config.model_fields])
        while True:
            began = time.monotonic()
            message = await next_message(socket)
            waited += time.monotonic() - began
            if isinstance(message, bytes):
                ended = []
                # A client that sends long frames as they are recorded is silent for as long.
                if speaking and waited > GAP_SECONDS + live.seconds_in(message):
                    ended = [each for each in await live.finish() if each.heard]
                    # Asterisk has gone on to another prompt, and would take this for its answer.
                    ended = [] if is_asterisk else ended
                speaking, waited = True, 0.0
                later = await live.feed(message)
                await _reply(socket, live, ended + later, config)
                continue
            command = Command.model_validate_json(message)
            if command.config is not None:
                changed = config.model_copy(update=command.config.model_dump(exclude_unset=True))
                if changed.stream_options() != config.stream_options():
                    if speaking:
                        raise _misplaced("send this config before the audio, or after a reset")
                    live = LiveStream(socket, changed.stream_options())
                config = changed
            elif command.eof or command.reset:
                speaking = False
                await _reply(socket, live, await live.finish(), config)
                if command.eof:
                    return
            else:
                raise _misplaced("a text message is config, eof or reset; audio is binary")


def result(strings: list[Transcript], config: Config, inventory: Inventory) -> dict[str, Any]:
    """A frame has one reply, so strings that end in the same long frame are joined."""
    strings = [string for string in strings if string.heard] or strings[-1:]
    if len(strings) > 1 and config.stream_options().keys() & {
        "digits",
        "check",
        "pattern",
        "candidates",
    }:
        strings = strings[-1:]  # Two numbers that fit do not make one that does.
    words = [word for string in strings for word in string.words]
    best: dict[str, Any] = {"text": _text(words)}
    best["confidence"] = math.prod(string.confidence for string in strings)
    best["status"] = "match" if words else strings[-1].status
    if words:
        best["digits"] = "".join(string.digits for string in strings)
    if strings[-1].heard:
        best["heard"] = "".join(string.heard for string in strings)
        best["said"] = " ".join(string.said for string in strings)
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


async def _reply(
    socket: WebSocket, live: LiveStream, ended: list[Transcript], config: Config
) -> None:
    reply = result(ended, config, live.inventory) if ended else {"partial": _text(live.partial)}
    if (warning := live.take_warning()) is not None:
        reply["warning"] = warning
    # Vosk's own spacing, since some clients search the text and do not parse it.
    await send(socket, reply, separators=(", ", " : "))


def _text(words: Iterable[Word]) -> str:
    return " ".join(word.word for word in words)


def _misplaced(remedy: str) -> Refusal:
    return Refusal(400, "bad_message", f"unexpected message: {remedy}")
