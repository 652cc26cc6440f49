"""Delivery of strings to the one address that the operator set."""

import asyncio
import time
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from .access_log import log
from .metrics import Metrics

_FIRST_WAIT_SECONDS = 0.25
_LONGEST_WAIT_SECONDS = 10.0
# A receiver that is down must not fill the memory with strings.
_MAX_PENDING = 1000
_WORTH_RETRYING = (408, 429)
_LONGEST_ASKED_SECONDS = 120.0
_SHORT_LENGTHS = frozenset(map(str, range(1025)))


class Webhook:
    """Posts in the background, so that a slow receiver never holds up a call's audio."""

    def __init__(self, url: str, timeout: float, retries: int, metrics: Metrics) -> None:
        self._url, self._timeout, self._retries = url, timeout, retries
        self._outcomes = metrics.webhooks
        # A redirect would send digits to an address that the operator did not choose.
        self._client = httpx.AsyncClient(timeout=None, follow_redirects=False)
        self._pending: set[asyncio.Task[None]] = set()

    def post(self, body: dict[str, Any], request_id: str) -> "asyncio.Task[None] | None":
        if len(self._pending) >= _MAX_PENDING:
            self._lost(request_id, "dropped", "backlog")
            return None
        task = asyncio.create_task(self._deliver(body, request_id))
        self._pending.add(task)
        task.add_done_callback(self._pending.discard)
        return task

    async def close(self) -> None:
        """Give what is pending the time of one more attempt."""
        if self._pending:
            await asyncio.wait(self._pending, timeout=self._timeout)
        for task in self._pending:
            task.cancel()
        await asyncio.gather(*self._pending, return_exceptions=True)
        await self._client.aclose()

    async def _deliver(self, body: dict[str, Any], request_id: str) -> None:
        wait = _FIRST_WAIT_SECONDS
        try:
            for retries_left in range(self._retries, -1, -1):
                failure, passing, asked = await self._attempt(body, request_id)
                if failure is None:
                    self._outcomes.labels("delivered").inc()
                    return
                if not passing or not retries_left:
                    self._lost(request_id, "failed", failure)
                    return
                await asyncio.sleep(max(wait, min(asked, _LONGEST_ASKED_SECONDS)))
                wait = min(2 * wait, _LONGEST_WAIT_SECONDS)
        except asyncio.CancelledError:
            self._lost(request_id, "dropped", "shutdown")
            raise

    async def _attempt(
        self, body: dict[str, Any], request_id: str
    ) -> tuple[str | None, bool, float]:
        """What went wrong, if anything; whether it may pass; and how long the receiver asks for."""
        headers = {"X-Request-Id": request_id}
        try:
            # One limit for the whole exchange: httpx's own is for each read.
            async with (
                asyncio.timeout(self._timeout),
                self._client.stream("POST", self._url, json=body, headers=headers) as response,
            ):
                # A short body is read so that the connection can be used again.
                if response.headers.get("content-length") in _SHORT_LENGTHS:
                    async for _ in response.aiter_raw():
                        pass
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            return type(error).__name__, True, 0.0
        if response.is_success:
            return None, False, 0.0
        status = response.status_code
        passing = response.is_server_error or status in _WORTH_RETRYING
        return f"status_{status}", passing, _seconds_in(response.headers.get("retry-after", ""))

    def _lost(self, request_id: str, outcome: str, cause: str) -> None:
        self._outcomes.labels(outcome).inc()
        log.warning("id=%s webhook=%s cause=%s", request_id, outcome, cause)


def _seconds_in(retry_after: str) -> float:
    """Of the header, which is a count of seconds or a date. A wrong one asks for none."""
    try:
        if retry_after.strip().isdecimal():
            return float(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
