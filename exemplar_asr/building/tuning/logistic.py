"""The logistic corrections that turn cues into chances."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from exemplar_asr.decoding.confidence import Reals

# The weights are pulled towards 0, so that a few trials leave the raw estimate nearly as it is.
_RIDGE = 4.0
# The raw estimate keeps this much weight, so that audio far clearer than any trial is trusted.
_LEAST_TRUST = 0.3


def fit_weights(cues: Reals, right: np.ndarray, start: Sequence[float] = ()) -> tuple[float, ...]:
    """Weights for the cues, to be added to the first cue, which is the raw estimate.

    With the weights of an earlier fit to `start` from, they are pulled towards those.
    """
    prior = np.array(start) if start else np.zeros(cues.shape[1])
    weights = prior + _regress(cues[:, 0] + cues @ prior, cues, softened(right))
    if 1 + weights[0] < _LEAST_TRUST:
        prior[0] = _LEAST_TRUST - 1
        rest = _regress(cues[:, 0] + cues @ prior, cues[:, 1:], softened(right))
        weights = prior + np.r_[0, rest]
    return tuple(round(float(weight), 3) for weight in weights)


def _regress(offsets: Reals, cues: Reals, targets: Reals) -> Reals:
    """Ridge logistic regression, by a Newton step whose bound on the curvature cannot overshoot."""
    weights = np.zeros(cues.shape[1])
    inverse = np.linalg.inv(cues.T @ cues / 4 + _RIDGE * np.eye(len(weights)))
    for _ in range(300):
        errors = expit(offsets + cues @ weights) - targets
        weights -= inverse @ (cues.T @ errors + _RIDGE * weights)
    return weights


def softened(right: np.ndarray) -> Reals:
    """Platt's targets: n successes out of n do not prove that there is never a failure."""
    hits = int(right.sum())
    return np.where(right, (hits + 1) / (hits + 2), 1 / (len(right) - hits + 2))
