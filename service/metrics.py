"""Prometheus metrics. Several workers keep theirs in a shared folder, and any one sums them."""

import os
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector, mark_process_dead

from exemplar_asr.transcript import Transcript

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

_PREFIX = "exemplar_asr_"
_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)
_WAITS = (0.4, 0.5, 0.6, 0.75, 1, 1.25, 1.5, 2, 3.5, 5.5, 8)
_CONFIDENCES = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self.requests = self._counter("requests", "Requests and sockets ended.", "route", "status")
        self.audio_seconds = self._counter("audio_seconds", "Audio taken in.", "route")
        self.webhooks = self._counter("webhooks", "Strings sent to the webhook.", "outcome")
        self.uploads = self._gauge("uploads_in_hand", "Uploads waiting or being decoded.")
        self.streams = self._gauge("open_streams", "Live streams.")
        self.ready = self._gauge("ready_workers", "Workers that have warmed up.")
        self.request_seconds = self._histogram(
            "request_seconds", "Time taken by HTTP requests.", _BUCKETS, "route"
        )
        self.answer_wait_seconds = self._histogram(
            "answer_wait_seconds", "From a live answer's last word to its result.", _WAITS
        )
        self._results = self._counter("results", "Results given.", "status", "kind", "passes")
        self._confidence = self._histogram("confidence", "Of matches.", _CONFIDENCES, "kind")

    def count(self, result: Transcript) -> None:
        self._results.labels(result.status, result.kind, result.passes).inc()
        if result.status == "match":
            self._confidence.labels(result.kind).observe(result.confidence)

    def render(self) -> bytes:
        folder = os.environ.get(FOLDER_VARIABLE)
        if folder is None:
            return generate_latest(self._registry)
        _forget_dead_workers(Path(folder))
        summed = CollectorRegistry()
        MultiProcessCollector(summed, folder)
        return generate_latest(summed)

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(_PREFIX + name, text, labels, registry=self._registry)

    def _histogram(
        self, name: str, text: str, buckets: tuple[float, ...], *labels: str
    ) -> Histogram:
        return Histogram(_PREFIX + name, text, labels, buckets=buckets, registry=self._registry)

    def _gauge(self, name: str, text: str) -> Gauge:
        return Gauge(_PREFIX + name, text, registry=self._registry, multiprocess_mode="livesum")


def _forget_dead_workers(folder: Path) -> None:
    """A worker that was killed leaves its gauges behind, and they would count for ever."""
    if os.name != "posix":  # Elsewhere signal 0 is not a harmless question.
        return
    for path in folder.glob("gauge_livesum_*.db"):
        pid = int(path.stem.rpartition("_")[2])
        try:
            os.kill(pid, 0)
        except (ProcessLookupError, PermissionError):
            mark_process_dead(pid, str(folder))
