import subprocess
import sys

from exemplar_asr.service.metrics import FOLDER_VARIABLE, Metrics

from .calls import ask, dial, speech
from .harness import in_thread

WORKER = """
from exemplar_asr.service.metrics import Metrics
metrics = Metrics()
metrics.streams.inc()
metrics.webhooks.labels("failed").inc()
"""


def test_a_dead_workers_counts_stay_and_its_gauges_go(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    subprocess.run([sys.executable, "-c", WORKER], check=True)
    text = Metrics().render().decode()
    assert 'exemplar_asr_webhooks_total{outcome="failed"} 1.0' in text
    assert "exemplar_asr_open_streams 1.0" not in text


def test_results_their_confidence_and_a_live_answers_wait_are_counted(recognizer, wav):
    with in_thread(recognizer) as service:
        for query in ("", "passes=1", "expect=date"):
            service.post(f"/v1/transcribe?{query}", content=wav)
        with dial(service, "/v1/vosk?expect=boolean") as call:
            ask(call, speech("no", 1.0).tobytes())
        counted = ["match digits 2", "match digits 1", "nomatch date 2", "match boolean 2"]
        for status, kind, passes in map(str.split, counted):
            assert service.metric("results_total", status=status, kind=kind, passes=passes) == 1
        assert service.metric("confidence_count") == 3
        assert service.metric("answer_wait_seconds_count") == 1
        assert service.metric("answer_wait_seconds_sum") >= 0.4
