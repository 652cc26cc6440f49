"""Scenes as the first pass's network takes them: modulation features with their labels."""

from typing import NamedTuple, Protocol

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.errors import RecipeError
from exemplar_asr.features.causal_modulation import CausalModulation
from exemplar_asr.training.data import TrainingData
from exemplar_asr.training.scenes.envelopes import distort
from exemplar_asr.training.scenes.maker import Labels, SceneMaker
from exemplar_asr.training.scenes.settings import SceneSettings


class Example(NamedTuple):
    features: Floats
    labels: Labels


class Examples(Protocol):
    def draw(self, rng: np.random.Generator, tail_frames: int = 0) -> Example:
        """The last `tail_frames` frames have no speech, so that a late network still hears all."""
        ...


class SceneExamples:
    """The examples of a corpus's scenes."""

    def __init__(self, data: TrainingData, settings: SceneSettings) -> None:
        if not isinstance(data.front_end, CausalModulation):
            raise RecipeError("the learned space needs the front end 'causal-modulation'")
        self.front_end, self.scenes = data.front_end, SceneMaker(data, settings)
        self._chances = settings.chances

    def draw(self, rng: np.random.Generator, tail_frames: int = 0) -> Example:
        scene = self.scenes.draw(rng, tail_frames)
        envelopes = self.front_end.envelopes(scene.samples, scene.middles)
        distort(envelopes[: np.searchsorted(scene.middles, len(scene.samples))], self._chances, rng)
        return Example(self.front_end.modulations(envelopes), scene.labels)
