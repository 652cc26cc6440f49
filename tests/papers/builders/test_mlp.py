from types import SimpleNamespace

import numpy as np
from scipy.special import log_softmax

from exemplar_asr.papers.builders.mlp import MlpSpec, TandemSpec
from exemplar_asr.training.data import Silent

MEANS, SHARES = np.array([-1.5, 0, 1.5]), np.array([0.6, 0.3, 0.1])
# Far from standardised, so that a mistake in folding the scaling into the weights shows.
OFFSET, SCALE = 500, 40
SMALL = {"hidden": 16, "epochs": 6, "learning_rate": 0.01, "weight_decay": 0.001}


def three_gaussians():
    rng = np.random.default_rng(0)
    states = rng.choice(3, 10_000, p=SHARES)
    features = (OFFSET + SCALE * rng.normal(MEANS[states])[:, None]).astype(np.float32)
    return SimpleNamespace(
        frames=lambda *_: (features, states),
        inventory=SimpleNamespace(size=3),
        seed=0,
        progress=Silent(),
    )


def test_learns_the_likelihoods_or_without_priors_the_posteriors():
    points = np.linspace(-1, 1, 9)[:, None]
    features = (OFFSET + SCALE * points).astype(np.float32)
    likelihoods = -0.5 * (points - MEANS) ** 2
    for priors, truth in ((True, likelihoods), (False, likelihoods + np.log(SHARES))):
        scores = MlpSpec(priors=priors, **SMALL).fit(three_gaussians())(features)
        np.testing.assert_allclose(log_softmax(scores, 1), log_softmax(truth, 1), atol=0.4)


def test_tandem_features_are_centred_and_uncorrelated():
    data = three_gaussians()
    features = TandemSpec(dimensions=2, **SMALL).fit(data)(data.frames()[0])
    np.testing.assert_allclose(features.mean(axis=0), 0, atol=1e-3)
    np.testing.assert_allclose(np.corrcoef(features.T), np.eye(2), atol=1e-3)
