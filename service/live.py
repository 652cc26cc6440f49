"""A socket's stream: its work runs off the event loop, and silence may pass by the clock."""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

from starlette.websockets import WebSocket

from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.headerless import USUAL_RATES, encoding_named
from exemplar_asr.pipeline.scheduling import Resumable
from exemplar_asr.pipeline.stream import Stream
from exemplar_asr.transcript import Transcript, Word

from .access_log import log, record_of
from .engine import engine_of
from .parameters import AUDIO, STAND_INS, read_values

# So long without audio, by the clock, is silence on the line. A network's hiccup is shorter.
SILENT_LINE_SECONDS = 1.0
_TICK_SECONDS = 0.16
_MOST_STEPS = 3
_GAPS_KEPT = 1024


class LiveStream:
    """Gathers frames on the event loop, and goes to a thread only with a step to decode.

    Its times count only the audio that was sent, unless `counts_silence` is set.
    """

    counts_silence = False

    @classmethod
    async def open(
        cls, socket: WebSocket, values: Mapping[str, Any], usual_rate: float = SAMPLE_RATE
    ) -> "LiveStream":
        """`values` are a client's parameters, those of the audio among them."""
        return await engine_of(socket).prepare(values, lambda: cls(socket, values, usual_rate))

    def __init__(self, socket: WebSocket, values: Mapping[str, Any], usual_rate: float) -> None:
        engine = self._engine = engine_of(socket)
        self._record, self.inventory = record_of(socket), engine.recognizer.model.inventory
        audio = read_values(values, AUDIO)
        encoding = encoding_named(audio.get("encoding", "s16le"))
        audio.setdefault("sample_rate", USUAL_RATES.get(encoding, usual_rate))
        self.options = engine.defaults.options(values, live=True)
        self._stand_ins = read_values(values, STAND_INS)
        self.stream = Stream(
            engine.recognizer,
            on_warning=self._warn,
            scheduler=engine.answers,
            **audio,
            **self.options,
        )
        self.partial: tuple[Word, ...] = ()
        self._gathered = bytearray()
        self._warning: str | None = None
        # By the clock, when the audio so far would have ended; and the silence put in since.
        self._sent_until, self._silence = time.monotonic(), 0.0
        # For each stretch of such silence: where it ends in the stream, and all of it until then.
        self._gaps: deque[tuple[float, float]] = deque([(0.0, 0.0)], _GAPS_KEPT)

    @property
    def seconds(self) -> float:
        return self._audio_time(self.stream.seconds)

    @property
    def hides_partials(self) -> bool:
        """A client that needs a stand-in for a nomatch may take a partial result for the answer."""
        return "nomatch_text" in self._stand_ins

    def stand_in(self, status: str) -> str:
        """The text for a result without a value, for a client that drops empty text."""
        return str(self._stand_ins.get(f"{status}_text", ""))

    def seconds_in(self, data: bytes) -> float:
        return len(data) / self.stream.bytes_per_second

    def take_warning(self) -> str | None:
        warning, self._warning = self._warning, None
        return warning

    def take_silence(self) -> float:
        """The seconds that the clock has put in since the last audio."""
        silence, self._silence = self._silence, 0.0
        return silence

    async def ask(self, values: Mapping[str, Any]) -> None:
        """Begin a new prompt with these options. An answer in progress is dropped."""

        def change() -> None:
            options = self._engine.defaults.options(values, live=True)
            self.stream.ask(**options)
            self.options, self.partial = options, ()

        await self._run(len(self._gathered), counts=False)
        await self._engine.prepare(values, change)
        self._stand_ins = read_values(values, STAND_INS)
        self._sent_until, self._silence = time.monotonic(), 0.0

    async def feed(self, data: bytes) -> list[Transcript]:
        self._gathered += data
        ended = []
        # A little at a time, so that one huge frame takes turns with the other calls.
        while len(self._gathered) >= (size := self.stream.step_bytes):
            ended += await self._run(size * min(len(self._gathered) // size, _MOST_STEPS))
        # A client that sends long frames as they are recorded is silent for as long.
        self._sent_until, self._silence = time.monotonic() + self.seconds_in(data), 0.0
        return ended

    def seconds_to_tick(self, times_out: bool = True) -> float | None:
        """When `tick` is due if no audio comes; None if no silence could end anything."""
        has_timer = times_out and "noinput_seconds" in self.options
        if not (self.stream.is_busy or self._gathered or has_timer):
            return None
        due = max(SILENT_LINE_SECONDS, self._silence + _TICK_SECONDS)
        return max(self._sent_until + due - time.monotonic(), 0.0)

    async def tick(self) -> list[Transcript]:
        """Hear the time since the last audio as silence."""
        seconds = time.monotonic() - self._sent_until - self._silence
        if self._silence + seconds < SILENT_LINE_SECONDS:
            return []
        if not self.counts_silence:
            end = self.stream.seconds + self.seconds_in(bytes(self._gathered)) + seconds
            self._gaps.append((end, self._gaps[-1][1] + seconds))
        self._silence += seconds
        return await self._run(len(self._gathered), self.stream.waiting(seconds))

    async def press(self, key: str) -> list[Transcript]:
        return await self._run(len(self._gathered), self.stream.pressing(key))

    async def finish(self) -> list[Transcript]:
        """At least one: the last is the string that was in progress, unless none was."""
        return await self._ending(self.stream.finishing())

    async def settle(self) -> list[Transcript]:
        """`finish`, unless the answer is incomplete. It then stays open, and there may be none."""
        return await self._ending(self.stream.settling())

    async def _ending(self, work: Resumable[Any]) -> list[Transcript]:
        def listed() -> Resumable[list[Transcript]]:
            last = yield from work
            return [] if last is None else [last]

        ended = await self._run(len(self._gathered), listed(), counts=False)
        if len(ended) > 1 and ended[-1].status == "noinput":
            del ended[-1]
        self._count(each for each in ended if each.status != "noinput")
        return ended

    async def _run(
        self, count: int, then: Resumable[list[Transcript]] | None = None, counts: bool = True
    ) -> list[Transcript]:
        data, began = bytes(self._gathered[:count]), time.monotonic()
        del self._gathered[:count]

        def work() -> Resumable[list[Transcript]]:
            ended = yield from self.stream.feeding(data)
            ended += (yield from then) if then else []
            self.partial = self.stream.partial
            return ended

        ended = await self._engine.run_live(work())
        self._record.audio_seconds += self.seconds_in(data)
        if self._gaps[-1][1]:
            ended = [
                each.retimed(self._audio_time, self._audio_time(each.duration)) for each in ended
            ]
            self.partial = (
                Transcript("", "", 0, 0, self.partial).retimed(self._audio_time, 1e9).words
            )
        if counts and ended:
            self._count(ended)
            if ended[-1].status != "noinput":
                wait = self.stream.last_pause + time.monotonic() - began
                self._engine.metrics.answer_wait_seconds.observe(wait)
        return ended

    def _count(self, results: Iterable[Transcript]) -> None:
        for result in results:
            self._engine.metrics.count(result)

    def _audio_time(self, seconds: float) -> float:
        """From a time of the stream, which has the clock's silence in it."""
        audio = seconds - self._gaps[0][1]
        for (_, before), (end, total) in zip(self._gaps, [*self._gaps][1:], strict=False):
            if seconds > end - (total - before):
                audio = max(seconds, end) - total
        return audio

    def _warn(self, message: str) -> None:
        """It names only a format, so it may be logged."""
        self._warning = message
        log.warning("id=%s %s", self._record.id, message)
