"""Fitting a Gaussian mixture to each state's frames."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from exemplar_asr.acoustic.gmm import GmmScorer
from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.building.training_data import TrainingData
from exemplar_asr.decoding.alignment import force_align

_FRAMES_PER_COMPONENT = 40
_MOST_FRAMES_PER_COMPONENT = 500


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


def fit_mixtures(
    features: Floats,
    states: Ints,
    components: Ints,
    *,
    variance_floor: float,
    iterations: int,
    seed: int,
) -> GmmScorer:
    """Fit up to `components[state]` Gaussians to the frames of each state.

    A state with few frames gets fewer, and one with next to none gets the Gaussian of all the
    frames. `variance_floor` is added to every variance, as a share of that Gaussian's.
    """
    rng = np.random.default_rng(seed)
    centre = features.mean(axis=0, dtype=np.float64)
    spread = np.maximum(features.std(axis=0, dtype=np.float64), 1e-4)
    weights = np.zeros((len(components), components.max()))
    weights[:, 0] = 1
    means = np.zeros((*weights.shape, features.shape[1]))
    variances = np.ones_like(means)
    for state, wanted in enumerate(components):
        rows = rng.permutation(np.flatnonzero(states == state))
        if len(rows) < 2:
            continue
        count = int(np.clip(len(rows) // _FRAMES_PER_COMPONENT, 1, wanted))
        frames = (features[rows[: count * _MOST_FRAMES_PER_COMPONENT]] - centre) / spread
        mixture = GaussianMixture(
            count,
            covariance_type="diag",
            # A variance from a handful of frames is too small: lean on the floor.
            reg_covar=variance_floor + 1 / len(frames),
            max_iter=iterations if count > 1 else 1,
            init_params="random_from_data",
            random_state=int(rng.integers(2**31)),
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            mixture.fit(frames)
        weights[state, :count] = mixture.weights_
        means[state, :count] = mixture.means_
        variances[state, :count] = mixture.covariances_
    return GmmScorer(
        weights.astype(np.float32),
        (means * spread + centre).astype(np.float32),
        (variances * spread**2).astype(np.float32),
    )
