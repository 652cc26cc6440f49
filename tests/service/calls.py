"""Audio and messages as the service's clients send them."""

import base64
import io
import json
import socket

import numpy as np
import soundfile
from websockets.sync.client import connect

from tests.sounds import RATE, sound

from .harness import PATIENCE_SECONDS

EOF = '{"eof" : 1}'


def speech(*script):
    """`sound` as 16-bit samples."""
    return np.rint(32768 * sound(*script)).astype("<i2")


def encode(samples, format="WAV", subtype="PCM_16"):
    file = io.BytesIO()
    soundfile.write(file, samples, RATE, subtype, format=format)
    return file.getvalue()


def frames(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def dial(service, route, **options):
    return connect(service.ws + route, proxy=None, open_timeout=PATIENCE_SECONDS, **options)


def ask(connection, message):
    connection.send(message)
    return json.loads(connection.recv(PATIENCE_SECONDS))


def begin_post(service, body, length=None):
    """A request on a bare socket, which the test may leave unfinished or abandon."""
    connection = socket.create_connection(("127.0.0.1", service.port), PATIENCE_SECONDS)
    head = f"POST /v1/transcribe HTTP/1.1\r\nHost: x\r\nContent-Length: {length or len(body)}"
    connection.sendall(f"{head}\r\n\r\n".encode() + body)
    return connection


def status_of(connection):
    with connection, connection.makefile("rb") as answer:
        return int(answer.readline().split()[1])


def twilio_start(connection, **parameters):
    start = {
        "accountSid": "AC1",
        "streamSid": "MZ1",
        "callSid": "CA1",
        "tracks": ["inbound"],
        "mediaFormat": {"encoding": "audio/x-mulaw", "sampleRate": 8000, "channels": 1},
        "customParameters": parameters,
    }
    connection.send(json.dumps({"event": "connected", "protocol": "Call", "version": "1.0.0"}))
    connection.send(json.dumps({"event": "start", "sequenceNumber": "1", "start": start}))


def twilio_media(samples, track="inbound", start_ms=0):
    """A message for each 20 ms."""
    return [
        json.dumps({"event": "media", "streamSid": "MZ1", "media": media})
        for index, frame in enumerate(frames(encode(samples, "RAW", "ULAW"), 160))
        for media in [
            {
                "track": track,
                "chunk": str(index + 1),
                "timestamp": str(start_ms + 20 * index),
                "payload": base64.b64encode(frame).decode(),
            }
        ]
    ]
