"""Fitting a Gaussian mixture to each state's frames."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.papers.scorers.gmm import GmmScorer

_FRAMES_PER_COMPONENT = 40
_MOST_FRAMES_PER_COMPONENT = 500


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
