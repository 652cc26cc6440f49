"""The training loop, with a process for each shard of a step."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from exemplar_asr.training.data import Progress
from exemplar_asr.training.first_pass.network import Network
from exemplar_asr.training.first_pass.trainer import Trainer


def train(trainer: Trainer, progress: Progress, path: Path | None = None) -> Network:
    """Train from the checkpoint at `path`, if there is one, and keep it up to date."""
    settings, first, losses = trainer.settings, 0, []
    if path and path.exists():
        first = trainer.restore(path)
        progress.note(f"Going on from step {first} of {settings.steps}")
    steps = range(first, settings.steps)
    with threadpool_limits(1), _shards(trainer) as run:
        for step in progress.track(steps, "Training the network", len(steps)):
            run("find_gradients", step)
            losses.append(trainer.losses.mean(axis=0))
            run("update", step)
            if path and ((step + 1) % settings.checkpoint_steps == 0 or step == steps[-1]):
                trainer.save(path, step + 1)
                states, phones, mmi = np.mean(losses, axis=0)
                progress.note(
                    f"Step {step + 1}: cross-entropy {states:.3f}, "
                    f"of phones {phones:.3f}, MMI loss {mmi:.4f}"
                )
                losses.clear()
    return trainer.average


@contextmanager
def _shards(trainer: Trainer) -> Iterator[Callable[[str, int], None]]:
    """A function that calls one of the trainer's methods for every shard, and waits for all.

    Where processes cannot be forked, this one does the shards in turn, with the same result.
    """
    shards = range(trainer.settings.threads)
    can_fork = "fork" in multiprocessing.get_all_start_methods()
    pipes: list[Connection] = []
    workers = []
    for shard in shards[1:] if can_fork else ():
        ours, theirs = multiprocessing.Pipe()
        pipes.append(ours)
        arguments = (trainer, shard, theirs, pipes)
        workers.append(multiprocessing.get_context("fork").Process(target=_serve, args=arguments))
        workers[-1].start()
        theirs.close()

    def run(method: str, step: int) -> None:
        for pipe in pipes:
            pipe.send((method, step))
        for shard in shards[:1] if pipes else shards:
            getattr(trainer, method)(step, shard)
        for pipe in pipes:
            if (failure := pipe.recv()) is not None:
                raise failure

    try:
        yield run
    finally:
        for pipe, worker in zip(pipes, workers, strict=True):
            pipe.close()
            worker.join()


def _serve(trainer: Trainer, shard: int, pipe: Connection, inherited: list[Connection]) -> None:
    """Work until the pipe closes, which it also does if the main process is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for other in inherited:
        other.close()
    with suppress(EOFError, OSError):
        while True:
            method, step = pipe.recv()
            try:
                getattr(trainer, method)(step, shard)
            except Exception as failure:
                pipe.send(failure)
            else:
                pipe.send(None)
    os._exit(0)
