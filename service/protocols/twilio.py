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
from ..live import LiveStream
from ..parameters import LIVE, RECOGNITION, read_values
from ..sockets import START_SECONDS, converse, messages, next_message
from ..webhook import Webhook

router = APIRouter()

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
    """A stream for each track that has sent audio. With `finish`, the caller's first result ends
    the call, and the outbound track, which is the prompt, is not heard."""

    def __init__(self, socket: WebSocket, start: Start, webhook: Webhook) -> None:
        self._socket, self._start, self._webhook = socket, start, webhook
        self._parameters = {n: v for n, v in start.custom_parameters.items() if n != "api_key"}
        self._values = read_values(self._parameters, RECOGNITION | LIVE) | {"encoding": "mulaw"}
        self._finishes = read_values(self._parameters, _FINISH).get("finish", False)
        self.tracks: dict[str, LiveStream] = {}
        self._heard_until_ms: dict[str, int] = {}
        self._posted = 0

    @property
    def is_answered(self) -> bool:
        return bool(self._finishes and self._posted)

    async def hear(self, media: Media) -> None:
        if media.track == "inbound" or not self._finishes:
            live = await self.track(media.track)
            audio = self._silence_before(media, live.take_silence()) + media.payload
            await self._post(media.track, await live.feed(audio))

    async def track(self, name: str) -> LiveStream:
        if name not in self.tracks:
            self.tracks[name] = await LiveStream.open(self._socket, self._values)
            self.tracks[name].counts_silence = True
        return self.tracks[name]

    async def tick(self) -> None:
        for name, live in self.tracks.items():
            await self._post(name, await live.tick())

    async def press(self, dtmf: Dtmf) -> None:
        if len(dtmf.digit) == 1 and dtmf.digit in KEYS:
            await self._post("inbound", await self.tracks["inbound"].press(dtmf.digit))

    async def end(self) -> None:
        for track, live in self.tracks.items():
            if not self.is_answered:
                ended = await live.finish()
                await self._post(track, [each for each in ended if each.status != "noinput"])

    def _silence_before(self, media: Media, heard_seconds: float) -> bytes:
        """What stands for missing packets, without which two strings would run together."""
        if media.timestamp is None:
            return b""
        gap_ms = media.timestamp - self._heard_until_ms.get(media.track, media.timestamp)
        self._heard_until_ms[media.track] = media.timestamp + len(media.payload) // _SAMPLES_PER_MS
        gap_ms -= round(1000 * heard_seconds)  # The clock has put in so much of it.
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
    await call.track("inbound")
    with engine.stream_slot():
        try:
            async for message in messages(socket, call.tracks.values):
                event = Event(event="") if message is None else _event_of(message)
                if message is None:
                    await call.tick()
                if event.media is not None:
                    await call.hear(event.media)
                if event.dtmf is not None:
                    await call.press(event.dtmf)
                if call.is_answered or event.event == "stop":
                    break
        finally:
            # However the call ended, the webhook is still there to hear its last string.
            await call.end()


async def _await_start(socket: WebSocket) -> Start:
    within = min(START_SECONDS, engine_of(socket).settings.idle_seconds)
    event = _event_of(await next_message(socket, within))
    if event.event == "connected":
        event = _event_of(await next_message(socket, within))
    if event.start is None:
        raise Refusal(400, "bad_message", "unexpected message: a stream begins with start")
    return event.start


def _event_of(message: str | bytes) -> Event:
    if isinstance(message, bytes):
        raise Refusal(400, "bad_message", "unexpected message: Twilio's are JSON text")
    return Event.model_validate_json(message)
