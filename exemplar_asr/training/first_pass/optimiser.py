"""Muon (Jordan et al. 2024) and Adam, on moments that the caller keeps in shared memory."""

import numpy as np

from exemplar_asr.arrays import Floats

_MOMENTUM = 0.95
_POLYNOMIAL = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 4
_ADAM_BETAS = (0.9, 0.98)


def muon_step(gradient: Floats, momentum: Floats) -> Floats:
    """Momentum made nearly orthogonal, so that rare directions learn as quickly as common ones.

    Its size is that of a typical Adam step, so both can share one rate.
    """
    momentum += (1 - _MOMENTUM) * (gradient - momentum)
    return (
        0.2
        * max(gradient.shape) ** 0.5
        * orthogonalise(gradient + _MOMENTUM * (momentum - gradient))
    )


def adam_step(gradient: Floats, momentum: Floats, square: Floats, count: int) -> Floats:
    """`count` is how many steps there have been, this one included."""
    first, second = _ADAM_BETAS
    momentum += (1 - first) * (gradient - momentum)
    square += (1 - second) * (gradient * gradient - square)
    return momentum / (1 - first**count) / (np.sqrt(square / (1 - second**count)) + 1e-9)


def orthogonalise(matrix: Floats) -> Floats:
    """Push all singular values towards one by Newton-Schulz iterations."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalise(matrix.T).T
    linear, cubic, quintic = _POLYNOMIAL
    matrix = matrix / (float(np.linalg.norm(matrix)) + 1e-30)
    for iteration in range(_ITERATIONS):
        gram = matrix @ matrix.T
        if iteration == 0:
            # A tighter bound on the largest singular value than the matrix's own norm.
            bound = float(np.linalg.norm(gram)) + 1e-30
            matrix, gram = matrix / bound**0.5, gram / bound
        factor = cubic * gram + quintic * (gram @ gram.T)
        factor[np.diag_indices_from(factor)] += linear
        matrix = factor @ matrix
    return matrix
