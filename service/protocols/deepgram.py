"""Deepgram's live and recorded protocols, which LiveKit's and Pipecat's plug-ins speak."""

import hashlib
import re
import uuid
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter, Request, WebSocket
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict

from exemplar_asr.audio.headerless import MOST_CHANNELS
from exemplar_asr.errors import UsageError
from exemplar_asr.transcript import Transcript

from ..access_log import record_of
from ..auth import KEY_SUBPROTOCOLS, check_key, offered_key
from ..engine import engine_of
from ..errors import Refusal, documented
from ..live import LiveStream
from ..parameters import AUDIO, LIVE, RECOGNITION, STAND_INS, read_values
from ..sockets import accept, converse, messages, send
from ..uploads import receive_upload
from .deepgram_results import (
    MODEL,
    MODEL_ID,
    alternative,
    alternatives,
    metadata,
    paragraphs,
    utterances,
)
from .native import upload_spec

router = APIRouter()

_ENCODINGS = {"linear32": "f32le"}
_DEFAULT_RATE = 16000
_FLAGS = {
    name: {"type": "boolean", "description": "As in Deepgram's API."}
    for name in ("multichannel", "interim_results", "vad_events", "utterances", "paragraphs")
}
_OURS = RECOGNITION | AUDIO | LIVE | STAND_INS
# To ignore one of these would disclose an answer, or deliver it elsewhere than the client expects.
_REFUSED = {
    "redact": "a transcript here is the number itself, so mask the audio with /v1/redact",
    "replace": "a transcript here is the answer itself",
    "callback": "results come only in the reply",
}
# LiveKit's plug-in adds its own query to a base URL, even to one that has a query already.
_SECOND_QUERY = re.compile(r"\?model=.*", re.DOTALL)


class Control(BaseModel):
    """`Configure` is ours: it begins a new prompt, with its other keys as the options."""

    model_config = ConfigDict(extra="allow")

    type: Literal["KeepAlive", "Finalize", "CloseStream", "Configure"]
    channel: int | None = None


