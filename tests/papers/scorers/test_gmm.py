import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from exemplar_asr.building.gmm_fitting import fit_mixtures
from exemplar_asr.papers.scorers.gmm import GmmScorer


def test_scores_are_the_log_density_of_each_mixture():
    rng = np.random.default_rng(0)
    weights = np.float32([[0.2, 0.8], [1, 0], [0.5, 0.5]])
    means = rng.normal(size=(3, 2, 4)).astype(np.float32)
    variances = rng.uniform(0.1, 2, (3, 2, 4)).astype(np.float32)
    frames = rng.normal(0, 4, (300, 4)).astype(np.float32)
    densities = norm.logpdf(frames[:, None, None], means, np.sqrt(variances)).sum(axis=3)
    expected = logsumexp(densities, axis=2, b=weights)

    scorer = GmmScorer(weights, means, variances)
    np.testing.assert_allclose(scorer(frames), expected, rtol=1e-4)
    np.testing.assert_allclose(scorer.score_states(frames, [2, 0]), expected[:, [2, 0]], rtol=1e-4)


def test_fitting_finds_known_modes_and_survives_a_state_without_frames():
    rng = np.random.default_rng(0)
    frames = np.concatenate([rng.normal(mean, 1, (400, 1)) for mean in (-6, 6, 20)])
    states = np.repeat([0, 0, 1], 400)
    scorer = fit_mixtures(
        frames, states, np.array([2, 1, 2]), variance_floor=0, iterations=200, seed=1
    )
    np.testing.assert_allclose(np.sort(scorer.means[0, :, 0]), [-6, 6], atol=0.2)
    np.testing.assert_allclose(scorer.means[1:, 0, 0], [20, frames.mean()], atol=0.2)
    assert np.isfinite(scorer(frames.astype(np.float32))).all()
