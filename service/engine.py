"""One worker's recogniser, and the threads that keep its work off the event loop."""

import asyncio
import gc
import os
import threading
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from starlette.requests import HTTPConnection
from threadpoolctl import threadpool_limits

from exemplar_asr.pipeline.scheduling import Resumable
from exemplar_asr.recognizer import Recognizer

from .access_log import log
from .answer_queue import AnswerQueue
from .errors import Refusal, client_gone
from .live_queue import LiveQueue
from .metrics import Metrics
from .parameters import Defaults
from .settings import Settings

Result = TypeVar("Result")

# Uploads that are still arriving may together hold this many bodies of the largest size.
_BUFFERED_BODIES = 32
# Compiling options holds the interpreter's lock, so more threads would only starve the event loop.
_OPTIONS_THREADS = 2


class Engine:
    """Its counters are touched only on the event loop, so they need no lock."""

    def __init__(self, recognizer: Recognizer, settings: Settings, metrics: Metrics) -> None:
        self.recognizer = recognizer
        self.settings = settings
        self.defaults = Defaults(settings, recognizer.model)
        self.metrics = metrics
        # Now, since a file may be replaced while the service runs the old one.
        self.digests = recognizer.model.digests()
        self.ready = asyncio.Event()
        threads = max(1, _cores() // settings.workers)
        # Each kind of work has its own pool, so that none queues behind another.
        self._upload_pool = ThreadPoolExecutor(threads, "upload")
        self._live = LiveQueue(threads)
        self._options_pool = ThreadPoolExecutor(_OPTIONS_THREADS, "options")
        self.answers = AnswerQueue(threads, settings.max_answers)
        self._capacity = threads + settings.max_queue
        self._uploads = self._streams = self._bytes = 0

    async def warm_up(self) -> None:
        await asyncio.wrap_future(self._upload_pool.submit(self._warm_up))
        self.metrics.ready.set(1)
        self.ready.set()
        log.info("ready on %s", self.settings.url)

    def _warm_up(self) -> None:
        # Requests are the parallel work: BLAS's own threads would only fight over the cores.
        threadpool_limits(1)
        self.recognizer.warm_up()
        # A full collection over all that was imported would stall every call of the worker.
        gc.freeze()

    def close(self) -> None:
        self.metrics.ready.set(0)
        for pool in (self._upload_pool, self._live.pool, self._options_pool, self.answers.pool):
            pool.shutdown(wait=False, cancel_futures=True)

    def check_queue(self) -> None:
        if self._uploads >= self._capacity:
            raise Refusal(503, "busy", "the queue is full: try again shortly")

    def check_streams(self, count: int = 1) -> None:
        if self._streams + count > self.settings.max_streams:
            raise Refusal(503, "busy", "too many streams are open: try again shortly")

    @contextmanager
    def stream_slot(self, count: int = 1) -> Iterator[None]:
        self.check_streams(count)
        self._streams += count
        try:
            with self.metrics.streams.track_inprogress():
                yield
        finally:
            self._streams -= count

    @contextmanager
    def buffer(self) -> Iterator[Callable[[int], None]]:
        """Counts an arriving upload's bytes: a slow client holds no place in the queue."""
        held = 0

        def hold(count: int) -> None:
            nonlocal held
            if self._bytes + count > _BUFFERED_BODIES * self.settings.max_body_bytes:
                raise Refusal(503, "busy", "too many uploads are arriving: try again shortly")
            held += count
            self._bytes += count

        try:
            yield hold
        finally:
            self._bytes -= held

    async def run_upload(
        self, job: Callable[[threading.Event], Result], gone: Callable[[], Awaitable[object]]
    ) -> Result:
        """Queue `job`. Should `gone()` return first, drop it, or set its event if it has begun."""
        self.check_queue()
        self._uploads += 1
        self.metrics.uploads.inc()
        stop = threading.Event()
        work = asyncio.ensure_future(self._run(self._upload_pool, lambda: job(stop)))
        leaving = asyncio.ensure_future(gone())
        try:
            await asyncio.wait((work, leaving), return_when=asyncio.FIRST_COMPLETED)
            if not work.done():
                raise client_gone()
            return work.result()
        finally:
            stop.set()
            work.cancel()
            leaving.cancel()
            self._uploads -= 1
            self.metrics.uploads.dec()

    async def run_live(self, work: Resumable[Result]) -> Result:
        await self.ready.wait()
        return await self._live.run(work)

    async def prepare(self, values: Mapping[str, Any], make: Callable[[], Result]) -> Result:
        """Make something of a client's options, off the event loop if those may be costly."""
        if not any(values.get(name) for name in ("pattern", "candidates", "phrases")):
            return make()
        return await asyncio.wrap_future(self._options_pool.submit(make))

    async def _run(self, pool: ThreadPoolExecutor, job: Callable[[], Result]) -> Result:
        await self.ready.wait()
        return await asyncio.wrap_future(pool.submit(job))


def engine_of(connection: HTTPConnection) -> Engine:
    return connection.app.state.engine


def until(stop: threading.Event, items: Iterable[Result]) -> Iterator[Result]:
    """The items, for as long as someone waits for the answer."""
    for item in items:
        if stop.is_set():
            raise client_gone()
        yield item


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
