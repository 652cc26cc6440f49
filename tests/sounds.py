"""Recordings put together from the examples, keypad tones and pauses."""

import io
from pathlib import Path

import av
import numpy as np
import soundfile
import soxr

RATE = 8000
EXAMPLES = Path(__file__).parents[1] / "examples"
_TONES = {
    key: (low, high)
    for low, row in zip((697, 770, 852, 941), ("123", "456", "789", "*0#"), strict=True)
    for high, key in zip((1209, 1336, 1477), row, strict=True)
}


def keys(pressed, seconds=0.1, gap=0.15):
    times = np.arange(round(seconds * RATE)) / RATE
    tones = (0.15 * np.sin(2 * np.pi * np.outer(_TONES[key], times)).sum(axis=0) for key in pressed)
    return np.concatenate([np.pad(tone, (0, round(gap * RATE))) for tone in tones])


def example(name):
    path = EXAMPLES / f"{name}.wav"
    return path if path.exists() else EXAMPLES / "answers" / f"{name}.flac"


def sound(*script):
    """A string is an example's name, a number is seconds of faint hiss, and an array is itself."""
    random, parts = np.random.default_rng(0), []
    for item in script:
        if isinstance(item, str):
            item = soundfile.read(example(item))[0]
        parts.append(random.normal(0, 6e-4, round(item * RATE)) if np.isscalar(item) else item)
    return np.concatenate(parts).astype(np.float32)


def two_party(left, right):
    """Each side's script is followed by hiss until both have ended."""
    seconds = max(len(sound(*left)), len(sound(*right))) / RATE + 1
    return np.column_stack([sound(*side, seconds)[: int(seconds * RATE)] for side in (left, right)])


def muxed(container, codec, *tracks, rate=RATE, video=False):
    """The bytes of a file that FFmpeg writes, with an audio track for each array."""
    file = io.BytesIO()
    with av.open(file, "w", container) as output:
        streams = [output.add_stream(codec, rate, layout="mono") for _ in tracks]
        if codec == "wmav2":  # It has no default.
            streams[0].bit_rate = 32000
        if video:
            film = output.add_stream("mpeg4", 5, width=32, height=32)
            for shade in range(0, 250, 25):
                picture = np.full((32, 32, 3), shade, np.uint8)
                output.mux(film.encode(av.VideoFrame.from_ndarray(picture)))
            output.mux(film.encode(None))
        for stream, samples in zip(streams, tracks, strict=True):
            samples = soxr.resample(samples, RATE, rate).astype(np.float32)
            frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
            frame.sample_rate, frame.pts = rate, 0
            output.mux(stream.encode(frame) + stream.encode(None))
    return file.getvalue()
