from dataclasses import replace

import numpy as np
from scipy.special import log_softmax

from exemplar_asr.model import Model
from exemplar_asr.sparse.mapped import MappedSparse
from tests.sounds import sound


def test_scores_mix_the_head_with_the_rows_weighted_by_the_activations():
    rng = np.random.default_rng(0)
    rows, head = rng.normal(size=(3, 5)).astype("f4"), rng.normal(size=(3, 5)).astype("f4")
    zeros = np.zeros(5, "f4")
    scorer = MappedSparse(
        np.eye(3, dtype="f4"), np.arange(3), rows, zeros[:3], 0.2, head, zeros, 0.25
    )
    # With orthogonal exemplars the Lasso is a soft threshold: here 0.6 and 0.4, then nothing.
    points = np.array([[0.8, 0.6, 0], [0, 0, -1]], "f4")
    mixed = 0.25 * points[0] @ head + 0.75 * (0.6 * rows[0] + 0.4 * rows[1])
    expected = log_softmax([mixed, points[1] @ head], axis=1)
    np.testing.assert_allclose(scorer(points), expected, atol=1e-4)


def test_only_a_sure_pause_passes_the_lasso_by():
    model = Model.load()
    scorer, points = model.scorer, model.features(sound(2.0, "4071"))
    skipping, coding = scorer(points), replace(scorer, sure_pause=1.0)(points)
    head = log_softmax(scorer.head(points), axis=1)
    sure = np.exp(head[:, scorer.pause_states]).sum(axis=1) >= scorer.sure_pause
    assert 0.3 < sure.mean() < 0.8
    np.testing.assert_allclose(skipping[sure], head[sure], atol=1e-5)
    np.testing.assert_allclose(skipping[~sure], coding[~sure], atol=0.05)
