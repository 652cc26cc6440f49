"""The Lasso on a dictionary of the paper's size, beside other solvers and one matrix product.

Every solver gets one thread, and its set-up is timed apart. Objectives and duality gaps are worked
out here, in float64, from the activations that each returns.
"""

import argparse
import time
import warnings
from collections.abc import Callable

from benchmarks.common import print_table

# isort: split
import numpy as np
from scipy import sparse

from benchmarks.speed.paper_problem import PENALTY, frames_a_second, paper_problem
from exemplar_asr.sparse.lasso import Lasso

# Frames in, and out a function that gives their activations; only the first call is timed.
Solver = Callable[[np.ndarray], Callable[[], sparse.csr_array]]
# Slow solvers get this many consecutive frames from the middle of each utterance.
STRETCH = 8


def ours(atoms: np.ndarray) -> Solver:
    lasso = Lasso(atoms, PENALTY)
    lasso.solve(atoms[:1])

    def solve(frames: np.ndarray) -> Callable[[], sparse.csr_array]:
        codes = lasso.solve(frames)
        rows = np.arange(len(frames) + 1) * codes.weights.shape[1]
        entries = (codes.weights.ravel(), codes.indices.ravel(), rows)
        return lambda: sparse.csr_array(entries, (len(frames), len(atoms)))

    return solve


def frame_by_frame(estimator: type, atoms: np.ndarray, **options: object) -> Solver:
    """Any estimator with scikit-learn's interface, which divides the squared error by the dims."""
    model = estimator(alpha=PENALTY / atoms.shape[1], positive=True, fit_intercept=False, **options)

    def solve(frames: np.ndarray) -> Callable[[], sparse.csr_array]:
        rows = [model.fit(atoms.T, frame.astype(atoms.dtype)).coef_.copy() for frame in frames]
        return lambda: sparse.csr_array(np.vstack(rows))

    return solve


def lars(atoms: np.ndarray) -> Solver:
    from sklearn.linear_model import LassoLars

    return frame_by_frame(LassoLars, atoms.astype(float), precompute=False, fit_path=False)


def coordinate_descent(atoms: np.ndarray) -> Solver:
    from sklearn import linear_model

    return frame_by_frame(linear_model.Lasso, atoms, tol=1e-3, warm_start=True, copy_X=False)


def working_sets(atoms: np.ndarray) -> Solver:
    import celer

    return frame_by_frame(celer.Lasso, atoms, tol=1e-3, warm_start=True)


def spams_with_gram(atoms: np.ndarray) -> Solver:
    import spams

    gram = (atoms @ atoms.T.copy()).T

    def solve(frames: np.ndarray) -> Callable[[], sparse.csr_array]:
        correlations = (frames @ atoms.T).T
        codes = spams.lasso(
            frames.T, Q=gram, q=correlations, lambda1=PENALTY, pos=True, numThreads=1
        )
        return lambda: sparse.csr_array(codes.T)

    return solve


def objective_and_gap(
    atoms: np.ndarray, frames: np.ndarray, activations: sparse.csr_array
) -> tuple[np.ndarray, np.ndarray]:
    atoms = atoms.astype(float)
    residuals = frames - activations @ atoms
    objective = 0.5 * (residuals**2).sum(axis=1) + PENALTY * abs(activations).sum(axis=1)
    highest = np.array([(part @ atoms.T).max(axis=1) for part in residuals[:, None]]).ravel()
    duals = residuals * (PENALTY / np.maximum(highest, PENALTY))[:, None]
    return objective, objective - (duals * (frames - 0.5 * duals)).sum(axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--utterances", type=int, default=9)
    parser.add_argument("--no-spams", action="store_true", help="its Gram matrix takes 3.7 GB")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # Whether a peer converged shows in its gap.
    atoms, utterances = paper_problem(arguments.utterances)
    stretches = [each[len(each) // 2 :][:STRETCH] for each in utterances]
    shared_frames = np.concatenate(stretches)
    solvers = {
        "exemplar-asr": (ours, utterances),
        "scikit-learn `LassoLars`": (lars, stretches),
        "scikit-learn `Lasso`": (coordinate_descent, stretches),
        "celer": (working_sets, stretches),
    }
    if not arguments.no_spams:
        solvers["SPAMS"] = (spams_with_gram, utterances)

    rows, speeds = [], []
    for name, (prepare, batches) in solvers.items():
        start = time.process_time()
        solve = prepare(atoms)
        ready = time.process_time()
        answers = [solve(batch) for batch in batches]
        speed = sum(map(len, batches)) / (time.process_time() - ready)
        activations = [answer() for answer in answers]
        if batches is utterances:
            speed = frames_a_second(solve, batches, 2)
            activations = [each[each.shape[0] // 2 :][:STRETCH] for each in activations]
        objective, gap = objective_and_gap(atoms, shared_frames, sparse.vstack(activations))
        speeds.append(speed)
        figures = f"{objective.mean():.5f}", f"{(gap / objective).max():.0e}"
        set_up = f"{ready - start:.1f}"
        rows.append([name, f"{speed:,.1f}", f"{speeds[0] / speed:,.1f}", *figures, set_up])

    batch = np.concatenate(utterances)[:512]
    scores = batch @ atoms.T
    limit = frames_a_second(lambda frames: np.matmul(frames, atoms.T, out=scores), [batch], 2)
    rows.append(["one float32 product", f"{limit:,.1f}", f"{speeds[0] / limit:.2f}", "", "", ""])
    print(
        f"{len(atoms):,} x {atoms.shape[1]}, penalty {PENALTY}; {sum(map(len, utterances)):,} "
        f"frames, {len(shared_frames)} of them for the slow solvers and the objectives\n"
    )
    header = ["solver", "frames a second", "ours / this", "mean objective"]
    print_table([*header, "worst gap / objective", "set-up, s"], rows)


if __name__ == "__main__":
    main()
