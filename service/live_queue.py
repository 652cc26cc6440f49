"""The threads of the first pass for live calls, which step the waiting streams together."""

import asyncio
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from exemplar_asr.pipeline.scheduling import Resumable
from exemplar_asr.pipeline.scoring import Scoring, score_together

Result = TypeVar("Result")

# A larger batch saves no more, and its first stream would wait longer for its last.
_MOST_STREAMS = 16


@dataclass
class _Ended:
    result: Any


# Where a piece of work stopped.
_Stop = Future | _Ended | Exception


class LiveQueue:
    """It is bounded by the streams, since each waits for its one piece of work.

    No stream waits for a batch to fill: a batch is what came while the threads were busy.
    """

    def __init__(self, threads: int) -> None:
        self.pool = ThreadPoolExecutor(threads, "live")
        self._idle = threads
        self._waiting: deque[tuple[Resumable[Any], asyncio.Future[_Stop]]] = deque()

    async def run(self, work: Resumable[Result]) -> Result:
        """No thread is held while a stream waits for the second pass."""
        while True:
            stopped: asyncio.Future[_Stop] = asyncio.get_running_loop().create_future()
            self._waiting.append((work, stopped))
            self._start()
            if isinstance(reached := await stopped, _Ended):
                result: Result = reached.result
                return result
            if isinstance(reached, Exception):
                raise reached
            await asyncio.wait([asyncio.wrap_future(reached)])

    def _start(self) -> None:
        while self._idle and self._waiting:
            taken = (self._waiting.popleft() for _ in range(min(len(self._waiting), _MOST_STREAMS)))
            if batch := [(work, stopped) for work, stopped in taken if not stopped.done()]:
                works, waiters = zip(*batch, strict=True)
                done = asyncio.wrap_future(self.pool.submit(advance_together, works))
                done.add_done_callback(partial(self._deliver, waiters))
                self._idle -= 1

    def _deliver(
        self, waiters: tuple[asyncio.Future[_Stop], ...], done: asyncio.Future[list[_Stop]]
    ) -> None:
        self._idle += 1
        if done.cancelled():  # The service is stopping.
            return
        for waiter, reached in zip(waiters, done.result(), strict=True):
            if not waiter.done():
                waiter.set_result(reached)
        self._start()


def advance_together(works: tuple[Resumable[Any], ...]) -> list[_Stop]:
    """One stream's error is its own, unless the model itself fails."""
    reached = [_advance(work) for work in works]
    while waiting := {i: each for i, each in enumerate(reached) if isinstance(each, Scoring)}:
        try:
            score_together(list(waiting.values()))
        except Exception as error:
            return [error if isinstance(each, Scoring) else each for each in reached]
        for place in waiting:
            reached[place] = _advance(works[place])
    return [each for each in reached if not isinstance(each, Scoring)]


def _advance(work: Resumable[Any]) -> _Stop | Scoring:
    try:
        return next(work)
    except StopIteration as end:
        return _Ended(end.value)
    except Exception as error:
        return error
