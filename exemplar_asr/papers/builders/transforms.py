"""The two transforms that Ahmadi et al. 2014 fit on their speech exemplars."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from exemplar_asr.arrays import Floats, Ints, unit_rows
from exemplar_asr.papers.builders.dictionary import speech_exemplars
from exemplar_asr.papers.features.linear import Linear, Scale
from exemplar_asr.training.data import TrainingData


def band_gains(rows: Floats, group: int) -> Floats:
    """Gains that bring the mean variance of each `group` consecutive features to one."""
    bands = np.arange(rows.shape[1]) // group
    variances = np.bincount(bands, rows.var(axis=0, dtype=np.float64)) / np.bincount(bands)
    # A band that the corpus leaves empty must not be amplified without bound.
    variances = np.maximum(variances, 1e-10 * variances.max() or 1.0)
    return (variances[bands] ** -0.5).astype(np.float32)


def discriminants(rows: Floats, labels: Ints, dimensions: int, shrinkage: float = 0.0) -> Floats:
    """Fisher's directions, best first, as (features, dimensions), with unit variance in a class.

    `shrinkage` adds that share of the mean variance to each feature's. The eigenproblem is solved
    among the class means, which for stacked frames is far smaller than among the features.
    """
    _, classes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    means = np.array(
        [rows[classes == i].mean(axis=0, dtype=np.float64) for i in range(len(counts))]
    )
    spread = rows - means[classes]
    within = spread.T @ spread / len(rows)
    within[np.diag_indices_from(within)] += shrinkage * within.diagonal().mean()
    root = scipy.linalg.cholesky(within, overwrite_a=True)
    shares = counts / len(rows)
    between = (means - shares @ means) * np.sqrt(shares)[:, None]
    whitened = scipy.linalg.solve_triangular(root, between.T, trans="T")
    axes = np.linalg.svd(whitened, full_matrices=False)[0][:, : min(dimensions, len(counts) - 1)]
    return np.asarray(scipy.linalg.solve_triangular(root, axes), np.float32)


@dataclass(frozen=True)
class BandVariance:
    """`kind = "band-variance"`: equalise the variance of the gammatone bands (section 2.5).

    A band is `group` consecutive features: by default the front end's modulation filters, if it
    has any, and otherwise one.
    """

    group: int | None = None
    frames_per_state: int = 96

    def __post_init__(self) -> None:
        if self.frames_per_state < 1 or (self.group is not None and self.group < 1):
            raise ValueError("group and frames_per_state must be at least 1")

    def fit(self, data: TrainingData) -> Scale:
        rows = speech_exemplars(data, self.frames_per_state).rows
        return Scale(band_gains(rows, self.group or getattr(data.front_end, "filters", 1)))


@dataclass(frozen=True)
class Lda:
    """`kind = "lda"`: linear discriminant analysis with the states as classes (section 2.3).

    No mean is taken off, since speech and noise would then no longer add. It is fitted on frames
    of unit length, as the Lasso sees them: otherwise the loudest recordings would decide it.
    """

    dimensions: int = 135
    shrinkage: float = 0.01
    frames_per_state: int = 96

    def __post_init__(self) -> None:
        if self.dimensions < 1 or self.frames_per_state < 2:
            raise ValueError("dimensions must be at least 1, and frames_per_state 2")
        if self.shrinkage < 1e-9:
            raise ValueError("shrinkage must be at least 1e-9")

    def fit(self, data: TrainingData) -> Linear:
        rows, states, _ = speech_exemplars(data, self.frames_per_state)
        labels = states[:, 0]
        return Linear(discriminants(unit_rows(rows), labels, self.dimensions, self.shrinkage))
