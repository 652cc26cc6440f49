"""Limits, overload and readiness."""

import json
import threading

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus

from exemplar_asr.answers.patterns.pattern import Pattern
from tests.sounds import muxed

from .calls import EOF, RATE, ask, begin_post, dial, encode, speech, status_of
from .harness import PATIENCE_SECONDS, Gated, eventually, in_thread


@pytest.fixture(scope="module")
def strict(recognizer):
    with in_thread(recognizer, max_body_mb=0.1, max_audio_seconds=3, max_streams=1) as service:
        yield service


@pytest.fixture
def gated(recognizer, monkeypatch):
    """A service with one thread for uploads and two places in its queue."""
    monkeypatch.setattr("exemplar_asr.service.engine._cores", lambda: 1)
    gate = Gated(recognizer)
    with in_thread(gate, max_queue=2) as service:
        try:
            yield service, gate
        finally:
            gate.warm.set()
            gate.go.set()


def test_a_large_body_is_refused_declared_or_not(strict):
    assert status_of(begin_post(strict, b"", length=100_001)) == 413
    chunked = strict.post("/v1/transcribe", content=iter([bytes(60_000)] * 2))
    assert chunked.json()["error"]["code"] == "body_too_large"
    assert strict.post("/v1/transcribe", content=bytes(100_000)).status_code == 400
    with dial(strict, "/v1/vosk") as call, pytest.raises(ConnectionClosedError, match="1009"):
        ask(call, bytes(100_001))


def test_a_small_file_of_long_audio_is_refused(strict):
    def post(seconds):
        audio = encode(np.zeros(seconds * RATE, np.int16), "FLAC")
        return strict.post("/v1/transcribe", content=audio)

    assert post(3).json()["digits"] == ""
    assert (post(1200).status_code, post(4).json()["error"]["code"]) == (422, "audio_too_long")


def test_open_streams_are_limited_and_a_closed_one_makes_room(strict):
    eventually(lambda: strict.metric("open_streams") == 0)
    with dial(strict, "/v1/vosk"), pytest.raises(InvalidStatus) as caught:
        dial(strict, "/v1/vosk").__enter__()
    assert caught.value.response.status_code == 503
    assert caught.value.response.headers["Retry-After"] == "1"
    eventually(lambda: strict.metric("open_streams") == 0)
    with dial(strict, "/v1/vosk") as call:
        assert ask(call, EOF)["text"] == ""


def test_idle_clients_are_let_go(recognizer):
    with in_thread(recognizer, idle_seconds=0.1) as service:
        assert status_of(begin_post(service, b"RIFF", length=1000)) == 408
        with dial(service, "/v1/vosk") as call:
            assert json.loads(call.recv(PATIENCE_SECONDS))["error"]["code"] == "idle"


def test_unfinished_uploads_share_a_bounded_memory(recognizer):
    with in_thread(recognizer, max_body_mb=0.001) as service:

        def status():
            return service.post("/v1/transcribe", content=bytes(1000)).status_code

        stalled = [begin_post(service, bytes(999), length=1000) for _ in range(40)]
        eventually(lambda: status() == 503)
        for connection in stalled:
            connection.close()
        eventually(lambda: status() == 400)


def test_ready_only_after_the_warm_up_for_which_early_requests_wait(gated, wav):
    service, gate = gated
    gate.go.set()
    early = begin_post(service, wav)
    eventually(lambda: service.metric("uploads_in_hand") == 1)
    assert (service.get("/healthz").status_code, service.get("/readyz").status_code) == (200, 503)
    assert gate.begun == 0
    gate.warm.set()
    assert status_of(early) == service.get("/readyz").status_code == 200


def test_a_full_queue_is_a_503_and_holds_up_neither_probes_nor_calls(gated, wav):
    service, gate = gated
    gate.warm.set()
    waiting = [begin_post(service, wav) for _ in range(3)]
    eventually(lambda: service.metric("uploads_in_hand") == 3)
    refused = service.post("/v1/transcribe", content=wav)
    assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
    assert service.get("/healthz").status_code == 200
    with dial(service, "/v1/vosk") as call:
        ask(call, speech("4071").tobytes())
        assert ask(call, EOF)["digits"] == "4071"
    gate.go.set()
    assert [status_of(connection) for connection in waiting] == [200] * 3


def test_work_is_dropped_when_its_client_has_gone(gated, wav):
    service, gate = gated
    gate.warm.set()
    abandoned = [begin_post(service, wav) for _ in range(3)]
    eventually(lambda: gate.begun == 1 and service.metric("uploads_in_hand") == 3)
    for connection in abandoned:
        connection.close()
    eventually(lambda: service.metric("requests_total", status="499") == 3)
    gate.go.set()
    assert service.post("/v1/transcribe", content=wav).json()["digits"] == "4071"
    # Two never began, and the one that had begun stopped at its next block.
    assert (gate.begun, gate.finished) == (2, 1)


@pytest.mark.parametrize("route", ["/v1/redact", "/v1/find", "/v1/transcribe"])
def test_a_small_file_of_very_many_samples_is_refused(recognizer, route):
    data = muxed("wv", "wavpack", np.zeros(2 * RATE), rate=192_000)
    with in_thread(recognizer, max_samples=300_000) as service:
        error = service.post(route, content=data).json()["error"]
    assert (error["code"], "300,000 samples" in error["message"]) == ("audio_too_long", True)


def test_one_clients_pattern_holds_up_neither_probes_nor_another_call(recognizer, monkeypatch):
    begun, go, parse = threading.Event(), threading.Event(), Pattern.parse

    def slowly(digits=None, check=None, pattern=None, *more):
        if pattern:
            begun.set()
            go.wait(PATIENCE_SECONDS)
        return parse(digits, check, pattern, *more)

    monkeypatch.setattr(Pattern, "parse", slowly)
    with in_thread(recognizer) as service, dial(service, "/v1/vosk") as costly:
        costly.send(json.dumps({"config": {"pattern": r"\d{0,1000}"}}))
        assert begun.wait(PATIENCE_SECONDS)
        try:
            assert service.get("/healthz", timeout=PATIENCE_SECONDS / 4).status_code == 200
            with dial(service, "/v1/vosk?digits=4") as call:
                assert ask(call, speech("4071", 1.0).tobytes())["digits"] == "4071"
        finally:
            go.set()
