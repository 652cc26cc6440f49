"""The GMM-HMM baseline's scorer."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr.building.gmm_fitting import fit_mixtures
from exemplar_asr.decoding.alignment import force_align
from exemplar_asr.papers.scorers.gmm import GmmScorer
from exemplar_asr.training.data import TrainingData


@dataclass(frozen=True)
class GmmSpec:
    """`[scorer] kind = "gmm"`. The defaults are the sizes of AURORA-2's reference models.

    The mixtures are fitted to the aligner's labels, and then `realignments` times to their own.
    """

    components: int = 3
    silence_components: int = 6
    variance_floor: float = 0.01
    iterations: int = 20
    realignments: int = 0

    def __post_init__(self) -> None:
        if min(self.components, self.silence_components, self.iterations) < 1:
            raise ValueError("components, silence_components and iterations must be at least 1")
        if min(self.variance_floor, self.realignments) < 0:
            raise ValueError("variance_floor and realignments cannot be negative")

    def fit(self, data: TrainingData) -> GmmScorer:
        inventory = data.inventory
        components = np.full(inventory.size, self.components)
        components[inventory.background] = self.silence_components
        clips, features, labels = map(list, zip(*data.labelled("Features"), strict=True))

        def fitted() -> GmmScorer:
            return fit_mixtures(
                np.concatenate(features),
                np.concatenate(labels),
                components,
                variance_floor=self.variance_floor,
                iterations=self.iterations,
                seed=data.seed,
            )

        scorer = fitted()
        for _ in range(self.realignments):
            for i in data.progress.track(range(len(clips)), "Realigning", len(clips)):
                found = force_align(
                    scorer(features[i]), clips[i].number_words(inventory), inventory
                )
                labels[i] = labels[i] if found is None else found.states
            scorer = fitted()
        return scorer
