"""Recordings put together from the examples, keypad tones and pauses."""

from pathlib import Path

import numpy as np
import soundfile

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
