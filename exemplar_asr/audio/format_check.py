"""Whether headerless samples sound as if they were read in the right format."""

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.headerless import Format

# The format is judged once, on so many of the first windows that are loud enough to be speech.
_WINDOW = 256
_BATCH = 16 * _WINDOW
_JUDGED_WINDOWS = 30
_LOUD = 0.01


class FormatCheck:
    """Samples in the wrong encoding are loud white noise; at twice the rate, all low tones."""

    def __init__(self, assumed: Format) -> None:
        self._assumed = f"{assumed.encoding} at {assumed.rate:g} Hz"
        self._spectra: list[np.ndarray] = []
        self._unjudged = np.zeros(0, np.float32)

    def push(self, samples: Floats) -> str | None:
        """Takes 8 kHz samples. Gives a complaint at most once, to follow the audio's name."""
        if len(self._spectra) == _JUDGED_WINDOWS:
            return None
        held = np.concatenate([self._unjudged, samples])
        whole = len(held) // _BATCH * _BATCH
        self._unjudged = held[whole:]
        if not whole or np.ptp(held[:whole]) < _LOUD:
            return None
        windows = held[:whole].reshape(-1, _WINDOW)
        loud = windows[windows.std(axis=1) > _LOUD][: _JUDGED_WINDOWS - len(self._spectra)]
        self._spectra += list(np.abs(np.fft.rfft(loud * np.hanning(_WINDOW))) ** 2)
        if len(self._spectra) < _JUDGED_WINDOWS:
            return None
        powers = np.mean(self._spectra, axis=0)
        top = powers[round(2200 / SAMPLE_RATE * _WINDOW) :].sum() / powers[2:].sum()
        if top > 0.25 and powers.mean() > 0.15**2 * 3 * _WINDOW / 8:
            return f"is loud noise if read as {self._assumed}: check its encoding"
        if top < 3e-5:
            return (
                f"has no high tones if read as {self._assumed}: if its rate is higher, "
                "give that as sample_rate"
            )
        return None
