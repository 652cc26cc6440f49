"""Scenes as the second pass takes them: log-Mel features with the words that were said."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix
from exemplar_asr.errors import CorpusError
from exemplar_asr.second_pass.features import HOP, compress, log_mel, mel_magnitudes
from exemplar_asr.second_pass.tokens import is_piece
from exemplar_asr.training.data import Clip, TrainingData
from exemplar_asr.training.scenes.envelopes import distort
from exemplar_asr.training.scenes.maker import Scene, SceneMaker
from exemplar_asr.training.second_pass.settings import FineTuning

Item = TypeVar("Item")
Said = tuple[str, ...]

_MOST_REJECTIONS = 1000
# One spelling for each filled pause, since no listener could tell them apart.
_RESPELLED = {"er": "uh", "ah": "uh"}


class Example(NamedTuple):
    """`weight` scales its share of the loss."""

    features: Floats
    words: Said
    weight: float = 1.0


class Batches(ABC):
    """Item `step` is that step's batch, and depends only on the seed and the step."""

    def __init__(self, settings: FineTuning, seed: int) -> None:
        self._settings, self._seed = settings, seed

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Example: ...

    def __getitem__(self, step: int) -> list[Example]:
        rng, batch = np.random.default_rng((self._seed, step)), []
        frames_left = self._settings.batch_seconds * SAMPLE_RATE / HOP
        while frames_left > 0:
            batch.append(self.draw(rng))
            frames_left -= len(batch[-1].features)
        return batch

    def _usable(self, candidate: Callable[[], tuple[Item, Said, int]]) -> tuple[Item, Said]:
        """The first short one in English spelling. A candidate's length is in samples."""
        for _ in range(_MOST_REJECTIONS):
            item, words, length = candidate()
            if length <= self._settings.longest_seconds * SAMPLE_RATE and all(map(is_piece, words)):
                return item, words
        raise CorpusError("too little of the speech has word times and English spellings")


class SceneExamples(Batches):
    def __init__(self, data: TrainingData, settings: FineTuning) -> None:
        super().__init__(settings, data.seed)
        self._scenes = SceneMaker(data, settings)
        self._answer_words = {*settings.keywords, *data.inventory.index}

    def draw(self, rng: np.random.Generator) -> Example:
        def candidate() -> tuple[Scene, Said, int]:
            scene = self._scenes.draw(rng)
            said = (word for row in scene.labels.spellings for word in row.split(" "))
            return scene, tuple(_RESPELLED.get(w, w) for w in said), len(scene.middles) * HOP

        settings = self._settings
        scene, words = self._usable(candidate)
        magnitudes = mel_magnitudes(scene.samples, scene.middles)
        distort(magnitudes, settings.chances, rng)
        is_talk = 2 * sum(word in self._answer_words for word in words) < len(words)
        return Example(compress(magnitudes), words, settings.talk_weight if is_talk else 1.0)


def dev_examples(
    clips: Sequence[Clip], noises: Sequence[Floats], snr_db: float | None
) -> list[Example]:
    """The clips as recorded, or each in one of the noises."""
    return [
        Example(
            log_mel(
                clip.samples
                if snr_db is None
                else mix(clip.samples, noises[number % len(noises)], snr_db, 7919 * number)
            ),
            clip.utterance.said,
        )
        for number, clip in enumerate(clips)
    ]
