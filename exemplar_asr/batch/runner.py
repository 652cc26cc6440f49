"""A job's results in input order: from this process, from a pool of them, or from a cluster."""

import os
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exemplar_asr.batch.job import Inputs, Job, Runner, Task, WorkerDiedError
from exemplar_asr.batch.results import Result

if TYPE_CHECKING:
    from exemplar_asr.model import Model

# Less than this is done sooner than a pool can start.
_FEW_FILES = 200
_FEW_BYTES = 4 << 20
# A task is long enough to hide the cost of sending it, and short enough to share out evenly.
_MOST_PER_TASK = 24
_TASKS_PER_WORKER = 128


def model_file(given: Any) -> Path:
    """The model's path, or the bundled one's. A pool's parent need not load it."""
    from exemplar_asr.model import DEFAULT_MODEL, Model

    path = Path(given or DEFAULT_MODEL)
    if not path.is_file():
        Model.load(path)  # For its message.
    return path


def run_all(
    inputs: Inputs,
    model: "Path | Model",
    job: Job,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    skip: int = 0,
) -> Generator[Result, None, None]:
    """A result for each input after the first `skip`. Without `jobs`, all cores may be used.

    A model that is not in a file works in this process.
    """
    count = len(inputs) - skip
    utterances = islice(inputs, skip, None)
    if count == 0:
        return
    pool: AbstractContextManager[tuple[Runner, int]]
    if isinstance(model, Path) and scheduler is not None:
        from exemplar_asr.batch.cluster import cluster_runner

        pool = cluster_runner(scheduler, model)
    elif isinstance(model, Path) and (workers := _workers(inputs, count, jobs)) > 1:
        pool = _pool_runner(workers, model)
    else:
        loaded = _load(model) if isinstance(model, Path) else model
        for utterance in utterances:
            yield from Task((utterance,), job).run(loaded)
        return
    with pool as (runner, workers):
        size = max(1, min(_MOST_PER_TASK, count // (16 * workers)))
        tasks = (Task(each, job) for each in _batches(utterances, size))
        # Only one round of tasks is out at a time, so a slow reader cannot fill memory.
        for round_of_tasks in _batches(tasks, _TASKS_PER_WORKER * workers):
            yield from _outlive_workers(runner, list(round_of_tasks))


def _batches(items: Iterator, size: int) -> Iterator[tuple]:
    return iter(lambda: tuple(islice(items, size)), ())


def _workers(inputs: Inputs, count: int, jobs: int | None) -> int:
    if count == 1 or jobs == 1:
        return 1
    if jobs is None and count <= _FEW_FILES:
        files = (each.path for each in islice(inputs, len(inputs) - count, None))
        if sum(path.stat().st_size for path in filter(os.path.isfile, files)) <= _FEW_BYTES:
            return 1
    import joblib

    return min(count, jobs or joblib.cpu_count())


def _outlive_workers(runner: Runner, tasks: list[Task]) -> Iterator[Result]:
    """When a worker dies, the first unfinished task's files go one by one, to find any culprit."""
    while tasks:
        try:
            for results in runner(list(tasks)):
                del tasks[0]
                yield from results
        except WorkerDiedError:
            suspect = tasks.pop(0)
            for utterance in suspect.utterances:
                yield _alone(runner, replace(suspect, utterances=(utterance,)))


def _alone(runner: Runner, task: Task) -> Result:
    (utterance,) = task.utterances
    for _ in range(2):  # One death may be chance.
        try:
            ((result,),) = runner([task])
        except WorkerDiedError:
            continue
        return result
    cause = "it kills the process that decodes it (out of memory?): export it again as WAV"
    return Result(utterance.id, error=f"{utterance.path}: {cause}")


@contextmanager
def _pool_runner(workers: int, model: Path) -> Iterator[tuple[Runner, int]]:
    from concurrent.futures.process import BrokenProcessPool

    import joblib

    model = model.absolute()
    # joblib keeps its workers between calls, and the file may be a new one by then.
    version = model.stat().st_mtime_ns

    def run(tasks: Iterable[Task]) -> Iterator[list[Result]]:
        calls = (joblib.delayed(_work)(task, model, version) for task in tasks)
        start = {"initializer": _leave_with, "initargs": (os.getpid(),)}
        with joblib.parallel_config("loky", inner_max_num_threads=1, **start):
            parallel = joblib.Parallel(workers, return_as="generator", batch_size=1)
        try:
            yield from parallel(calls)
        except BrokenProcessPool:
            raise WorkerDiedError from None

    # Stopping early, as after a closed pipe, is no cause for advice about unused results.
    warnings.filterwarnings("ignore", r"\d+ tasks ", UserWarning, r"joblib\.")
    yield run, workers


def _load(model: Path) -> "Model":
    from exemplar_asr.model import Model  # A pool's parent does without numba.

    return Model.load(model)


def _work(task: Task, model: Path, version: int) -> list[Result]:
    return task.run(_load_once(model, version))


@lru_cache(maxsize=2)  # `score` compares two models in one pool.
def _load_once(model: Path, version: int) -> "Model":
    return _load(model)


def _leave_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, which would hold its output open."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
