"""Sparse classification as a scikit-learn estimator, for any kind of data."""

from numbers import Integral, Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from exemplar_asr.arrays import unit_rows
from exemplar_asr.sparse.lasso import Lasso, sum_by_label


class SparseClassifier(ClassifierMixin, BaseEstimator):
    """Write a sample as a sparse, non-negative sum of training samples, and add up by class.

    Samples and exemplars are scaled to unit length, so only their direction counts; put a scaler
    in front where features differ in size. With x a sample and D the exemplars, the weights a
    minimise 0.5 * |x - a @ D|^2 + penalty * sum(a) over a >= 0.

    Parameters
    ----------
    penalty : float, default=0.2
        Between 0 and 1. A sample uses only exemplars whose cosine with what is left exceeds it.
    exemplars_per_class : int or None, default=None
        Keep at most so many training samples of each class, at random. None keeps all.
    random_state : int, RandomState or None, default=None
        Seeds that choice.

    Attributes
    ----------
    classes_ : array of shape (classes,)
    exemplars_ : array of shape (exemplars, features), with rows of unit length
    exemplar_classes_ : array of shape (exemplars,), indices into `classes_`
    """

    def __init__(
        self,
        penalty: float = 0.2,
        *,
        exemplars_per_class: int | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.penalty = penalty
        self.exemplars_per_class = exemplars_per_class
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Choose the exemplars. Nothing is optimised."""
        check_scalar(
            self.penalty, "penalty", Real, min_val=0, max_val=1, include_boundaries="neither"
        )
        samples, targets = validate_data(self, X, y, dtype=(np.float64, np.float32))
        check_classification_targets(targets)
        self.classes_, labels = np.unique(targets, return_inverse=True)
        kept = np.arange(len(labels))
        if (most := self.exemplars_per_class) is not None:
            check_scalar(most, "exemplars_per_class", Integral, min_val=1)
            order = check_random_state(self.random_state).permutation(kept)
            kept = np.concatenate([order[labels[order] == i][:most] for i in np.unique(labels)])
        self.exemplars_ = unit_rows(samples[kept])
        self.exemplar_classes_ = labels[kept]
        return self

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Each class's share of the weights; equal shares where no exemplar is near enough."""
        check_is_fitted(self)
        samples = validate_data(self, X, reset=False, dtype=(np.float64, np.float32))
        codes = Lasso(self.exemplars_, self.penalty).solve(unit_rows(samples))
        labels = self.exemplar_classes_[codes.indices]
        totals = sum_by_label(labels, codes.weights, len(self.classes_)).astype(np.float64)
        totals[~totals.any(axis=1)] = 1
        return totals / totals.sum(axis=1, keepdims=True)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class with the largest share."""
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])
