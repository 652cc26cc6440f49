"""What the second pass hears while it adapts: speech in the site's noise, and little else.

The bundled model's scenes have many faults of the line, on which a few hundred steps are wasted.
"""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix
from exemplar_asr.second_pass.features import log_mel
from exemplar_asr.training.scenes.channels import log_uniform, recolour
from exemplar_asr.training.scenes.noises import hiss, stretch_of
from exemplar_asr.training.scenes.speech import Speech
from exemplar_asr.training.scenes.splicing import Splicer
from exemplar_asr.training.second_pass.examples import Batches, Example, Said
from exemplar_asr.training.second_pass.settings import FineTuning

Rng = np.random.Generator
Item = TypeVar("Item")

# How often the noise is the site's, where it gave any, and how often the speech is nearly clean.
_OWN_NOISE, _QUIET = 0.9, 0.1
_SNRS_DB, _QUIET_SNRS_DB = (-4, 10), (15, 45)
# In louder noise talk cannot be told from numbers, and would teach it to hear none.
_TALK_SNRS_DB = (8, 25)
_REHEARSED_SNRS_DB = (3, 25)
_TALK, _REHEARSED, _WHOLE, _SPLICED = 0.06, 0.1, 0.9, 0.4
_LONGEST_MARGIN = 3 * SAMPLE_RATE // 8


class SiteExamples(Batches):
    """Most are whole `answers`, which teach more than the `splicer`'s cuts and joins.

    The `rehearsed` speech is heard in the other noises, so that other voices are not forgotten.
    """

    def __init__(
        self,
        answers: Sequence[Speech],
        rehearsed: Sequence[Speech],
        splicer: Splicer,
        own_noises: Sequence[Floats],
        other_noises: Sequence[Floats],
        settings: FineTuning,
        seed: int,
    ) -> None:
        super().__init__(settings, seed)
        self._answers, self._rehearsed, self._splicer = answers, rehearsed, splicer
        self._own_noises, self._other_noises = own_noises, other_noises

    def draw(self, rng: Rng) -> Example:
        is_own_noise = self._own_noises and rng.random() < _OWN_NOISE
        noises, weight = self._own_noises if is_own_noise else self._other_noises, 1.0
        if self._splicer.has_talk and rng.random() < _TALK:
            source, snrs_db, weight = self._splicer.talk, _TALK_SNRS_DB, self._settings.talk_weight
        elif self._rehearsed and rng.random() < _REHEARSED:
            source, snrs_db = partial(_one_of, self._rehearsed), _REHEARSED_SNRS_DB
            noises = self._other_noises
        else:
            source, snrs_db = self._numbers, _QUIET_SNRS_DB if rng.random() < _QUIET else _SNRS_DB
        speech, words = self._usable(lambda: _candidate(source(rng)))
        speed = log_uniform(rng, 0.88, 1.14)
        voice = recolour(speech.samples, rng, speed=speed, colour_db=rng.uniform(0, 1))[0]
        voice = np.pad(voice, rng.integers(_LONGEST_MARGIN, size=2))
        noisy = mix(voice, _noise(noises, len(voice), rng), rng.uniform(*snrs_db), 0)
        return Example(log_mel(noisy), words, weight)

    def _numbers(self, rng: Rng) -> Speech:
        if self._answers and rng.random() < _WHOLE:
            return _one_of(self._answers, rng)
        is_spliced = rng.random() < _SPLICED
        return self._splicer.spliced(rng) if is_spliced else self._splicer.as_recorded(rng)


def _candidate(speech: Speech) -> tuple[Speech, Said, int]:
    words = tuple(word for row in speech.spellings for word in row.split(" "))
    return speech, words, len(speech.samples)


def _one_of(items: Sequence[Item], rng: Rng) -> Item:
    return items[int(rng.integers(len(items)))]


def _noise(noises: Sequence[Floats], length: int, rng: Rng) -> Floats:
    """Changed only so much that it is not learned by heart."""
    if not noises:
        return hiss(length, rng)
    source = stretch_of(_one_of(noises, rng), 2 * length + 64, rng)
    speed, colour_db = log_uniform(rng, 0.85, 1.18), rng.uniform(0, 2)
    return recolour(source, rng, speed=speed, colour_db=colour_db, power=1.0)[0][:length]
