"""Muon (Jordan et al. 2024) for a network's matrices, and Adam for the rest.

PyTorch's own Muon uses bfloat16, which is slow on most CPUs, and its optimisers keep their state
where the processes that share the work cannot reach it.
"""

import torch
from torch import Tensor

_MOMENTUM = 0.95
_POLYNOMIAL = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 4
_ADAM_BETAS = (0.9, 0.98)


def muon_step(slope: Tensor, momentum: Tensor) -> Tensor:
    """Momentum made nearly orthogonal, so that rare directions learn as quickly as common ones.

    Its size is that of a typical Adam step, so both can share one rate.
    """
    momentum.lerp_(slope, 1 - _MOMENTUM)
    return orthogonalise(slope.lerp(momentum, _MOMENTUM)).mul_(0.2 * max(slope.shape) ** 0.5)


def adam_step(slope: Tensor, momentum: Tensor, square: Tensor, count: int) -> Tensor:
    """`count` is how many steps there have been, this one included."""
    first, second = _ADAM_BETAS
    momentum.lerp_(slope, 1 - first)
    square.lerp_(slope * slope, 1 - second)
    return momentum / (1 - first**count) / ((square / (1 - second**count)).sqrt() + 1e-9)


def orthogonalise(matrix: Tensor) -> Tensor:
    """Push all singular values towards one by Newton-Schulz iterations."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalise(matrix.T).T
    linear, cubic, quintic = _POLYNOMIAL
    matrix = matrix / (matrix.norm() + 1e-30)
    for iteration in range(_ITERATIONS):
        gram = matrix @ matrix.T
        if iteration == 0:
            # A tighter bound on the largest singular value than the matrix's own norm.
            bound = gram.norm() + 1e-30
            matrix, gram = matrix / bound.sqrt(), gram / bound
        factor = torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic)
        matrix = torch.addmm(matrix, factor, matrix, beta=linear)
    return matrix
