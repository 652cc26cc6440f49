"""The three exemplar scorers, on dictionaries whose answers are known."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import kl_div

from exemplar_asr.papers.scorers.factorisation import FactorisationScorer, factorise
from exemplar_asr.papers.scorers.fusion import FusedScorer
from exemplar_asr.papers.scorers.sparse import SparseScorer

# Two word states, three of silence, and the label 5 for noise.
SHARED = {"states": 5, "noise_share": 0.5, "floor": 1e-9}


def test_activations_are_summed_by_state():
    scorer = SparseScorer(np.eye(4), np.array([0, 0, 1, 5]), penalty=0.1, **SHARED)
    # Over orthonormal exemplars the Lasso takes the penalty off each coefficient.
    posteriors = np.exp(scorer(np.float32([[5, 5, 5, 5], [0, 0, 0, 0], [-1, 0, 0, 0]])))
    np.testing.assert_allclose(posteriors[0], np.array([0.8, 0.4, 0, 0.2, 0]) / 1.4, atol=1e-5)
    np.testing.assert_allclose(posteriors[1:], [[0, 0, 1, 0, 0]] * 2, atol=1e-5)


def test_a_frame_that_is_partly_noise_says_less():
    shared = SHARED | {"noise_share": 0.0, "noise_doubt": 0.5}
    scorer = SparseScorer(np.eye(2), np.array([0, 5]), penalty=0.1, **shared)
    posteriors = np.exp(scorer(np.float32([[1, 0], [1, 1]])))
    np.testing.assert_allclose(posteriors[:, 0], [1, 1 / 1.5], atol=1e-5)


def test_labels_that_are_no_state_are_refused():
    with pytest.raises(ValueError, match="no state"):
        SparseScorer(np.eye(2), np.array([0, 6]), penalty=0.1, **SHARED)


@pytest.mark.parametrize(
    ("weights", "expected"), [([0, 0], [0.5, 0.5]), ([0.25, 0], [0.75, 0.5]), ([0, -1], [0.5, 0])]
)
def test_each_band_adds_its_own_posteriors_times_its_weight(weights, expected):
    atoms = np.float32([[1, 0, 0, 0], [0, 0, 0, 1]])
    scorer = FusedScorer(atoms, np.arange(2), penalty=0.1, weights=np.array(weights), **SHARED)
    posteriors = np.exp(scorer(np.float32([[1, 0, 0, 1]])))
    np.testing.assert_allclose(posteriors[0, :2], expected, atol=1e-5)


def test_the_factorisation_reaches_the_minimum_that_scipy_finds():
    rng = np.random.default_rng(0)
    atoms = rng.gamma(0.5, size=(40, 20)).astype(np.float32)
    target = (rng.gamma(2, size=4) @ atoms[:4] + rng.gamma(1, size=20)).astype(np.float32)
    penalties = np.repeat(np.float32([2, 0]), 20)

    def cost(activations):
        return kl_div(target, activations @ atoms).sum() + activations @ penalties

    least = minimize(cost, np.full(40, 0.1), bounds=[(1e-12, None)] * 40).fun
    assert cost(factorise(target[None], atoms, penalties, 30)[0]) < 1.01 * least
    assert cost(factorise(target[None], atoms, penalties, 300)[0]) == pytest.approx(least, 1e-4)


@pytest.mark.parametrize("shift", [1, 2, 3])
@pytest.mark.parametrize("frames", [1, 2, 7, 300])
def test_overlapping_windows_give_each_frame_its_own_state(frames, shift):
    labels = np.array([[a, b, c] for a in (0, 1) for b in (0, 1) for c in (0, 1)])
    sounds = np.float32([[1, 0.01], [0.01, 1]])
    scorer = FactorisationScorer(
        sounds[labels].reshape(8, 6),
        labels,
        penalty=0.65,
        gains=np.ones(2, np.float32),
        shift=shift,
        iterations=30,
        **SHARED,
    )
    states = np.random.default_rng(frames).integers(2, size=frames)
    assert scorer(sounds[states]).argmax(axis=1).tolist() == states.tolist()
    assert np.isfinite(scorer(np.zeros((frames, 2), np.float32))).all()
