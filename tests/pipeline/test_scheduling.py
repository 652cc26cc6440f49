import threading
from concurrent.futures import CancelledError

import pytest
from exemplar_asr.service.answer_queue import AnswerQueue

from exemplar_asr.pipeline.scheduling import Job, run_to_end


def test_a_dropped_job_stops_at_its_next_step_or_never_starts():
    queue, begun, go, steps = AnswerQueue(1, 2), threading.Event(), threading.Event(), []

    def work(check):
        begun.set()
        go.wait(60)
        steps.append("first")
        check()
        steps.append("second")

    running, waiting, declined = (Job(work, queue, is_optional=True) for _ in range(3))
    needed = Job(lambda check: "done", queue, is_optional=False)
    begun.wait(60)
    running.drop(), waiting.drop(), go.set()
    assert (run_to_end(declined.result()), run_to_end(needed.result())) == (None, "done")
    assert steps == ["first"]
    with pytest.raises(CancelledError):
        run_to_end(running.result())
