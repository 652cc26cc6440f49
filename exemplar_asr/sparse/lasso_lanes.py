"""The Lasso's outer loop: screen the dictionary, solve over the shortlist, and again.

The frames are cut into a few stretches, and a *lane* walks along each. Within a lane a frame starts
from its neighbour's solution; across lanes, residuals share each pass over the dictionary.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.kernels.jit import in_place, step
from exemplar_asr.kernels.simd import TILE_ROWS, WIDTH, dot
from exemplar_asr.sparse.lasso_active import ACTIVE, MEMBERS, WorkingSet, optimise
from exemplar_asr.sparse.lasso_screen import Shortlists, ceiling, screen, set_query

# More would share each reading of the dictionary further, but every lane costs a cold start.
LANES = 2 * TILE_ROWS
# Atoms down to this share of the penalty are shortlisted, since the next step may bring them in.
_NEAR = 0.85
# The optimality conditions hold to this share of a frame's highest possible correlation.
_TOLERANCE = 2e-6
# Exact arithmetic needs a handful. This bounds the work should rounding cycle.
_MOST_PASSES = 200


class Problem(NamedTuple):
    atoms: Floats  # (exemplars, dims), padded
    panels: NDArray[np.int16]
    longest: float  # the length of the longest atom
    penalty: float


class Output(NamedTuple):
    """A row for each frame, zero to begin with."""

    indices: NDArray[np.int32]
    weights: Floats
    counts: NDArray[np.int32]
    gaps: Floats


class Lanes(NamedTuple):
    """A row for each lane: where it is, and the fields of its working set."""

    frame: NDArray[np.int32]
    end: NDArray[np.int32]
    passes: NDArray[np.int32]  # spent on this frame
    screened: Floats  # the residual at the last pass
    members: NDArray[np.int32]
    sizes: NDArray[np.int32]
    weights: NDArray[np.float64]
    root: NDArray[np.float64]
    residual: Floats
    scratch: NDArray[np.float64]  # shared

    @classmethod
    def allocate(cls, frames: int, dims: int, room: int) -> "Lanes":
        # Idle lanes are the last, where a whole tile of them can be skipped.
        edges = -(np.arange(LANES + 1, dtype=np.int32) * -frames // min(LANES, max(frames, 1)))
        edges = np.minimum(edges, frames)
        return cls(
            frame=edges[:-1].copy(),
            end=edges[1:],
            passes=np.zeros(LANES, np.int32),
            screened=np.zeros((LANES, dims), np.float32),
            members=np.zeros((LANES, dims + room), np.int32),
            sizes=np.zeros((LANES, 2), np.int32),
            weights=np.zeros((LANES, dims)),
            root=np.empty((LANES, dims, dims)),
            residual=np.zeros((LANES, dims), np.float32),
            scratch=np.zeros((4, dims + WIDTH)),
        )


@step
def _length(vector: Floats) -> float:
    return math.sqrt(dot(vector, vector, len(vector)))


@step
def _admit(work: WorkingSet, shortlist: NDArray[np.int32]) -> None:
    """Replace the inactive members by a shortlist."""
    active = size = work.sizes[ACTIVE]
    for atom in shortlist:
        known = False
        for i in range(active):
            known |= work.members[i] == atom
        work.members[size] = atom
        size += not known
    work.sizes[MEMBERS] = size


@step
def _bound_outsiders(screened: Floats, residual: Floats, top: float) -> float:
    """The highest correlation of a unit atom off the shortlist, now that the residual has moved.

    Split the residual along the screened one and across it: the first part scales what the pass
    saw, and the second adds at most its length. Often this spares a pass that would find nothing.
    """
    length = _length(screened)
    along = max(dot(screened, residual, len(residual)) / length**2, 0.0) if length > 0 else 0.0
    across = 0.0
    for i in range(len(residual)):
        across += (residual[i] - along * screened[i]) ** 2
    return along * length * top + math.sqrt(across)


@step
def _record(
    out: Output, at: int, work: WorkingSet, frame: Floats, penalty: float, highest: float
) -> None:
    """Store a solution and its duality gap, given a bound on the residual's correlations."""
    shrink = penalty / highest  # makes the residual a feasible point of the dual
    gap = 0.5 * (1 + shrink**2) * _length(work.residual) ** 2
    gap -= shrink * dot(frame, work.residual, len(frame))
    for i in range(work.sizes[ACTIVE]):
        out.indices[at, i], out.weights[at, i] = work.members[i], work.weights[i]
        gap += penalty * work.weights[i]
    out.counts[at], out.gaps[at] = work.sizes[ACTIVE], max(gap, 0.0)


@in_place
def solve_frames(
    problem: Problem, frames: Floats, lanes: Lanes, lists: Shortlists, out: Output
) -> None:
    """Run each lane until it needs a pass over the dictionary, make one for all, and repeat."""
    atoms, panels, longest, penalty = problem
    while True:
        waiting = 0
        for i in range(LANES):
            work = WorkingSet(
                lanes.members[i],
                lanes.sizes[i],
                lanes.weights[i],
                lanes.root[i],
                lanes.residual[i],
                lanes.scratch,
            )
            _admit(work, lists.atoms[i, : lists.counts[i]])
            while lanes.frame[i] < lanes.end[i]:
                frame = frames[lanes.frame[i]]
                tolerance = _TOLERANCE * longest * _length(frame)
                steps, violation = optimise(work, atoms, frame, penalty, tolerance)
                if lanes.passes[i] == 0:
                    break
                outside = longest * _bound_outsiders(
                    lanes.screened[i], work.residual, ceiling(lists, i)
                )
                if outside > penalty and steps > 0 and lanes.passes[i] < _MOST_PASSES:
                    break
                highest = max(outside, penalty + violation)
                _record(out, lanes.frame[i], work, frame, penalty, highest)
                lanes.frame[i] += 1
                lanes.passes[i] = 0
            bar = math.inf
            if lanes.frame[i] < lanes.end[i]:
                bar, waiting = _NEAR * penalty / longest, i + 1
                lanes.passes[i] += 1
            set_query(lists, i, work.residual, bar)
            for dim in range(len(work.residual)):
                lanes.screened[i, dim] = work.residual[dim]
        if waiting == 0:
            return
        screen(lists, (waiting + TILE_ROWS - 1) // TILE_ROWS, panels)
