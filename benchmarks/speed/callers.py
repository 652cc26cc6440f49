"""Live callers for the load benchmark. A WebSocket library would cost a third of what it loads."""

import asyncio
import json
import struct
import sys
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE

HOST = "127.0.0.1"

_TEXT, _BINARY, _CLOSE = 0x81, 0x82, 0x88
_HANDSHAKE = (
    f"GET /v1/vosk HTTP/1.1\r\nHost: {HOST}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)


class Caller:
    """One socket of Vosk's protocol, where each message has one reply."""

    def __init__(self, port: int) -> None:
        self._port = port

    async def __aenter__(self) -> "Caller":
        self._reader, self._writer = await asyncio.open_connection(HOST, self._port)
        self._writer.write(_HANDSHAKE.encode())
        if not (head := await self._reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 101"):
            sys.exit(f"a stream was refused: {head.splitlines()[0].decode()}")
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.write(struct.pack("!BBIH", _CLOSE, 0x82, 0, 1000))
        self._writer.close()

    async def ask(self, message: bytes, kind: int = _BINARY) -> bytes:
        """The mask is zero, so the payload goes as it is."""
        is_short = len(message) < 126
        size = [0x80 | len(message)] if is_short else [0xFE, *len(message).to_bytes(2)]
        self._writer.write(bytes([kind, *size, 0, 0, 0, 0]) + message)
        kind, length = await self._reader.readexactly(2)
        if length == 126:
            length = int.from_bytes(await self._reader.readexactly(2))
        reply = await self._reader.readexactly(length)
        if kind != _TEXT:
            sys.exit(f"a stream was closed: {reply[2:].decode()}")
        return reply


def call_audio(clips: Iterator[np.ndarray], seconds: float, pause: float = 1.6) -> bytes:
    """Strings with pauses, in faint hiss. It ends on a string, which `eof` must then decode."""
    audio = next(clips)
    while len(audio) < seconds * SAMPLE_RATE:
        audio = np.concatenate([audio, np.zeros(round(pause * SAMPLE_RATE)), next(clips)])
    hiss = np.random.default_rng(0).normal(0, 10, len(audio))
    return (32767 * audio + hiss).clip(-32768, 32767).astype("<i2").tobytes()


async def live_call(
    port: int, audio: bytes, frame_seconds: float, delay: float, passes: Counter
) -> list[float]:
    """How long after its time on the call's clock each frame, and lastly `eof`, was answered."""
    size = 2 * round(frame_seconds * SAMPLE_RATE)
    messages = [(audio[start : start + size], _BINARY) for start in range(0, len(audio), size)]
    await asyncio.sleep(delay)
    lags = []
    async with Caller(port) as caller:
        start = time.perf_counter()
        for index, message in enumerate([*messages, (b'{"eof" : 1}', _TEXT)]):
            due = start + min(index + 1, len(messages)) * frame_seconds
            await asyncio.sleep(max(0.0, due - time.perf_counter()))
            reply = await caller.ask(*message)
            lags.append(time.perf_counter() - due)
            if b'"passes"' in reply:
                passes[json.loads(reply)["passes"]] += 1
    if b'"text"' not in reply:
        sys.exit(f"a stream ended with {reply.decode()}")
    return lags
