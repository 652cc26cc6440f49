"""What voices, rooms and microphones do to a signal, drawn at random."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from exemplar_asr.arrays import SAMPLE_RATE, Floats

_DIRECT_SAMPLES = 8


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def recolour(
    samples: Floats,
    rng: np.random.Generator,
    *,
    speed: float,
    colour_db: float,
    room: Floats | None = None,
    power: float | None = None,
) -> tuple[Floats, float]:
    """Play at about `speed`, through a random smooth filter and a room, in one transform.

    The mean power in the telephone band becomes `power`, or else stays as it was.
    Returns the samples and the exact speed: the nearest that has a quick transform length.
    """
    tail = 64 if room is None else len(room)
    length = _quick_length(len(samples) + tail)
    new_length = _quick_length(round(length / speed / 1.02))
    spectrum = scipy.fft.rfft(samples, length)
    power = power or _band_energy(spectrum, length) / len(samples)
    knots = rng.integers(4, 12)
    gains_db = colour_db * (rng.normal(size=knots) + rng.normal() * np.linspace(-1, 1, knots))
    places = np.linspace(0, 1, knots) ** 2 * len(spectrum)
    spectrum *= np.interp(np.arange(len(spectrum)), places, 10 ** (gains_db / 20)).astype("f4")
    if room is not None:
        spectrum *= scipy.fft.rfft(room, length)
    played = scipy.fft.irfft(spectrum, new_length)
    kept = -(-len(samples) * new_length // length)
    gain = np.sqrt(power * kept / (_band_energy(spectrum, new_length) + 1e-20))
    return np.float32(gain) * played[:kept], length / new_length


def _band_energy(spectrum: np.ndarray, length: int) -> float:
    """The energy from 300 to 3400 Hz of a signal of `length` samples, by Parseval's theorem."""
    band = spectrum[300 * length // SAMPLE_RATE : 3400 * length // SAMPLE_RATE]
    return 2 * float(np.vdot(band, band).real) / length


def room_response(rng: np.random.Generator, rooms: Sequence[Floats] = ()) -> Floats:
    """The direct sound and, at a random level, the tail of one of `rooms` or of fading noise."""
    if rooms and rng.random() < 0.7:
        room = rooms[int(rng.integers(len(rooms)))]
        response = room[np.abs(room).argmax() :][: SAMPLE_RATE // 2].astype(np.float64)
        response[:_DIRECT_SAMPLES] = 0
    else:
        decay_seconds = rng.uniform(0.1, 0.7)
        seconds = np.arange(int(0.6 * decay_seconds * SAMPLE_RATE)) / SAMPLE_RATE
        response = rng.normal(size=len(seconds)) * 10 ** (-3 * seconds / decay_seconds)
    response *= 10 ** (-rng.uniform(-2, 16) / 20) / (np.linalg.norm(response) + 1e-12)
    response[0] = 1
    return response.astype(np.float32)


def far_room_response(rng: np.random.Generator, rooms: Sequence[Floats]) -> Floats:
    """A speakerphone's: one of `rooms` as measured, in which the reverberation may dominate."""
    room = rooms[int(rng.integers(len(rooms)))]
    response = room[max(0, int(np.abs(room).argmax()) - _DIRECT_SAMPLES) :][:SAMPLE_RATE]
    # A steeper decay makes many rooms of each one.
    fading = np.exp(-np.arange(len(response)) / SAMPLE_RATE * rng.uniform(0, 5))
    return (response * fading / (np.abs(response).max() + 1e-12)).astype(np.float32)


def _quick_length(least: int) -> int:
    return 16 * int(scipy.fft.next_fast_len(max(1, -(-least // 16)), real=True))
