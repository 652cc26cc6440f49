"""One frame's Lasso over a few dozen atoms, solved exactly by an active-set method.

The inverse of the active atoms' Gram matrix is kept as `root.T @ root`. That root need not be
triangular, so an atom enters or leaves in O(active^2) by dot products and scaled additions alone,
and it does not depend on the frame, so the next frame starts from it for nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import step
from exemplar_asr.kernels.simd import WIDTH, add_scaled, dot

Doubles = NDArray[np.float64]

ACTIVE, MEMBERS = 0, 1  # The two entries of WorkingSet.sizes.
# An atom's squared distance from the span of others counts as none below float32's rounding.
_DEPENDENT = 2e-7
# Exact arithmetic cannot cycle. This bounds the work should rounding do so.
_MOST_STEPS = 2000


class WorkingSet(NamedTuple):
    """`members` lists atoms, the active ones first. Rows of `root` in use end in zeros."""

    members: NDArray[np.int32]
    sizes: NDArray[np.int32]
    weights: Doubles  # of the active members
    root: Doubles
    residual: Floats
    scratch: Doubles  # four rows


@step
def _swap_members(work: WorkingSet, first: int, second: int) -> None:
    work.members[first], work.members[second] = work.members[second], work.members[first]


@step
def _solve_gram(work: WorkingSet) -> float:
    """Set scratch[1] to inverse(Gram) @ scratch[0], and return their dot product."""
    active = work.sizes[ACTIVE]
    right, solution = work.scratch[0], work.scratch[1]
    for i in range(active):
        solution[i] = 0.0
    total = 0.0
    for i in range(active):
        along = dot(work.root[i], right, active)
        add_scaled(solution, along, work.root[i], active)
        total += along * along
    return total


@step
def _deactivate(work: WorkingSet, leaving: int) -> None:
    """Reflect the root's rows until only the last involves this atom, then drop that row."""
    root, mirror, mixed = work.root, work.scratch[0], work.scratch[2]
    last = work.sizes[ACTIVE] - 1
    square = 0.0
    for i in range(last + 1):
        mirror[i] = root[i, leaving]
        square += mirror[i] * mirror[i]
        root[i, leaving] = root[i, last]
        root[i, last] = 0.0
    for i in range(last + WIDTH):
        mixed[i] = 0.0
    length = math.copysign(math.sqrt(square), mirror[last])
    mirror[last] += length
    for i in range(last + 1):
        add_scaled(mixed, mirror[i], root[i], last)
    scale = -1.0 / (length * mirror[last])
    for i in range(last):
        add_scaled(root[i], scale * mirror[i], mixed, last)
    work.weights[leaving] = work.weights[last]
    _swap_members(work, leaving, last)
    work.sizes[ACTIVE] = last


@step
def _first_to_vanish(work: WorkingSet, stride: float) -> tuple[int, float]:
    """Move the weights by -stride * scratch[1], or only until one is zero, and say which."""
    leaving, fall = -1, work.scratch[1]
    for i in range(work.sizes[ACTIVE]):
        if fall[i] > 0 and fall[i] * stride >= work.weights[i]:
            leaving, stride = i, work.weights[i] / fall[i]
    if stride < math.inf:
        for i in range(work.sizes[ACTIVE]):
            work.weights[i] = max(work.weights[i] - stride * fall[i], 0.0)
    return leaving, stride


@step
def _activate(work: WorkingSet, atoms: Floats, entering: int, violation: float) -> None:
    """Raise a member's weight from zero while the active atoms stay optimal among themselves.

    Those whose weight reaches zero on the way leave. An atom in the span of the active ones
    always drives one out, which is how duplicates and dictionaries of low rank are handled.
    """
    atom, dims = atoms[work.members[entering]], atoms.shape[1]
    square, weight, fall = dot(atom, atom, dims), 0.0, work.scratch[1]
    while True:
        active = work.sizes[ACTIVE]
        for i in range(active):
            work.scratch[0, i] = dot(atoms[work.members[i]], atom, dims)
        distance = square - _solve_gram(work)
        rounding = square
        for i in range(active):
            rounding += square * fall[i] * fall[i]
        if distance <= _DEPENDENT * rounding or active == dims:
            distance = _DEPENDENT * rounding
        leaving, stride = _first_to_vanish(
            work, math.inf if active == dims else violation / distance
        )
        if stride == math.inf:
            return
        weight += stride
        if leaving < 0:
            break
        violation = max(violation - stride * distance, 0.0)
        _deactivate(work, leaving)
    scale = 1.0 / math.sqrt(distance)
    row = work.root[active]
    for i in range(dims):
        row[i] = -scale * fall[i] if i < active else 0.0
    row[active] = scale
    work.weights[active] = weight
    _swap_members(work, entering, active)
    work.sizes[ACTIVE] = active + 1


@step
def _update_residual(work: WorkingSet, atoms: Floats, frame: Floats) -> None:
    for i in range(len(frame)):
        work.residual[i] = frame[i]
    for i in range(work.sizes[ACTIVE]):
        add_scaled(work.residual, -work.weights[i], atoms[work.members[i]], len(frame))


@step
def _measure_gradients(work: WorkingSet, atoms: Floats, penalty: float) -> float:
    """Put the objective's slope along each active atom in scratch[0], and return the steepest."""
    steepest = 0.0
    for i in range(work.sizes[ACTIVE]):
        slope = penalty - dot(atoms[work.members[i]], work.residual, atoms.shape[1])
        work.scratch[0, i] = slope
        steepest = max(steepest, abs(slope))
    return steepest


@step
def _refit(work: WorkingSet) -> None:
    """Newton's step on the gradients in scratch[0]. An atom whose weight reaches zero leaves."""
    gradients = work.scratch[3]
    for i in range(work.sizes[ACTIVE]):
        gradients[i] = work.scratch[0, i]
    while True:
        _solve_gram(work)
        leaving, stride = _first_to_vanish(work, 1.0)
        if leaving < 0:
            return
        _deactivate(work, leaving)
        gradients[leaving] = gradients[work.sizes[ACTIVE]]
        for i in range(work.sizes[ACTIVE]):
            gradients[i] *= 1.0 - stride
            work.scratch[0, i] = gradients[i]


@step
def _worst_violator(work: WorkingSet, atoms: Floats, penalty: float) -> tuple[int, float]:
    worst, highest = -1, penalty
    for i in range(work.sizes[ACTIVE], work.sizes[MEMBERS]):
        correlation = dot(atoms[work.members[i]], work.residual, atoms.shape[1])
        if correlation > highest:
            worst, highest = i, correlation
    return worst, highest - penalty


@step
def optimise(
    work: WorkingSet, atoms: Floats, frame: Floats, penalty: float, tolerance: float
) -> tuple[int, float]:
    """Solve over the members, from any weights.

    Returns the number of steps taken, and by how much the optimality conditions are then missed.
    """
    for steps in range(_MOST_STEPS):
        _update_residual(work, atoms, frame)
        if steps == 0 and _measure_gradients(work, atoms, penalty) > tolerance:
            _refit(work)
            continue
        entering, violation = _worst_violator(work, atoms, penalty)
        if violation > tolerance:
            _activate(work, atoms, entering, violation)
            continue
        drift = _measure_gradients(work, atoms, penalty)
        if drift <= tolerance:
            return steps, max(violation, drift)
        _refit(work)
    _update_residual(work, atoms, frame)
    return 0, math.inf
