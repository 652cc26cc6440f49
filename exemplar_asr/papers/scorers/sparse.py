"""Sparse classification as in Ahmadi et al. 2014, section 2.5: activations summed by state."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.vocabulary.inventory import SILENCE_STATES
from exemplar_asr.arrays import Floats, Ints, unit_rows
from exemplar_asr.sparse.lasso import Codes, Lasso, sum_by_label
from exemplar_asr.sparse.origins import HasOrigins


@dataclass(frozen=True, eq=False)
class ExemplarScorer(HasOrigins):
    """Exemplars, their states, and the way from activations to scores.

    `labels` gives each row of `atoms` one of the `states`, or that count itself if it is noise.
    A `noise_share` of the noise's activation counts as silence, and a share `noise_doubt` as no
    state at all, so that a frame of mostly noise says little. `floor` is added to every posterior,
    as a sparse code leaves most states with none.
    """

    atoms: NDArray[np.floating]
    labels: Ints
    states: int
    penalty: float
    noise_share: float
    floor: float
    noise_doubt: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if np.ndim(self.atoms) != 2 or len(self.labels) != len(self.atoms):
            raise ValueError("the exemplars and their labels differ in number")
        if self.labels.min() < 0 or self.labels.max() > self.states:
            raise ValueError("an exemplar's label is no state")
        if self.floor <= 0 or min(self.noise_share, self.noise_doubt) < 0:
            raise ValueError("floor must be positive, and noise_share and noise_doubt not negative")

    def posteriors(self, activations: Floats) -> Floats:
        """From (frames, states + 1) activations. A frame with none at all is silence."""
        shares = activations[:, :-1].copy()
        # The middle silence state is the decoder's cue that a recording is noisy.
        shares[:, 1 - SILENCE_STATES] += self.noise_share * activations[:, -1]
        shares[~shares.any(axis=1), -SILENCE_STATES] = 1
        return shares / (shares.sum(axis=1, keepdims=True) + self.noise_doubt * activations[:, -1:])

    def log_scores(self, posteriors: Floats) -> Floats:
        # States have equally many exemplars, so there is no prior to divide by.
        return np.log(posteriors + np.float32(self.floor))


@dataclass(frozen=True, eq=False)
class SparseScorer(ExemplarScorer):
    """Scorer: code each frame, at unit length, with the non-negative Lasso."""

    def __call__(self, features: Floats) -> Floats:
        return self.log_scores(self.posteriors_of(self.lasso.solve(unit_rows(features))))

    @cached_property
    def lasso(self) -> Lasso:
        return Lasso(unit_rows(self.atoms), self.penalty)

    def posteriors_of(self, codes: Codes) -> Floats:
        labels = self.labels[codes.indices]
        return self.posteriors(sum_by_label(labels, codes.weights, self.states + 1))
