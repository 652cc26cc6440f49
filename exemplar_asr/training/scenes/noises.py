"""An endless supply of noise: the recordings transformed, babble, and synthetic kinds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.training.scenes.channels import log_uniform, recolour, room_response

Rng = np.random.Generator

_KEYPAD_HZ = ((697, 770, 852, 941), (1209, 1336, 1477))


# How often a noise is a recording, babble, music, hiss, patter, tones or hum.
_SHARES = (0.48, 0.29, 0.08, 0.09, 0.025, 0.02, 0.015)
# So much of the babble is played fast enough to pass for children calling out.
_CHILDREN_SHARE = 0.15


@dataclass(frozen=True)
class NoiseMaker:
    """`talk` is speech without numbers, end to end; `backwards` is number speech reversed.

    Babble comes from both: reversed speech brings many more voices, and says no number.
    """

    recordings: Sequence[Floats]
    talk: Floats
    backwards: Floats
    music: Sequence[Floats] = ()
    rooms: Sequence[Floats] = ()

    def draw(self, length: int, rng: Rng) -> Floats:
        """One to three kinds at once, at unit power in the telephone band."""
        powers = 0.04 ** rng.random(rng.choice((1, 2, 3), p=(0.68, 0.29, 0.03)))
        makers = (self._recorded, self._babble, self._music, hiss, patter, tones, hum)
        noise = np.zeros(length, dtype=np.float32)
        for power in powers / powers.sum():
            make = makers[rng.choice(len(makers), p=_SHARES)]
            noise += self._changed(make, length, float(power), rng)
        return noise

    def on_hold(self, length: int, rng: Rng) -> Floats:
        """Music or tones at unit power, as a line plays them before anyone speaks."""
        return self._changed(self._music if rng.random() < 0.8 else tones, length, 1.0, rng)

    def _changed(
        self, make: Callable[[int, Rng], Floats], length: int, power: float, rng: Rng
    ) -> Floats:
        voices = make == self._babble
        speed = log_uniform(rng, 0.85, 1.35) if voices else log_uniform(rng, 0.7, 1.4)
        if voices and rng.random() < _CHILDREN_SHARE:
            speed = log_uniform(rng, 1.35, 1.8)
        speed = speed if rng.random() < 0.75 else 1.0
        source = make(int(length * speed * 1.06) + 64, rng)
        room = room_response(rng, self.rooms) if rng.random() < (0.6 if voices else 0.1) else None
        colour_db = rng.uniform(0, 5) if voices else rng.uniform(0, 8)
        noise, _ = recolour(source, rng, speed=speed, colour_db=colour_db, room=room, power=power)
        noise = noise[:length] if len(noise) >= length else np.resize(noise, length)
        if rng.random() < (0.7 if make is hiss else 0.2):
            noise *= _swell(length, rng)
        return noise

    def _recorded(self, length: int, rng: Rng) -> Floats:
        piece = stretch_of(self.recordings[int(rng.integers(len(self.recordings)))], length, rng)
        return piece[::-1] if rng.random() < 0.3 else piece

    def _music(self, length: int, rng: Rng) -> Floats:
        if not self.music:
            return tones(length, rng)
        return stretch_of(self.music[int(rng.integers(len(self.music)))], length, rng)

    def _babble(self, length: int, rng: Rng) -> Floats:
        babble = np.zeros(length, dtype=np.float32)
        voices = round(log_uniform(rng, 1.3 if len(self.talk) else 3, 14))
        for _ in range(voices):
            # A number said backwards, if it stands out, is too like a number.
            forwards = (voices < 4 or rng.random() < 0.75) and len(self.talk)
            voice = stretch_of(self.talk if forwards else self.backwards, length, rng)
            babble += np.float32(log_uniform(rng, 0.4, 1)) * voice
        return babble


def hiss(length: int, rng: Rng) -> Floats:
    """White noise, or noise that falls with frequency."""
    white = rng.standard_normal(length, dtype=np.float32)
    kernel = rng.uniform(0, 0.9) ** np.arange(16)
    return np.convolve(white, kernel.astype(np.float32))[:length]


def patter(length: int, rng: Rng) -> Floats:
    """Bursts that die away: drops, clicks, knocks."""
    noise = 0.03 * rng.standard_normal(length, dtype=np.float32)
    decay = log_uniform(rng, 10, 600)
    steps = np.arange(int(5 * decay))
    ring = np.sin(steps * rng.uniform(0.2, 3)) * rng.choice((0, 2))
    burst = (rng.normal(size=len(steps)) + ring) * np.exp(-steps / decay)
    for start in rng.integers(length, size=1 + int(log_uniform(rng, 1, 40) * length / SAMPLE_RATE)):
        noise[start : start + len(burst)] += rng.lognormal(0, 0.7) * burst[: length - start]
    return noise


def hum(length: int, rng: Rng) -> Floats:
    """A steady periodic sound: mains, or a motor."""
    pitch_hz = rng.choice((50, 60, log_uniform(rng, 30, 400)))
    period = round(SAMPLE_RATE / pitch_hz)
    harmonics = np.arange(1, period // 2 + 1)
    amplitudes = rng.rayleigh(size=len(harmonics)) * harmonics ** -rng.uniform(0.3, 3)
    amplitudes[rng.integers(2, 40) :] = 0
    cycle = np.fft.irfft(np.r_[0, amplitudes * np.exp(7j * rng.random(len(harmonics)))], period)
    return np.resize(cycle, length).astype(np.float32)


def tones(length: int, rng: Rng) -> Floats:
    """Keypad tones, beeps, or a tune of harmonic notes."""
    noise = 1e-3 * rng.standard_normal(length, dtype=np.float32)
    kind, gap, start = rng.integers(3), rng.uniform(0, 0.3), 0
    while start < length:
        steps = np.arange(min(int(log_uniform(rng, 0.06, 0.7) * SAMPLE_RATE), length - start))
        if kind == 0:
            partials_hz = np.array([rng.choice(group) for group in _KEYPAD_HZ])
        else:
            partials_hz = log_uniform(rng, 150, 2000) * np.arange(1, 2 if kind == 1 else 7)
        partials_hz = partials_hz[partials_hz < SAMPLE_RATE / 2]
        phases = np.outer(2 * np.pi * partials_hz / SAMPLE_RATE, steps).astype(np.float32)
        note = rng.uniform(0.3, 1, len(partials_hz)) @ np.sin(phases)
        fade = np.exp(-steps / (0.3 * SAMPLE_RATE)) if kind == 2 else 1
        noise[start : start + len(steps)] += note * fade
        start += len(steps) + int(rng.exponential(gap) * SAMPLE_RATE)
    return noise


def _swell(length: int, rng: Rng) -> Floats:
    """A gain that wanders about one, as waves and passing cars do."""
    knots = 2 + int(log_uniform(rng, 0.3, 8) * length / SAMPLE_RATE)
    gains = 10 ** (rng.normal(0, rng.uniform(1, 6), knots) / 20)
    gains /= np.sqrt(np.mean(gains**2))
    return np.interp(np.arange(length), np.linspace(0, length, knots), gains).astype(np.float32)


def stretch_of(recording: Floats, length: int, rng: Rng) -> Floats:
    """From a random place. A short recording is repeated."""
    if len(recording) <= length:
        recording = np.resize(recording, length + len(recording))
    start = rng.integers(len(recording) - length)
    return recording[start : start + length]
