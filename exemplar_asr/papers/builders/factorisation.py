"""A dictionary of Mel exemplars (Gemmeke, Virtanen and Hurmalainen 2011)."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr.arrays import Floats, unit_rows
from exemplar_asr.errors import RecipeError
from exemplar_asr.papers.builders.dictionary import DictionarySpec
from exemplar_asr.papers.scorers.factorisation import FactorisationScorer
from exemplar_asr.training.data import TrainingData

_BALANCING_ROUNDS = 10


@dataclass(frozen=True)
class FactorisationSpec(DictionarySpec):
    """`[scorer] kind = "kl-sparse"`: windows of `window` frames, coded every `shift` frames."""

    exemplars_per_state: int = 22
    noise_exemplars: int = 4000
    window: int = 30
    shift: int = 1
    penalty: float = 0.65
    iterations: int = 40

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.shift <= self.window <= 200:
            raise ValueError("shift must be from 1 to the window, and the window at most 200")
        if self.penalty < 0 or not 1 <= self.iterations <= 10_000:
            raise ValueError("penalty cannot be negative, and iterations must be from 1 to 10,000")

    def fit(self, data: TrainingData) -> FactorisationScorer:
        if data.features(data.speech[0].samples).min() < 0:
            raise RecipeError(
                'the scorer "kl-sparse" needs features that are never negative: '
                'use the front end "mel", with no transform'
            )
        exemplars, labels, origins = self.sample(data, self.window)
        gains = _band_gains(exemplars, self.window)
        return FactorisationScorer(
            unit_rows(exemplars * np.tile(gains, self.window)).astype(np.float16),
            labels,
            data.inventory.size,
            self.penalty,
            self.noise_share,
            self.floor,
            gains,
            self.shift,
            self.iterations,
            noise_doubt=self.noise_doubt,
        ).with_origins(origins)


def _band_gains(exemplars: Floats, window: int) -> Floats:
    """Gains that give every band the same norm over the exemplars, once those have unit length."""
    powers = np.square(exemplars, dtype=np.float64).reshape(len(exemplars), window, -1).sum(axis=1)
    weights = np.ones(powers.shape[1])
    for _ in range(_BALANCING_ROUNDS):
        shares = (powers * weights / (powers @ weights)[:, None]).mean(axis=0)
        weights = weights / np.maximum(shares * len(weights), 0.1)
    return np.sqrt(weights / weights.mean()).astype(np.float32)
