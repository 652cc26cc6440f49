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

from ..access_log import record_of
from ..auth import check_key, offered_key
from ..engine import engine_of
from ..errors import Refusal
from ..live import LiveStream
from ..parameters import AUDIO, LIVE, OF_THE_ANSWER, RECOGNITION, STAND_INS, read_values
from ..sockets import accept, converse, messages, send

router = APIRouter()

_ASTERISK_SUBPROTOCOL = "ws"
_OURS = RECOGNITION | AUDIO | LIVE | STAND_INS
# So long without audio, by the clock, ends a string. A network's hiccup is shorter.
GAP_SECONDS = 2.0


class Config(BaseModel):
    """It may have our options too. Vosk's other keys are ignored, `model` among them."""

    model_config = ConfigDict(extra="allow")

    sample_rate: float = Field(SAMPLE_RATE, ge=MIN_RATE, le=MAX_RATE)
    words: bool = True
    max_alternatives: int = Field(0, ge=0)
    # Whether a result may come by the clock, and so not as the reply to a frame.
    clock: bool = False

    def stream_options(self) -> dict[str, Any]:
        return read_values(self.model_dump(), _OURS)

    def updated(self, new: "Config") -> "Config":
        """Another kind of answer has its own length and pattern."""
        changes = new.model_dump(exclude_unset=True)
        dropped = dict.fromkeys(OF_THE_ANSWER) if "expect" in changes else {}
        return self.model_copy(update=dropped | changes)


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
    live, speaking = await LiveStream.open(socket, config.stream_options()), False
    is_asterisk = _ASTERISK_SUBPROTOCOL in socket.scope["subprotocols"]
    with engine.stream_slot():
        await accept(socket, [_ASTERISK_SUBPROTOCOL], [*_OURS, *Config.model_fields])
        replied = time.monotonic()
        async for message in messages(socket, lambda: [live] * config.clock):  # noqa: B023
            if message is None:
                if ended := await live.tick():
                    await _reply(socket, live, ended, config)
            elif isinstance(message, bytes):
                ended, waited = [], time.monotonic() - replied
                # A client that sends long frames as they are recorded is silent for as long.
                if (
                    speaking
                    and not config.clock
                    and waited > GAP_SECONDS + live.seconds_in(message)
                ):
                    ended = [each for each in await live.finish() if each.status != "noinput"]
                    # Asterisk has gone on to another prompt, and would take this for its answer.
                    ended = [] if is_asterisk else ended
                await _reply(socket, live, ended + await live.feed(message), config)
                speaking, replied = True, time.monotonic()
            elif (command := Command.model_validate_json(message)).config is not None:
                changed = config.updated(command.config)
                before, after = config.stream_options(), changed.stream_options()
                if read_values(before, AUDIO) != read_values(after, AUDIO):
                    if speaking:
                        raise _misplaced("send this config before the audio, or after a reset")
                    live = await LiveStream.open(socket, after)
                elif before != after:
                    await live.ask(after)
                config = changed
            elif command.eof or command.reset:
                speaking, record_of(socket).is_ending = False, command.eof
                await _reply(socket, live, await live.finish(), config, is_asked=True)
                if command.eof:
                    return
            else:
                raise _misplaced("a text message is config, eof or reset; audio is binary")


def result(strings: list[Transcript], config: Config, inventory: Inventory) -> dict[str, Any]:
    """A frame has one reply, so strings that end in the same long frame are joined."""
    strings = [string for string in strings if string.status != "noinput"] or strings[-1:]
    last = strings[-1]
    if last.kind != "digits" or config.stream_options().keys() & {*OF_THE_ANSWER, "phrases"}:
        strings = [last]  # Two answers that fit do not make one that does.
    words, value = [word for s in strings for word in s.words], "".join(s.value for s in strings)
    best: dict[str, Any] = {"text": _text(words) if last.kind == "digits" else value}
    best["confidence"] = math.prod(string.confidence for string in strings)
    best["status"] = "match" if value else last.status
    if value:
        best |= {"digits": "".join(string.digits for string in strings), "value": value}
    if last.status != "noinput":
        best["heard"] = "".join(string.heard for string in strings)
        best["said"] = " ".join(string.said for string in strings)
        best |= {"kind": last.kind, "passes": min(string.passes for string in strings)}
    if words and config.words:
        best["result"] = [
            {"conf": word.confidence, "end": word.end, "start": word.start, "word": word.word}
            for word in words
        ]
    if not config.max_alternatives:
        return best
    others = [
        {
            "text": " ".join(inventory.spell(each.digits)) if last.kind == "digits" else each.value,
            "confidence": each.confidence,
            "digits": each.digits,
            "value": each.value,
        }
        for each in (last.alternatives if len(strings) == 1 else ())
    ]
    return {"alternatives": [best, *others][: config.max_alternatives]}


async def _reply(
    socket: WebSocket,
    live: LiveStream,
    ended: list[Transcript],
    config: Config,
    is_asked: bool = False,
) -> None:
    if ended:
        reply = result(ended, config, live.inventory)
        best = reply.get("alternatives", [reply])[0]
        if not (is_asked and best["status"] == "noinput"):
            best["text"] = best["text"] or live.stand_in(best["status"])
    elif live.hides_partials:  # It still shows that the caller speaks, which stops a prompt.
        reply = {"partial": live.stand_in("nomatch") * bool(live.partial)}
    else:
        reply = {"partial": _text(live.partial)}
    if (warning := live.take_warning()) is not None:
        reply["warning"] = warning
    # Vosk's own spacing, since some clients search the text and do not parse it.
    await send(socket, reply, separators=(", ", " : "))


def _text(words: Iterable[Word]) -> str:
    return " ".join(word.word for word in words)


def _misplaced(remedy: str) -> Refusal:
    return Refusal(400, "bad_message", f"unexpected message: {remedy}")
