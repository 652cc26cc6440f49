"""A mixture of diagonal Gaussians for each state."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import Floats, Ints

_BLOCK_FRAMES = 256
# Smaller terms change no float32 sum, and their denormal exponentials are slow.
_NEGLIGIBLE = -40.0


@dataclass(frozen=True, eq=False)
class GmmScorer:
    """Scorer: each state's log-likelihood.

    `weights` is (states, components); `means` and `variances` are (states, components, dims).
    A state that needs fewer components has weights of zero.
    """

    weights: Floats
    means: Floats
    variances: Floats

    def __post_init__(self) -> None:
        if self.means.shape != self.variances.shape or self.means.shape[:-1] != self.weights.shape:
            raise ValueError("the mixtures' weights, means and variances differ in shape")
        if (self.variances <= 0).any():
            raise ValueError("a variance is not positive")

    def __call__(self, features: Floats) -> Floats:
        return self._score(features, self._terms)

    def score_states(self, features: Floats, states: Ints) -> Floats:
        """Only some columns of the scores: (frames, len(states))."""
        return self._score(features, np.take(self._terms, states, axis=2))

    @cached_property
    def _terms(self) -> Floats:
        """A log-Gaussian is linear in (x^2, x, 1): coefficients, (terms, components, states)."""
        means, variances = self.means.astype(np.float64), self.variances.astype(np.float64)
        constant = -0.5 * (means**2 / variances + np.log(2 * np.pi * variances)).sum(axis=2)
        constant += np.log(self.weights, where=self.weights > 0, out=np.full_like(constant, -1e30))
        terms = np.concatenate([-0.5 / variances, means / variances, constant[..., None]], axis=2)
        return np.ascontiguousarray(terms.T, np.float32)

    def _score(self, features: Floats, terms: Floats) -> Floats:
        scores = np.empty((len(features), terms.shape[2]), np.float32)
        for start in range(0, len(features), _BLOCK_FRAMES):
            block = features[start : start + _BLOCK_FRAMES]
            powers = np.hstack([block**2, block, np.ones((len(block), 1), np.float32)])
            joint = (powers @ terms.reshape(len(terms), -1)).reshape(-1, *terms.shape[1:])
            best = joint.max(axis=1)
            joint -= best[:, None]
            np.exp(np.maximum(joint, _NEGLIGIBLE, out=joint), out=joint)
            scores[start : start + len(block)] = best + np.log(joint.sum(axis=1))
        return scores
