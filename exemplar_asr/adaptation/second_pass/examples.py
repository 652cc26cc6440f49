"""What the second pass hears while it adapts: speech in the site's noise, and little else.

The bundled model's scenes have many faults of the line, on which a few hundred steps are wasted.
"""

from collections.abc import Sequence

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix
from exemplar_asr.errors import CorpusError
from exemplar_asr.second_pass.features import log_mel
from exemplar_asr.second_pass.tokens import is_piece
from exemplar_asr.training.scenes.channels import log_uniform, recolour
from exemplar_asr.training.scenes.noises import hiss, stretch_of
from exemplar_asr.training.scenes.speech import Speech
from exemplar_asr.training.scenes.splicing import Splicer
from exemplar_asr.training.second_pass.examples import Batches, Example
from exemplar_asr.training.second_pass.settings import FineTuning

Rng = np.random.Generator

# How often the noise is the site's, where it gave any, and how often the speech is nearly clean.
_OWN_NOISE, _QUIET = 0.9, 0.1
_SNRS_DB, _QUIET_SNRS_DB = (-4, 10), (15, 45)
# In louder noise talk cannot be told from numbers, and would teach it to hear none.
_TALK_SNRS_DB = (8, 25)
_TALK, _WHOLE, _SPLICED = 0.06, 0.8, 0.4
_LONGEST_MARGIN = 3 * SAMPLE_RATE // 8
_MOST_REJECTIONS = 1000


class SiteExamples(Batches):
    """Most are whole `answers`, which teach more than the `splicer`'s cuts and joins."""

    def __init__(
        self,
        answers: Sequence[Speech],
        splicer: Splicer,
        own_noises: Sequence[Floats],
        other_noises: Sequence[Floats],
        settings: FineTuning,
        seed: int,
    ) -> None:
        super().__init__(settings, seed)
        self._answers, self._splicer = answers, splicer
        self._own_noises, self._other_noises = own_noises, other_noises

    def draw(self, rng: Rng) -> Example:
        is_talk = self._splicer.has_talk and rng.random() < _TALK
        speech, words = self._speech(is_talk, rng)
        speed = log_uniform(rng, 0.88, 1.14)
        voice = recolour(speech.samples, rng, speed=speed, colour_db=rng.uniform(0, 1))[0]
        voice = np.pad(voice, rng.integers(_LONGEST_MARGIN, size=2))
        snrs_db = _QUIET_SNRS_DB if rng.random() < _QUIET else _SNRS_DB
        snr_db = rng.uniform(*(_TALK_SNRS_DB if is_talk else snrs_db))
        features = log_mel(mix(voice, self._noise(len(voice), rng), snr_db, 0))
        return Example(features, words, self._settings.talk_weight if is_talk else 1.0)

    def _speech(self, is_talk: bool, rng: Rng) -> tuple[Speech, tuple[str, ...]]:
        for _ in range(_MOST_REJECTIONS):
            speech = self._splicer.talk(rng) if is_talk else self._numbers(rng)
            words = tuple(word for row in speech.spellings for word in row.split(" "))
            is_short = len(speech.samples) <= self._settings.longest_seconds * SAMPLE_RATE
            if is_short and all(map(is_piece, words)):
                return speech, words
        raise CorpusError("too little of the speech has word times and English spellings")

    def _numbers(self, rng: Rng) -> Speech:
        if self._answers and rng.random() < _WHOLE:
            return self._answers[int(rng.integers(len(self._answers)))]
        return (self._splicer.spliced if rng.random() < _SPLICED else self._splicer.as_recorded)(
            rng
        )

    def _noise(self, length: int, rng: Rng) -> Floats:
        """Changed only so much that it is not learned by heart."""
        is_own = self._own_noises and rng.random() < _OWN_NOISE
        noises = self._own_noises if is_own else self._other_noises
        if not noises:
            return hiss(length, rng)
        source = stretch_of(noises[int(rng.integers(len(noises)))], 2 * length + 64, rng)
        speed, colour_db = log_uniform(rng, 0.85, 1.18), rng.uniform(0, 2)
        return recolour(source, rng, speed=speed, colour_db=colour_db, power=1.0)[0][:length]
