import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from exemplar_asr.papers.builders.transforms import band_gains, discriminants


def test_discriminants_are_scikit_learns():
    rng = np.random.default_rng(0)
    labels = rng.choice(5, 600, p=[0.4, 0.3, 0.1, 0.1, 0.1])
    rows = (rng.normal(size=(5, 8))[labels] + rng.normal(size=(600, 8))) @ rng.normal(size=(8, 8))
    expected = LinearDiscriminantAnalysis(solver="eigen").fit(rows, labels).scalings_[:, :4]
    found = discriminants(rows, labels, 135)
    np.testing.assert_allclose(found * np.sign(found[0] * expected[0]), expected, atol=1e-4)


def test_bands_are_equalised_and_keep_their_inner_proportions():
    rows = np.float32([[1], [-1]]) * np.float32([1, 7, 10, 70])
    np.testing.assert_allclose(band_gains(rows, 2), [0.2, 0.2, 0.02, 0.02], rtol=1e-6)
    assert np.isfinite(band_gains(rows * np.float32([1, 1, 0, 0]), 2)).all()