def _values(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """A client that can send none but Deepgram's parameters gives ours as `extra=NAME:VALUE`."""
    values: dict[str, str] = {}
    extra: dict[str, str] = {}
    for name, given in pairs:
        value = values[name] = _SECOND_QUERY.sub("", given)
        if name in _REFUSED and value.lower() not in ("", "false"):
            raise UsageError(f"{name}: it is not supported; {_REFUSED[name]}")
        if name == "extra":
            extra.update([value.partition(":")[::2]])
    values |= {name: value for name, value in extra.items() if name in _OURS}
    if "encoding" in values:
        values["encoding"] = _ENCODINGS.get(values["encoding"].lower(), values["encoding"])
    return values


@router.post(
    "/v1/listen",
    tags=["recognition"],
    responses=documented(),
    openapi_extra=upload_spec(
        RECOGNITION,
        AUDIO,
        {name: _FLAGS[name] for name in ("multichannel", "utterances", "paragraphs")},
    ),
)
async def listen_to_recording(request: Request) -> JSONResponse:
    """The answer in a recording, for Deepgram's clients. `transcript` is its value."""
    upload = await receive_upload(request, [*RECOGNITION, *AUDIO], only_near=True)
    if request.headers.get("content-type", "").startswith("application/json"):
        raise Refusal(400, "bad_audio", "a URL is never fetched: send the audio itself", "file")
    upload.values = _values([*request.query_params.multi_items(), *upload.values.items()])
    flags = read_values(upload.values, _FLAGS)
    if flags.get("multichannel"):
        results = await upload.transcribe_channels()
    else:
        results = [await upload.transcribe()]
    digest = hashlib.sha256(upload.data).hexdigest()
    channels = [{"alternatives": alternatives(each)} for each in results]
    for channel, result in zip(channels, results, strict=True) if flags.get("paragraphs") else ():
        channel["alternatives"][0]["paragraphs"] = paragraphs(result)
    found = {"channels": channels}
    if flags.get("utterances"):
        found["utterances"] = utterances(results)
    summary = metadata(str(uuid.uuid4()), digest, results[0].duration, len(results))
    return JSONResponse({"metadata": summary, "results": found}, headers=upload.headers)


class Track:
    """One channel's stream, and what the client has been told of it."""

    def __init__(
        self, live: LiveStream, index: list[int], values: dict[str, Any], name: str
    ) -> None:
        self.live, self._index, self._request_id = live, index, name
        self._flags = read_values(values, _FLAGS)
        self._tells_utterance_end = bool(values.get("utterance_end_ms"))
        self._final_until = 0.0
        self._shown: list[str] = []

    async def hear(self, data: bytes | None) -> list[dict[str, Any]]:
        """Audio, or with None the silence that has passed on the clock."""
        live = self.live
        ended = await (live.tick() if data is None else live.feed(data))
        replies = [each for result in ended for each in self.final(result, is_asked=False)]
        words = live.partial
        if (names := [word.word for word in words]) != self._shown:
            if self._flags.get("vad_events") and not self._shown:
                start = words[0].start
                replies.append(
                    {"type": "SpeechStarted", "channel": self._index, "timestamp": start}
                )
            if self._flags.get("interim_results") and not (words and live.hides_partials):
                confidence = min((word.confidence for word in words), default=0.0)
                digits = live.inventory.digits_of(names)
                tokens = [replace(w, word=d) for w, d in zip(words, digits, strict=True)]
                # Words that proved to be noise leave a client waiting for the end of speech.
                partial = alternative(digits, confidence, tokens)
                replies.append(self._results([partial], live.seconds, not words))
            self._shown = names
        return replies

    async def finalize(self) -> list[dict[str, Any]]:
        """A voice detector asks for this at every short pause, so an incomplete answer goes on."""
        ended = await self.live.settle()
        replies = [each for result in ended for each in self.final(result, is_asked=True)]
        if not ended:
            still_open = self._results([alternative("", 0.0, ())], self.live.seconds, is_final=True)
            replies = [still_open | {"speech_final": False}]
        return [each | {"from_finalize": True} if "is_final" in each else each for each in replies]

    def final(self, result: Transcript, is_asked: bool) -> list[dict[str, Any]]:
        """Silence has a stand-in only where it was a time-out."""
        is_nothing = is_asked and result.status == "noinput"
        listed = alternatives(result, "" if is_nothing else self.live.stand_in(result.status))
        tokens = listed[0]["words"]
        if tokens and not result.words:
            tokens[0]["start"] = self._final_until
        replies = [self._results(listed, result.duration, is_final=True)]
        if self._tells_utterance_end and tokens:
            end = tokens[-1]["end"]
            replies.append({"type": "UtteranceEnd", "channel": self._index, "last_word_end": end})
        self._shown = []
        return replies

    def _results(self, listed: list[Any], until: float, is_final: bool) -> dict[str, Any]:
        start = self._final_until
        self._final_until = until if is_final else start
        return {
            "type": "Results",
            "channel_index": self._index,
            "start": round(start, 3),
            "duration": round(until - start, 3),
            "is_final": is_final,
            "speech_final": is_final,
            "from_finalize": False,
            "channel": {"alternatives": listed},
            "metadata": {
                "request_id": self._request_id,
                "model_info": MODEL,
                "model_uuid": MODEL_ID,
            },
        }


@router.websocket("/v1/listen")
async def listen(socket: WebSocket) -> None:
    await converse(socket, _speak_deepgram, explain=False)


async def _speak_deepgram(socket: WebSocket) -> None:
    engine, request_id = engine_of(socket), str(uuid.uuid4())
    check_key(engine.settings, offered_key(socket))
    values = _values(socket.query_params.multi_items())
    apart = read_values(values, _FLAGS).get("multichannel")
    count = min(read_values(values, AUDIO).get("channels", 1), MOST_CHANNELS) if apart else 1
    tracks = []
    for number in range(max(count, 1)):
        own = values | ({"channel": number} if apart else {})
        live = await LiveStream.open(socket, own, _DEFAULT_RATE)
        tracks.append(Track(live, [number, count], values, request_id))
    digest = hashlib.sha256()
    with engine.stream_slot(len(tracks)):
        await accept(socket, KEY_SUBPROTOCOLS, _OURS)
        async for message in messages(socket, lambda: [track.live for track in tracks]):
            if message in (b"", ""):  # An empty frame is an older CloseStream.
                break
            if not isinstance(message, str):
                digest.update(message or b"")
                for track in tracks:
                    await send(socket, *await track.hear(message))
                continue
            control = Control.model_validate_json(message)
            if control.type == "CloseStream":
                break
            for number, track in enumerate(tracks):
                if control.type == "Finalize" and control.channel in (None, number):
                    await send(socket, *await track.finalize())
                elif control.type == "Configure" and control.channel in (None, number):
                    stand_ins = {name: values.get(name) for name in STAND_INS}
                    await track.live.ask(stand_ins | (control.model_extra or {}))
        record_of(socket).is_ending = True
        for track in tracks:
            for result in await track.live.finish():
                await send(socket, *track.final(result, is_asked=True))
        summary = metadata(request_id, digest.hexdigest(), tracks[0].live.seconds, len(tracks))
        await send(socket, {"type": "Metadata"} | summary)
