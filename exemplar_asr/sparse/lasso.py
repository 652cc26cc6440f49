"""The non-negative Lasso, solved exactly for many frames at once.

This file checks and arranges the data. The kernels are in `lasso_lanes` (the outer loop),
`lasso_screen` (the pass over the dictionary) and `lasso_active` (the small exact problem).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.errors import UsageError
from exemplar_asr.kernels.simd import FULL_SCALE, WIDTH, aligned_zeros, pack_panels
from exemplar_asr.sparse.lasso_lanes import LANES, Lanes, Output, Problem, solve_frames
from exemplar_asr.sparse.lasso_screen import Shortlists


@dataclass(frozen=True)
class Codes:
    """Each frame's non-zero activations, padded with weight 0 at index 0 to (frames, width).

    `gap` (frames,) is the duality gap: the objective is at most so far above its minimum.
    """

    indices: NDArray[np.int32]
    weights: Floats
    gap: Floats


class Lasso:
    """For a frame x, minimise 0.5 * |x - a @ atoms|^2 + penalty * sum(a) over a >= 0.

    `atoms` is (exemplars, dims). They may repeat, be dependent, or differ in length.
    One instance serves many threads.
    """

    def __init__(self, atoms: Floats, penalty: float) -> None:
        if np.ndim(atoms) != 2 or 0 in np.shape(atoms):
            raise UsageError(f"the atoms must be (exemplars, dims), not {np.shape(atoms)}")
        if not 0 < penalty < math.inf:
            raise UsageError(f"the Lasso's penalty must be above 0, not {penalty}")
        self.atoms = np.asarray(atoms, np.float32)
        self.penalty = float(penalty)
        padded = _pad(self.atoms, "atoms")
        longest = math.sqrt(np.einsum("ij,ij->i", padded, padded).max()) or 1.0
        panels = pack_panels(self.atoms * np.float32(FULL_SCALE / longest))
        self._problem = Problem(padded, panels, longest, self.penalty)
        # A longer shortlist slows every step and spares passes, which pays if a pass is long.
        self._room = 64 if self.atoms.size < 1 << 20 else 128

    def solve(self, frames: Floats) -> Codes:
        """Code `frames` (frames, dims). It is quickest where neighbouring frames are alike."""
        if np.ndim(frames) != 2 or frames.shape[1] != self.atoms.shape[1]:
            raise UsageError(
                f"the frames must be (frames, {self.atoms.shape[1]}), not {np.shape(frames)}"
            )
        frames = _pad(frames, "frames")
        count, dims = frames.shape
        lanes = Lanes.allocate(count, dims, self._room)
        lists = Shortlists.allocate(LANES, 2 * self._problem.panels.shape[1], self._room)
        out = Output(
            indices=np.zeros((count, dims), np.int32),
            weights=np.zeros((count, dims), np.float32),
            counts=np.zeros(count, np.int32),
            gaps=np.zeros(count, np.float32),
        )
        solve_frames(self._problem, frames, lanes, lists, out)
        width = out.counts.max(initial=1)
        return Codes(out.indices[:, :width].copy(), out.weights[:, :width].copy(), out.gaps)


def _pad(rows: Floats, name: str) -> Floats:
    """A float32 copy whose rows are whole vectors."""
    count, dims = rows.shape
    padded = aligned_zeros((count, dims + -dims % WIDTH), np.float32)
    padded[:, :dims] = rows
    if not np.isfinite(padded).all():
        raise UsageError(f"the {name} hold values that are not finite")
    return padded


def sum_by_label(labels: Ints, weights: Floats, classes: int) -> Floats:
    """For each row of `labels` and `weights`, the total weight of each label: (rows, classes)."""
    cells = labels + classes * np.arange(len(labels))[:, None]
    totals = np.bincount(cells.ravel(), weights.ravel(), len(labels) * classes)
    return totals.reshape(-1, classes).astype(np.float32)
