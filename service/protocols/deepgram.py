"""Deepgram's live and recorded protocols, which LiveKit's and Pipecat's plug-ins speak."""

import hashlib
import re
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, Literal

from fastapi import APIRouter, Request, WebSocket
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from exemplar_asr import __version__
from exemplar_asr.audio.headerless import MOST_CHANNELS
from exemplar_asr.transcript import Transcript, Word

from ..auth import KEY_SUBPROTOCOLS, check_key, offered_key
from ..engine import engine_of
from ..errors import Refusal, documented
from ..live import LiveStream, accept, converse, next_message, send
from ..parameters import AUDIO, LIVE, RECOGNITION, read_values
from ..uploads import receive_upload
from .native import upload_spec

router = APIRouter()

_ENCODINGS = {"linear32": "f32le"}
_DEFAULT_RATE = 16000
_FLAGS = {
    name: {"type": "boolean", "description": "As in Deepgram's API."}
    for name in ("multichannel", "interim_results", "vad_events")
}
_MODEL = {"name": "exemplar-asr", "version": __version__, "arch": "exemplar"}
_MODEL_ID = str(uuid.uuid5(uuid.NAMESPACE_OID, f"exemplar-asr {__version__}"))
# LiveKit's plug-in adds its own query to a base URL, even to one that has a query already.
_SECOND_QUERY = re.compile(r"\?model=.*", re.DOTALL)


class Control(BaseModel):
    type: Literal["KeepAlive", "Finalize", "CloseStream"]
    channel: int | None = None


def _values(given: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: _SECOND_QUERY.sub("", value) for name, value in given.items()}
    if "encoding" in values:
        values["encoding"] = _ENCODINGS.get(values["encoding"], values["encoding"])
    return values


def _alternatives(result: Transcript) -> list[dict[str, Any]]:
    own = {"status": result.status, "heard": result.heard, "said": result.said}
    confidence = result.confidence if result.digits else 0.0
    return [_alternative(result.digits, confidence, result.words) | own]


def _alternative(digits: str, confidence: float, words: Sequence[Word]) -> dict[str, Any]:
    timed = [
        {"word": digit, "punctuated_word": digit, "start": word.start, "end": word.end}
        | {"confidence": word.confidence}
        for digit, word in zip(digits, words, strict=True)
    ]
    return {"transcript": digits, "confidence": confidence, "words": timed}


def _metadata(request_id: str, digest: str, duration: float, channels: int) -> dict[str, Any]:
    created = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return {
        "transaction_key": "deprecated",
        "request_id": request_id,
        "sha256": digest,
        "created": created,
        "duration": round(duration, 3),
        "channels": channels,
        "models": [_MODEL_ID],
        "model_info": {_MODEL_ID: _MODEL},
    }


@router.post(
    "/v1/listen",
    tags=["recognition"],
    responses=documented(),
    openapi_extra=upload_spec(RECOGNITION, AUDIO, {"multichannel": _FLAGS["multichannel"]}),
)
async def listen_to_recording(request: Request) -> JSONResponse:
    """The number in a recording, for Deepgram's clients. `transcript` is the digits."""
    upload = await receive_upload(request, [*RECOGNITION, *AUDIO], only_near=True)
    if request.headers.get("content-type", "").startswith("application/json"):
        raise Refusal(400, "bad_audio", "a URL is never fetched: send the audio itself", "file")
    upload.values = _values(upload.values)
    if read_values(upload.values, _FLAGS).get("multichannel"):
        results = await upload.transcribe_channels()
    else:
        results = [await upload.transcribe()]
    digest = hashlib.sha256(upload.data).hexdigest()
    body = {
        "metadata": _metadata(str(uuid.uuid4()), digest, results[0].duration, len(results)),
        "results": {"channels": [{"alternatives": _alternatives(each)} for each in results]},
    }
    return JSONResponse(body, headers=upload.headers)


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

    async def hear(self, data: bytes) -> list[dict[str, Any]]:
        messages = [each for result in await self.live.feed(data) for each in self.final(result)]
        words = self.live.partial
        if (names := [word.word for word in words]) != self._shown:
            if self._flags.get("vad_events") and not self._shown:
                start = words[0].start
                messages.append(
                    {"type": "SpeechStarted", "channel": self._index, "timestamp": start}
                )
            if self._flags.get("interim_results"):
                confidence = min((word.confidence for word in words), default=0.0)
                partial = _alternative(self.live.inventory.digits_of(names), confidence, words)
                # Words that proved to be noise leave a client waiting for the end of speech.
                messages.append(self._results([partial], self.live.stream.seconds, not words))
            self._shown = names
        return messages

    def final(self, result: Transcript, from_finalize: bool = False) -> list[dict[str, Any]]:
        message = self._results(_alternatives(result), result.duration, is_final=True)
        messages = [message | {"from_finalize": from_finalize}]
        if self._tells_utterance_end and result.words:
            end = result.words[-1].end
            messages.append({"type": "UtteranceEnd", "channel": self._index, "last_word_end": end})
        self._shown = []
        return messages

    def _results(self, alternatives: list[Any], until: float, is_final: bool) -> dict[str, Any]:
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
            "channel": {"alternatives": alternatives},
            "metadata": {
                "request_id": self._request_id,
                "model_info": _MODEL,
                "model_uuid": _MODEL_ID,
            },
        }


@router.websocket("/v1/listen")
async def listen(socket: WebSocket) -> None:
    await converse(socket, _speak_deepgram, explain=False)


async def _speak_deepgram(socket: WebSocket) -> None:
    engine, request_id = engine_of(socket), str(uuid.uuid4())
    check_key(engine.settings, offered_key(socket))
    values = _values(socket.query_params)
    apart = read_values(values, _FLAGS).get("multichannel")
    count = min(read_values(values, AUDIO).get("channels", 1), MOST_CHANNELS) if apart else 1
    rate = {} if values.get("encoding") in ("mulaw", "alaw") else {"sample_rate": _DEFAULT_RATE}
    tracks = [
        Track(
            LiveStream(socket, rate | values | ({"channel": number} if apart else {})),
            [number, count],
            values,
            request_id,
        )
        for number in range(max(count, 1))
    ]
    digest = hashlib.sha256()
    with engine.stream_slot(len(tracks)):
        await accept(socket, KEY_SUBPROTOCOLS, [*RECOGNITION, *AUDIO, *LIVE])
        while message := await next_message(socket):  # An empty frame is an older CloseStream.
            if isinstance(message, bytes):
                digest.update(message)
                for track in tracks:
                    await send(socket, *await track.hear(message))
                continue
            control = Control.model_validate_json(message)
            if control.type == "CloseStream":
                break
            for number, track in enumerate(tracks if control.type == "Finalize" else ()):
                if control.channel in (None, number):
                    for result in await track.live.finish():
                        await send(socket, *track.final(result, from_finalize=True))
        for track in tracks:
            for result in await track.live.finish():
                await send(socket, *track.final(result))
        seconds = tracks[0].live.stream.seconds
        summary = _metadata(request_id, digest.hexdigest(), seconds, len(tracks))
        await send(socket, {"type": "Metadata"} | summary)
