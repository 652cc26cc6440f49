"""The threads of the second pass for live answers."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


class AnswerQueue:
    """A stream's `Scheduler`. It is full once `most` answers for each thread are in hand."""

    def __init__(self, threads: int, most: int) -> None:
        self.pool = ThreadPoolExecutor(threads, "second-pass")
        self._places, self._in_hand, self._lock = threads * most, 0, threading.Lock()

    def submit(self, work: Callable[[], Result], is_optional: bool) -> Future[Result] | None:
        with self._lock:
            if is_optional and self._in_hand >= self._places:
                return None
            self._in_hand += 1
        future = self.pool.submit(work)
        future.add_done_callback(self._leave)
        return future

    def _leave(self, _: Future) -> None:
        with self._lock:
            self._in_hand -= 1
