"""Keypad tones (ITU-T Q.23 and Q.24), and key presses as digits among the spoken ones."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.decoding.frames import Frames, silent_scores

KEYS = "123A456B789C*0#D"
ROWS_HZ = (697, 770, 852, 941)
COLUMNS_HZ = (1209, 1336, 1477, 1633)

_WINDOW, _HOP, _TRANSFORM = 160, 80, 512
_BIN_HZ = SAMPLE_RATE / _TRANSFORM
_TAPER = np.hanning(_WINDOW + 2)[1:-1].astype(np.float32)
# Within a window, the two tones hold this share of the power, each in so many bins to a side.
_PURITY = 0.85
_LOBE = 5
# Either tone's power over the other's, and how far its frequency may be off.
_TWIST = 10.0
_TOLERANCE = 0.022
# A key is steady for so many windows. It is still the same press after a lost packet.
_FEWEST_WINDOWS = 3
_LONGEST_DROPOUT = 4
# An oscillator is steadier than a voice: between windows its tones move by less than this.
_STEADY_HZ = 6.0
# The same two limits for a key that a voice covers, whose harmonics beat with its tones.
_COVERED_PURITY, _COVERED_STEADY_HZ = 0.5, 25.0
# Q.24 has a receiver take tones of -25 dBm each and refuse those of -55. This is between them. A
# full-scale sine is +3.14 dBm0.
_LEAST_DBM = -37.0
_LEAST_POWER = 10 ** ((_LEAST_DBM - 3.14) / 10) * _TRANSFORM * float(_TAPER @ _TAPER) / 4
# Those of 40 ms must count, and those of 23 ms must not. A tone's length is its energy over its
# highest power, which is finer than a count of windows.
_SHORTEST_SECONDS = 0.028
# A tone this much fainter than one just before it is its echo.
_ECHO_DB, _ECHO_SECONDS = 18.0, 0.6
# A press is shown as lasting at least so long, and a tone and an event this close are one press.
_PRESS_SECONDS = 0.08
_SAME_PRESS_SECONDS = 0.3


@dataclass
class Press:
    """In seconds. The `end` of a tone moves on for as long as it sounds."""

    key: str
    start: float
    end: float
    is_tone: bool = True

    def repeats(self, earlier: "Press") -> bool:
        """Whether this is the line's event for a tone that was heard too, or the reverse."""
        is_near = self.start - earlier.end < _SAME_PRESS_SECONDS
        return self.key == earlier.key and self.is_tone != earlier.is_tone and is_near


