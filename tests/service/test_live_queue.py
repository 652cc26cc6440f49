import asyncio
import threading

import numpy as np
import pytest
from exemplar_asr.service import live_queue
from exemplar_asr.service.live_queue import LiveQueue

from exemplar_asr import Stream
from exemplar_asr.errors import AudioError
from tests.sounds import keys, sound


def held_by(gate):
    yield from ()
    gate.wait(60)


def run_as_one_batch(works, cancelled=()):
    async def run():
        queue, gate = LiveQueue(1), threading.Event()
        tasks = [asyncio.ensure_future(queue.run(each)) for each in (held_by(gate), *works)]
        await asyncio.sleep(0)
        for place in cancelled:
            tasks[1 + place].cancel()
        gate.set()
        return (await asyncio.gather(*tasks, return_exceptions=True))[1:]

    return asyncio.run(run())


def test_waiting_streams_are_scored_together_and_each_gets_its_own_answers(recognizer, monkeypatch):
    sizes, together = [], live_queue.score_together
    monkeypatch.setattr(
        live_queue,
        "score_together",
        lambda waiting: (sizes.append(len(waiting)), together(waiting)),
    )
    calls = [
        (sound("4071", 2, "0925", 2), {"passes": 1}),
        (sound(0.7, "0925", 1), {"digits": 4}),
        (sound(0.3, keys("58#"), "4071", 2), {"keypad": True}),
    ]
    found = run_as_one_batch([Stream(recognizer, **kw).feeding(audio) for audio, kw in calls])
    assert max(sizes) == 3
    assert [[each.digits for each in own] for own in found] == [
        ["4071", "0925"],
        ["0925"],
        ["58", "4071"],
    ]
    for own, (audio, options) in zip(found, calls, strict=True):
        for answer, alone in zip(own, Stream(recognizer, **options).feed(audio), strict=True):
            assert answer.duration == alone.duration
            assert answer.confidence == pytest.approx(alone.confidence, abs=1e-3)


def test_a_stream_that_fails_or_hangs_up_costs_the_others_nothing(recognizer):
    def feeding(stream, audio):
        yield from stream.feeding(sound(1))
        return (yield from stream.feeding(audio))

    streams, call = [Stream(recognizer) for _ in range(3)], sound("4071", 2)
    audio = np.full(800, np.nan, "f4"), call, call
    failed, gone, fine = run_as_one_batch([*map(feeding, streams, audio)], cancelled=[1])
    assert isinstance(failed, AudioError)
    assert isinstance(gone, asyncio.CancelledError)
    assert streams[1].seconds == 0
    assert [each.digits for each in fine] == ["4071"]


def test_a_failing_model_is_reported_to_every_stream_of_the_batch(recognizer, monkeypatch):
    monkeypatch.setattr(live_queue, "score_together", lambda waiting: 1 / 0)
    found = run_as_one_batch([Stream(recognizer).feeding(sound(1)) for _ in range(2)])
    assert [type(each) for each in found] == [ZeroDivisionError] * 2
