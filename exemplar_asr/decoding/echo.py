"""Numbers in a voice far fainter than the caller's: the line's own prompt, or someone nearby.

A causal network cannot know that a voice is faint before it has heard the caller. The decoder can,
once it has both.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.viterbi import TimedArc

# A word so far below the caller's is background: live, it is not shown and does not hold the line.
FAINT_DB = 11.0

# Words with less than this between them are one phrase, in one voice.
_PHRASE_GAP_SECONDS = 0.3
# A frame is as loud as the loudest within this much to each side: a word has quiet sounds too.
_REACH_SECONDS = 0.16
_MOST_FAINT_DB = 15.0
# Padding and lost packets say nothing of the noise.
_DIGITAL_SILENCE_DB = 90.0


class Voices:
    """The phrases of a path and the caller's level, which is the highest median of a phrase.

    A lone word counts for less, since a bang may pass for one. The level is NaN without words, and
    with keys, which have no level and whose caller need not speak.
    """

    def __init__(
        self, words: Sequence[TimedArc], levels: Floats, margin_db: float, frame_rate: float
    ) -> None:
        self._levels, self._margin_db, self._frame_rate = levels, margin_db, frame_rate
        gap = round(_PHRASE_GAP_SECONDS * frame_rate)
        self._phrases: list[list[TimedArc]] = []
        for word in () if np.isnan(levels).any() else words:
            if not self._phrases or word.start - self._phrases[-1][-1].end >= gap:
                self._phrases.append([])
            self._phrases[-1].append(word)
        self._peaks = [[float(levels[w.start : w.end].max()) for w in p] for p in self._phrases]
        self.caller_db = math.nan
        if self._peaks:
            least = max(map(median, self._peaks)) - margin_db
            loud = [peak for each in self._peaks if median(each) > least for peak in each]
            self.caller_db = median(loud) - 3 * (len(loud) == 1)

    @property
    def snr_db(self) -> float:
        """The caller's peaks over the quietest tenth of the frames; NaN if all are as loud."""
        levels = self._levels[self._levels > self.caller_db - _DIGITAL_SILENCE_DB]
        if not len(levels) or not np.ptp(self._levels):
            return math.nan
        return self.caller_db - float(np.partition(levels, len(levels) // 10)[len(levels) // 10])

    def is_faint(self, word: TimedArc) -> bool:
        return bool(self._levels[word.start : word.end].max() < self.caller_db - FAINT_DB)

    def echoes(self) -> list[slice]:
        """The frames around each phrase that is the margin below the caller, with no loud word."""
        middles = [(a[-1].end + b[0].start) // 2 for a, b in pairwise(self._phrases)]
        spans = pairwise([0, *middles, len(self._levels)])
        return [
            slice(*span)
            for span, peaks in zip(spans, self._peaks, strict=False)
            if max(median(peaks), max(peaks) - self._margin_db / 2)
            < self.caller_db - self._margin_db
        ]

    def faintness(self, free_db: float) -> Floats:
        """For each frame, the decibels by which it is more than `free_db` below the caller."""
        if math.isnan(self.caller_db):
            return np.zeros_like(self._levels)
        loudest = self._levels.copy()
        for _ in range(round(_REACH_SECONDS * self._frame_rate)):
            np.maximum(loudest[1:], loudest[:-1], out=loudest[1:])
            np.maximum(loudest[:-1], loudest[1:], out=loudest[:-1])
        return (np.float32(self.caller_db - free_db) - loudest).clip(0, _MOST_FAINT_DB)