class ToneDetector:
    """Its presses do not depend on how the audio is cut up.

    With `covered` it also hears keys under a voice, and may take a voice or music for one.
    """

    def __init__(self, start: float = 0.0, covered: bool = False) -> None:
        self._start, self._held = start, np.zeros(0, np.float32)
        self._purity = _COVERED_PURITY if covered else _PURITY
        self._steady_hz = _COVERED_STEADY_HZ if covered else _STEADY_HZ
        self._window = 0
        self._run: tuple[int, int, int] = (-1, 0, -1)  # Key, first window, last window.
        self._pitches = np.zeros(2)
        self._press: Press | None = None
        self._pressed_until = 0
        self._powers: list[float] = []  # Of the run's windows.
        self._pressed_power = 0.0

    def push(self, samples: Floats) -> list[Press]:
        """The presses that begin in these 8 kHz samples."""
        held = np.concatenate([self._held, samples])
        count = max(0, (len(held) - _WINDOW) // _HOP + 1)
        self._held, first = held[count * _HOP :].copy(), self._window
        self._window += count
        presses = []
        for place, key, pitches, power in _tones(held, self._purity) if count else ():
            window = first + place
            last_key, began, ended = self._run
            steady = np.abs(pitches - self._pitches).max() < self._steady_hz
            began = began if (last_key, ended) == (key, window - 1) and steady else window
            self._run, self._pitches = (key, began, window), pitches
            self._powers = [*self._powers[-_FEWEST_WINDOWS:], power] if began < window else [power]
            press, since = self._press, (window - self._pressed_until) * _HOP / SAMPLE_RATE
            if since < _ECHO_SECONDS and power * 10 ** (_ECHO_DB / 10) < self._pressed_power:
                continue
            if not (
                press
                and press.key == KEYS[key]
                and window - self._pressed_until <= _LONGEST_DROPOUT
            ):
                seconds = sum(self._powers) / max(self._powers) * _HOP / SAMPLE_RATE
                if window - began + 1 < _FEWEST_WINDOWS or seconds < _SHORTEST_SECONDS:
                    continue
                press = self._press = Press(KEYS[key], self._start + began * _HOP / SAMPLE_RATE, 0)
                presses.append(press)
            press.end = self._start + (window * _HOP + _WINDOW) / SAMPLE_RATE
            self._pressed_until, self._pressed_power = window, max(self._powers)
        return presses


def _tones(samples: Floats, purity: float) -> list[tuple[int, int, np.ndarray, float]]:
    """Each window that holds a key's two tones and little else: its place, key, pitches, power."""
    windows = sliding_window_view(samples, _WINDOW)[::_HOP] * _TAPER
    spectra = scipy.fft.rfft(windows, _TRANSFORM)
    powers = spectra.real**2 + spectra.imag**2
    # Hum below 200 Hz does not count against a tone.
    totals, rows = powers[:, round(200 / _BIN_HZ) :].sum(axis=1), np.arange(len(powers))[:, None]
    groups = [
        (int(0.95 * g[0] / _BIN_HZ), int(1.05 * g[-1] / _BIN_HZ)) for g in (ROWS_HZ, COLUMNS_HZ)
    ]
    peaks = np.column_stack([low + powers[:, low:high].argmax(axis=1) for low, high in groups])
    lobes = powers[rows[..., None], peaks[..., None] + np.arange(-_LOBE, _LOBE + 1)].sum(axis=2)
    is_pure = (lobes.sum(axis=1) > purity * totals) & (lobes.min(axis=1) > _LEAST_POWER)
    found = []
    for place in np.flatnonzero(is_pure & (lobes.max(axis=1) < _TWIST * lobes.min(axis=1))):
        below, at, above = (np.log(powers[place, peaks[place] + i] + 1e-30) for i in (-1, 0, 1))
        pitches = _BIN_HZ * (peaks[place] + (below - above) / (2 * (below - 2 * at + above) - 1e-9))
        errors = np.abs(pitches[:, None] / np.array((ROWS_HZ, COLUMNS_HZ)) - 1)
        if errors.min(axis=1).max() < _TOLERANCE:
            row, column = errors.argmin(axis=1).tolist()
            found.append((int(place), 4 * row + column, pitches, float(totals[place])))
    return found


class KeyedFrames:
    """Puts a digit word's frames in for each digit key, so that one search covers both kinds."""

    def __init__(
        self, inventory: Inventory, frame_rate: float, start: float = 0.0, has_point: bool = False
    ) -> None:
        """With `has_point`, * is a decimal point, and becomes one frame of silence."""
        self._has_point = has_point
        self._inventory, self._rate, self._start = inventory, frame_rate, start
        self._waiting: list[Press] = []
        self._heard = self._added = 0
        # For each key: the frames up to the end of its own, those added so far, and the press.
        self._keys: list[tuple[int, int, Press]] = []

    def add(self, press: Press) -> None:
        if press.key.isdecimal() or (press.key == "*" and self._has_point):
            self._waiting.append(press)

    def mix(self, frames: Frames, last: bool = False) -> Frames:
        """The next frames of the audio, with those of the keys that were pressed during them."""
        parts, done = [], 0
        while self._waiting:
            press = self._waiting[0]
            place = max(done, round((press.start - self._start) * self._rate) - self._heard)
            if place > len(frames) and not last:
                break
            place = min(place, len(frames))
            parts += [frames[done:place], self._spelled(self._waiting.pop(0).key)]
            self._added += len(parts[-1])
            self._keys.append((self._heard + place + self._added, self._added, press))
            done = place
        self._heard += len(frames)
        return Frames.joined([*parts, frames[done:]])

    def time_of(self, seconds: float) -> float:
        """From a time in the mixed frames to the time in the audio."""
        frame = seconds * self._rate
        place = bisect_right(self._keys, frame, key=lambda key: key[0])
        added = self._keys[place - 1][1] if place else 0
        if place < len(self._keys):
            end, more, press = self._keys[place]
            if (share := 1 - (end - frame) / (more - added)) >= 0:
                return press.start + (share > 0.5) * max(press.end - press.start, _PRESS_SECONDS)
        return self._start + (frame - added) / self._rate

    def _spelled(self, digit: str) -> Frames:
        inventory = self._inventory
        if digit == "*":
            return Frames(silent_scores(1, inventory), np.full(1, np.nan, np.float32))
        chain = inventory.chains[inventory.index[inventory.spell(digit)[0]]]
        scores = silent_scores(len(chain), inventory)
        scores[:, inventory.silence] = scores.min()
        scores[range(len(chain)), chain] = 0
        return Frames(scores, np.full(len(chain), np.nan, np.float32))
