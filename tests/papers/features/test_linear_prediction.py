import numpy as np
from scipy.linalg import solve_toeplitz

from exemplar_asr.papers.features.linear_prediction import fit_all_pole


def test_agrees_with_scipys_toeplitz_solver():
    signal = np.random.default_rng(0).normal(size=300).cumsum()
    lags = np.correlate(signal, signal, "full")[299:312]
    (polynomial,), (error,) = fit_all_pole(lags[None])
    np.testing.assert_allclose(polynomial, [1, *solve_toeplitz(lags[:-1], -lags[1:])], atol=1e-9)
    np.testing.assert_allclose(error, polynomial @ lags)


def test_silence_and_a_constant_give_finite_models():
    polynomials, errors = fit_all_pole(np.array([[0.0, 0, 0], [2, 2, 2]]))
    np.testing.assert_array_equal(polynomials, [[1, 0, 0], [1, 0, 0]])
    np.testing.assert_array_equal(errors, [0, 2])
