"""Answers from live audio."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.headerless import Format
from exemplar_asr.audio.reader import warn
from exemplar_asr.errors import UsageError
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.endpointer import Endpointer
from exemplar_asr.pipeline.input import StreamInput
from exemplar_asr.pipeline.keypad import KEYS, Press, ToneDetector
from exemplar_asr.pipeline.scheduling import Resumable, Scheduler, run_to_end
from exemplar_asr.pipeline.waits import Waits
from exemplar_asr.transcript import Transcript, Word


class HasModel(Protocol):
    model: Model


class Stream:
    """Turns a stream into transcripts, one for each string, as the speaker pauses.

    Times count from the start of the stream, and a transcript's `duration` is the time at which it
    ends. A string in which no digit is more likely right than wrong is taken for background. The
    results do not depend on how the audio is cut up. A stream is for one thread at a time; any
    number of streams may share a `Recognizer`.

    Args:
        sample_rate, encoding, channels: of the bytes, unless they begin with a WAV header.
        channel: the one to hear; without it the channels are averaged.
        pause, pause_seconds: the pause that ends a string when there is no pattern (1 s).
        complete_seconds: the pause that ends a number which fits and cannot grow (0.4 s).
        incomplete_seconds: the pause that ends one which does not fit yet (5 s).
        noinput_seconds: give a `noinput` after so long without a word (never).
        on_warning: called, in place of an AudioWarning, if the format seems to be wrong.
        scheduler: where the second pass runs, if not in the thread that feeds the stream.
        options: those of `Recognizer.transcribe`, such as `digits` and `keypad`.

    Raises:
        UsageError: an argument is wrong.
    """

    def __init__(
        self,
        recognizer: HasModel,
        sample_rate: float = SAMPLE_RATE,
        *,
        encoding: str = "s16le",
        channels: int = 1,
        channel: int | None = None,
        pause: float | None = None,
        pause_seconds: float | None = None,
        complete_seconds: float | None = None,
        incomplete_seconds: float | None = None,
        noinput_seconds: float | None = None,
        on_warning: Callable[[str], None] = warn,
        scheduler: Scheduler | None = None,
        **options: Any,
    ) -> None:
        self._model, self._scheduler = recognizer.model, scheduler
        self._waiting = np.zeros(0, np.float32)  # Less than a step, at 8 kHz.
        self._heard = self._step = 0
        self._last_press = Press("", 0, 0)
        self._ask(
            pause_seconds=pause_seconds if pause is None else pause,
            complete_seconds=complete_seconds,
            incomplete_seconds=incomplete_seconds,
            noinput_seconds=noinput_seconds,
            **options,
        )
        self._input = StreamInput(Format(encoding, sample_rate, channels), channel, on_warning)

    @property
    def partial(self) -> tuple[Word, ...]:
        """The first pass's digits of the string in progress. They may yet change.

        There are none while another kind of answer is expected.
        """
        return tuple(self._endpointer.listener.rated_words()) if self._is_for_digits else ()

    @property
    def is_busy(self) -> bool:
        """Whether an answer is in progress."""
        return self._endpointer.is_busy

    @property
    def last_pause(self) -> float:
        """The seconds of audio between the end of the latest answer and its result."""
        return self._endpointer.last_pause

    @property
    def bytes_per_second(self) -> float:
        return self._input.bytes_per_second

    @property
    def step_bytes(self) -> int:
        """About how many bytes it takes for anything to change."""
        return math.ceil(self._step / SAMPLE_RATE * self.bytes_per_second)

    @property
    def seconds(self) -> float:
        """How much audio has been taken."""
        return (self._heard + len(self._waiting)) / SAMPLE_RATE

    def ask(self, **options: Any) -> None:
        """Begin a new prompt, with these options and waits in place of all the earlier ones.

        An answer in progress is dropped: call `finish` first to have it.

        Raises:
            UsageError: an option is wrong. The stream then goes on as it was.
        """
        before = self._endpointer
        self._ask(**options)
        before.begin(self._now)

    def feed(self, audio: bytes | np.ndarray) -> list[Transcript]:
        """Take samples, or bytes in the stream's encoding. Returns the strings that ended.

        Raises:
            AudioError: the samples are not finite, or begin with a header that cannot stream.
        """
        return run_to_end(self.feeding(audio))

    def press(self, key: str) -> list[Transcript]:
        """Take a key that the line reported. It counts only with `keypad`; # ends the string."""
        return run_to_end(self.pressing(key))

    def finish(self) -> Transcript:
        """End the string in progress, which may have no digits. The stream can then go on."""
        return run_to_end(self.finishing())

    # The same, for an event loop that waits for the scheduler itself.

    def feeding(self, audio: bytes | np.ndarray) -> Resumable[list[Transcript]]:
        return self._taking(self._input.push(audio))

    def waiting(self, seconds: float) -> Resumable[list[Transcript]]:
        """For a line that sends nothing in silence: as if so much silence had come."""
        return self._taking(np.zeros(round(seconds * SAMPLE_RATE), np.float32))

    def pressing(self, key: str) -> Resumable[list[Transcript]]:
        if not (isinstance(key, str) and len(key) == 1 and key.upper() in KEYS):
            raise UsageError(f"key: {key!r} is not on a keypad; use 0 to 9, * or #")
        if not self._tones or not self._take(Press(key, self.seconds, self.seconds, False)):
            return []
        ended = yield from self._hear(self._rest(), last=True)
        return [*ended, (yield from self._finished())]

    def finishing(self) -> Resumable[Transcript]:
        self._waiting = np.concatenate([self._waiting, self._input.flush()])
        ended = yield from self._hear(self._rest(), last=True)
        last = yield from self._finished()
        return ended[0] if ended else last

    def settling(self) -> Resumable[Transcript | None]:
        """`finish`, unless the options say that more is to come: the string then stays open."""
        if ended := (yield from self._hear(self._rest())):
            return ended[0]
        if (yield from self._endpointer.is_incomplete()):
            return None
        return (yield from self.finishing())

    @property
    def _now(self) -> float:
        return self._heard / SAMPLE_RATE

    def _ask(self, **given: Any) -> None:
        waits = {name: given.pop(name, None) for name in Waits.NAMES}
        checked, options = Waits.of(pause=waits.pop("pause_seconds"), **waits), Options(**given)
        passes = self._model.check(options)
        self._heard += len(self._rest())
        # The stream finds the tones itself, so that each is found once.
        self._tones = ToneDetector(self._now) if options.keypad else None
        arguments = self._model, options.changed(keypad=None), checked, self._now
        if passes == 1:
            self._endpointer = Endpointer(*arguments)
        else:
            from exemplar_asr.pipeline.two_pass_endpointer import TwoPassEndpointer

            self._endpointer = TwoPassEndpointer(*arguments, self._scheduler)
        self._is_for_digits = options.kind == "digits"
        self._step = self._next_step()

    def _taking(self, samples: Floats) -> Resumable[list[Transcript]]:
        self._waiting = np.concatenate([self._waiting, samples])
        ended: list[Transcript] = []
        while len(self._waiting) >= self._step:
            step, self._waiting = self._waiting[: self._step], self._waiting[self._step :]
            ended += yield from self._hear(step)
            if (transcript := (yield from self._endpointer.ended(self._now))) is not None:
                ended.append(transcript)
            self._step = self._next_step()
        return ended

    def _next_step(self) -> int:
        """In samples. A # and a time-out are due whether or not anyone speaks."""
        listener, left = self._endpointer.listener, self._endpointer.seconds_to_time_out(self._now)
        step, steps = listener.step_seconds, listener.idle_steps
        return round(SAMPLE_RATE * step * (1 if self._tones or left < steps * step else steps))

    def _rest(self) -> Floats:
        rest, self._waiting = self._waiting, self._waiting[:0]
        return rest

    def _hear(self, samples: Floats, last: bool = False) -> Resumable[list[Transcript]]:
        """Returns the strings that a tone of # ended."""
        ended = []
        for press in self._tones.push(samples) if self._tones else ():
            if self._take(press):
                before = min(max(0, round(press.start * SAMPLE_RATE) - self._heard), len(samples))
                yield from self._endpointer.listener.pushing(samples[:before], last=True)
                self._heard, samples = self._heard + before, samples[before:]
                ended.append((yield from self._finished()))
        yield from self._endpointer.listener.pushing(samples, last)
        self._heard += len(samples)
        return ended

    def _take(self, press: Press) -> bool:
        """Whether the key ends the string."""
        if press.repeats(self._last_press):
            self._last_press = Press("", 0, 0)
            return False
        self._last_press = press
        self._endpointer.listener.press(press)
        return press.key == "#"

    def _finished(self) -> Resumable[Transcript]:
        result = yield from self._endpointer.finished(self._now)
        self._step = self._next_step()
        return result
