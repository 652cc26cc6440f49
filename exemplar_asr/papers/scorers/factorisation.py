"""Mel exemplars under the Kullback-Leibler divergence (Gemmeke, Virtanen and Hurmalainen 2011)."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import Floats, unit_rows
from exemplar_asr.papers.features.linear import window_rows
from exemplar_asr.papers.scorers.sparse import ExemplarScorer
from exemplar_asr.sparse.lasso import sum_by_label

_BLOCK_WINDOWS = 128
# Activations stop short of zero, from which they could not grow, and of slow denormal numbers.
_TINY = np.float32(1e-12)
_LOG_RANGE = (-25.0, 3.0)
# Of its window's largest, the share below which an activation is left out of the state sums.
_NEGLIGIBLE = 1e-3


def factorise(targets: Floats, atoms: Floats, penalties: Floats, iterations: int) -> Floats:
    """For each row y, the a >= 0 that minimises KL(y | a @ atoms) + a @ penalties.

    Each step is the usual multiplicative update, which adds to log(a). Nesterov's momentum on
    those logarithms reaches in tens of steps what the plain update reaches in hundreds.
    """
    sizes = np.maximum(targets.sum(axis=1, keepdims=True), _TINY)
    targets = targets / sizes
    costs = atoms.sum(axis=1) + penalties
    # Each activation is measured as its share of the total cost, which is 1 at the optimum.
    scaled = atoms / costs[:, None]
    logs = np.full((len(targets), len(atoms)), -np.log(len(atoms)), np.float32)
    ahead = logs.copy()
    for step in range(iterations):
        ratios = (targets / (np.exp(ahead) @ scaled + _TINY)) @ scaled.T
        ratios += _TINY
        ahead += np.log(ratios, out=ratios)
        logs, ahead = ahead, logs
        ahead -= logs
        ahead *= np.float32(-step / (step + 3))
        ahead += logs
        np.clip(ahead, *_LOG_RANGE, out=ahead)
    return np.asarray(np.exp(logs) * sizes / costs, np.float32)


@dataclass(frozen=True, eq=False)
class FactorisationScorer(ExemplarScorer):
    """Scorer: explain a window of magnitudes, every `shift` frames, as a sum of exemplars.

    `labels` is (exemplars, window): every frame of an exemplar has its state, and a frame of the
    recording gathers activation from all the windows that cover it. `gains` weight the bands.
    Only speech exemplars pay the `penalty`.
    """

    gains: Floats
    shift: int
    iterations: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (1 <= self.shift <= self.labels.shape[1] and 1 <= self.iterations <= 10_000):
            raise ValueError("shift must lie within the window, and iterations from 1 to 10,000")

    def __call__(self, features: Floats) -> Floats:
        frames, width = len(features), self.labels.shape[1]
        middles = np.arange(0, frames + self.shift - 1, self.shift)
        weighted = features * self.gains
        # Row 0 of the totals is the first window's first frame, which lies before the recording.
        totals = np.zeros((middles[-1] + width, self.states + 1), np.float32)
        for start in range(0, len(middles), _BLOCK_WINDOWS):
            block = middles[start : start + _BLOCK_WINDOWS]
            windows = weighted[window_rows(block, width, frames)].reshape(len(block), -1)
            activations = factorise(windows, self._atoms, self._penalties, self.iterations)
            large = activations > _NEGLIGIBLE * activations.max(axis=1, keepdims=True)
            count = max(1, int(large.sum(axis=1).max()))
            chosen = np.argsort(~large, axis=1, kind="stable")[:, :count]
            weights = np.take_along_axis(activations * large, chosen, axis=1)
            for lag in range(width):
                labels = self.labels[chosen, lag]
                totals[block + lag] += sum_by_label(labels, weights, self.states + 1)
        return self.log_scores(self.posteriors(totals[width // 2 : width // 2 + frames]))

    @cached_property
    def _atoms(self) -> Floats:
        return unit_rows(self.atoms)

    @cached_property
    def _penalties(self) -> Floats:
        return np.where(self.labels[:, 0] < self.states, self.penalty, 0).astype(np.float32)
