"""Where a stream's work runs: in the caller's thread, or in a service's own."""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Future
from typing import Generic, Protocol, TypeVar

from exemplar_asr.pipeline.scoring import Scoring

Result = TypeVar("Result")

# Work that may stop to wait. It yields each future, and is resumed once that is done, so that an
# event loop can wait without holding a thread. It also yields each `Scoring`, which whoever runs
# several streams may serve together.
Resumable = Generator[Future | Scoring, None, Result]


class Scheduler(Protocol):
    def submit(self, work: Callable[[], Result], is_optional: bool) -> Future[Result] | None:
        """Start the work elsewhere. Work that `is_optional` may be declined in overload."""
        ...


class Job(Generic[Result]):
    """Work that starts at once if there is a scheduler, and otherwise when its result is wanted.

    `work` is given a function to call between its steps, which raises once the job is dropped.
    """

    def __init__(
        self,
        work: Callable[[Callable[[], None]], Result],
        scheduler: Scheduler | None,
        is_optional: bool,
    ) -> None:
        self._dropped = threading.Event()
        self._work = lambda: work(self._check)
        self._future = scheduler.submit(self._work, is_optional) if scheduler else None
        self._is_declined = scheduler is not None and self._future is None

    def result(self) -> Resumable[Result | None]:
        """None if the scheduler declined it."""
        if self._is_declined:
            return None
        if self._future is None:
            self._future, result = Future(), self._work()
            self._future.set_result(result)
        if not self._future.done():
            yield self._future
        return self._future.result()

    def drop(self) -> None:
        self._dropped.set()
        if self._future is not None:
            self._future.cancel()

    def _check(self) -> None:
        if self._dropped.is_set():
            raise CancelledError


def run_to_end(work: Resumable[Result]) -> Result:
    """In this thread, which blocks while it waits."""
    try:
        while True:
            if isinstance(reached := next(work), Future):
                reached.exception()
    except StopIteration as stop:
        result: Result = stop.value
        return result
