"""Twilio Media Streams: a call's audio comes in, and each string goes to the operator's webhook."""

import asyncio
from typing import Literal

from fastapi import APIRouter, WebSocket
from pydantic import Base64Bytes, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.pipeline.endpointer import MAX_STRING_SECONDS
from exemplar_asr.pipeline.keypad import KEYS
from exemplar_asr.transcript import Transcript

from ..access_log import record_of
from ..auth import check_key, check_twilio_signature, offered_key
from ..engine import engine_of
from ..errors import Refusal
from ..live import LiveStream, converse, next_message
from ..parameters import LIVE, RECOGNITION, read_values
from ..webhook import Webhook

router = APIRouter()

# Twilio sends `start` at once, and until then the peer has shown no key.
_START_SECONDS = 5.0
# Timestamps jitter by a few packets. A longer gap is audio that the carrier did not send.
_LEAST_GAP_MS = 200
_FINISH = {"finish": {"type": "boolean"}}
_MULAW_SILENCE = b"\xff"
_SAMPLES_PER_MS = SAMPLE_RATE // 1000


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True)


class MediaFormat(_Part):
    encoding: Literal["audio/x-mulaw"] = "audio/x-mulaw"
    sample_rate: Literal[8000] = 8000
    channels: Literal[1] = 1


class Start(_Part):
    call_sid: str = Field(max_length=200)
    stream_sid: str = Field(max_length=200)
    custom_parameters: dict[str, str] = {}
    media_format: MediaFormat = MediaFormat()


class Media(_Part):
    track: Literal["inbound", "outbound"] = "inbound"
    timestamp: int | None = None
    payload: Base64Bytes


class Dtmf(_Part):
    track: str = "inbound_track"
    digit: str


class Event(_Part):
    """`connected`, `mark` and whatever Twilio adds have none of these parts, and are ignored."""

    event: str
    start: Start | None = None
    media: Media | None = None
    dtmf: Dtmf | None = None


class Call:
    """A stream for each track that has sent audio. With `finish`, one result ends the call."""

    def __init__(self, socket: WebSocket, start: Start, webhook: Webhook) -> None:
        self._socket, self._start, self._webhook = socket, start, webhook
        self._parameters = {n: v for n, v in start.custom_parameters.items() if n != "api_key"}
        self._values = read_values(self._parameters, RECOGNITION | LIVE) | {"encoding": "mulaw"}
        self._finishes = read_values(self._parameters, _FINISH).get("finish", False)
        self._tracks = {"inbound": LiveStream(socket, self._values)}
        self._heard_until_ms: dict[str, int] = {}
        self._posted = 0

    @property
    def is_answered(self) -> bool:
        return bool(self._finishes and self._posted)

    async def hear(self, media: Media) -> None:
        if media.track not in self._tracks:
            self._tracks[media.track] = LiveStream(self._socket, self._values)
        audio = self._silence_before(media) + media.payload
        await self._post(media.track, await self._tracks[media.track].feed(audio))

    async def press(self, dtmf: Dtmf) -> None:
        if len(dtmf.digit) == 1 and dtmf.digit in KEYS:
            await self._post("inbound", await self._tracks["inbound"].press(dtmf.digit))

    async def end(self) -> None:
        for track, live in self._tracks.items():
            if not self.is_answered:
                await self._post(track, [each for each in await live.finish() if each.heard])

    def _silence_before(self, media: Media) -> bytes:
        """What stands for missing packets, without which two strings would run together."""
        if media.timestamp is None:
            return b""
        gap_ms = media.timestamp - self._heard_until_ms.get(media.track, media.timestamp)
        self._heard_until_ms[media.track] = media.timestamp + len(media.payload) // _SAMPLES_PER_MS
        if gap_ms < _LEAST_GAP_MS:
            return b""
        return _MULAW_SILENCE * _SAMPLES_PER_MS * min(gap_ms, round(1000 * MAX_STRING_SECONDS))

    async def _post(self, track: str, transcripts: list[Transcript]) -> None:
        for transcript in transcripts[:1] if self._finishes else transcripts:
            self._posted += 1
            call = {
                "call_sid": self._start.call_sid,
                "stream_sid": self._start.stream_sid,
                "track": track,
                "sequence": self._posted,
                "custom_parameters": self._parameters,
            }
            delivery = self._webhook.post(call | transcript.to_dict(), record_of(self._socket).id)
            if self._finishes and delivery is not None:
                # Twilio asks the application what to do as soon as the socket closes.
                await asyncio.wait([delivery])


@router.websocket("/v1/twilio")
async def twilio(socket: WebSocket) -> None:
    # Twilio takes any message but its own few for a protocol error.
    await converse(socket, _speak_twilio, explain=False)


async def _speak_twilio(socket: WebSocket) -> None:
    engine = engine_of(socket)
    check_twilio_signature(engine.settings, socket)
    webhook = socket.app.state.webhook
    if webhook is None:
        raise Refusal(403, "no_webhook", "the digits would go nowhere: serve with --webhook-url")
    engine.check_streams()
    await socket.accept()
    start = await _await_start(socket)
    # Twilio can send neither a header nor a query.
    check_key(engine.settings, start.custom_parameters.get("api_key") or offered_key(socket))
    call = Call(socket, start, webhook)
    with engine.stream_slot():
        try:
            while not call.is_answered and (event := await _next_event(socket)).event != "stop":
                if event.media is not None:
                    await call.hear(event.media)
                if event.dtmf is not None:
                    await call.press(event.dtmf)
        finally:
            # However the call ended, the webhook is still there to hear its last string.
            await call.end()


async def _await_start(socket: WebSocket) -> Start:
    within = min(_START_SECONDS, engine_of(socket).settings.idle_seconds)
    event = await _next_event(socket, within)
    if event.event == "connected":
        event = await _next_event(socket, within)
    if event.start is None:
        raise Refusal(400, "bad_message", "unexpected message: a stream begins with start")
    return event.start


async def _next_event(socket: WebSocket, within: float | None = None) -> Event:
    message = await next_message(socket, within)
    if isinstance(message, bytes):
        raise Refusal(400, "bad_message", "unexpected message: Twilio's are JSON text")
    return Event.model_validate_json(message)
