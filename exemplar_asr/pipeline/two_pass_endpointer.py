"""End-pointing with a second pass, which also hears the words that the first takes for talk."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from exemplar_asr.answers.asides import FILLERS, ends_in_a_correction
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.endpointer import LIKELY, Endpointer, has_a_likely_digit
from exemplar_asr.pipeline.scheduling import Job, Resumable, Scheduler
from exemplar_asr.pipeline.speech_listener import SpeechListener
from exemplar_asr.pipeline.two_passes import two_pass_decoder
from exemplar_asr.pipeline.waits import Waits
from exemplar_asr.transcript import Transcript

# The second pass starts this long before its result may be due, or else as soon as the pause shows.
# Starting in every gap between two digits would cost many times the work.
_LEAD_SECONDS = 0.55
# Talk after a number may be a correction, but holds the answer back no longer than this. Nor does
# talk put off a time-out for longer.
_TALK_SECONDS = 3.0


class Verdict(NamedTuple):
    """The second pass's result, and the pause after which it stands."""

    result: Transcript
    wait: float
    is_background: bool


class TwoPassEndpointer(Endpointer):
    listener: SpeechListener

    def __init__(
        self, model: Model, options: Options, waits: Waits, now: float, scheduler: Scheduler | None
    ) -> None:
        self._scheduler = scheduler
        self._job: tuple[float, Job[Verdict]] | None = None
        super().__init__(model, options, waits, now)

    def begin(self, now: float) -> None:
        self._drop_job()
        super().begin(now)

    @property
    def is_busy(self) -> bool:
        return self.listener.spoken_until is not None

    def is_incomplete(self) -> Resumable[bool]:
        if not self.is_busy:
            return False
        # The latest sounds have yet to be scored, so this verdict is not kept.
        verdict = yield from self._start(None).result()
        if verdict is None:
            return (yield from super().is_incomplete())
        return not verdict.is_background and verdict.wait > self._waits.longest_pause

    def _new_listener(self, now: float) -> SpeechListener:
        return SpeechListener(self._model, self._options, now)

    def _spoken_until(self) -> float:
        return self.listener.spoken_until or 0.0

    def _nothing(self) -> Transcript:
        return replace(super()._nothing(), kind=self._options.kind, passes=2)

    def _decoded(self, until: float | None = None) -> Resumable[Transcript]:
        if not self.is_busy:
            return self._nothing()
        if until is not None or self._job is None or self._job[0] != self.listener.spoken_until:
            self._drop_job()
        job = self._job[1] if self._job else self._start(until)
        verdict = yield from job.result()
        return verdict.result if verdict else (yield from super()._decoded(until))

    def _is_an_answer(self, result: Transcript, until: float) -> bool:
        return not _is_background(result)

    def _after_a_pause(self, now: float) -> Resumable[Transcript | None]:
        listener, waits, spoken = self.listener, self._waits, self._spoken_until()
        wait, is_overdue = min(waits.complete, waits.pause), False
        if self._options.kind == "digits":
            is_overdue = self.seconds_to_time_out(now) <= -_TALK_SECONDS
            if listener.words:
                is_overdue = spoken - listener.words[-1].end > _TALK_SECONDS
            wait = self._first_look() if listener.words else waits.pause
        if self._job is not None and self._job[0] != spoken:
            self._drop_job()  # The caller went on.
        is_due = is_overdue and not listener.is_in_a_word
        if self._job is None and (
            is_due or (listener.is_in_a_pause and now - spoken >= wait - _LEAD_SECONDS)
        ):
            self._job = spoken, self._start(None)
        if self._job is None or (self._is_too_soon(now, spoken, wait) and not is_due):
            return None

        verdict = yield from self._job[1].result()
        if verdict is None:
            if listener.words:
                return (yield from super()._after_a_pause(now))
            listener.forget()
        elif verdict.is_background or self._is_faint():
            self._pass_over(now + waits.pause * is_due, spoken)
        elif now - spoken < verdict.wait - 1e-6 and not (
            is_due and verdict.wait <= waits.longest_pause
        ):
            self._not_before = spoken, verdict.wait
        else:
            result = self._answer(verdict.result, now)
            listener.forget()
            return result
        return None

    def _start(self, until: float | None) -> Job[Verdict]:
        """On the frames as they are now, so that the verdict does not depend on when it runs."""
        frames, clock = self.listener.snapshot(until)
        model, options, waits = self._model, self._options, self._waits

        def work(check: Callable[[], None]) -> Verdict:
            search = two_pass_decoder(model, options, check).search(frames)
            result = search.result(options.min_confidence or 0.0).retimed(clock, float("inf"))
            top, kind = search.answers[0], search.question.kind
            words = top.joined.words
            if top.parse.role == "phrase":
                wait = waits.pause  # An answer may follow "start again".
            elif kind.has_corrections and ends_in_a_correction(words) and top.parse.words:
                wait = waits.incomplete
            elif not top.is_whole:
                has_begun = top.parse.words or all(each.word in FILLERS for each in words)
                wait = waits.patient if has_begun else waits.pause
            elif kind.has_length:
                # A symbol that only the pattern supplies may be one that the caller has yet to say.
                value = result.value if 0 < len(result.value) <= len(result.heard) else result.heard
                confidence = result.confidence if result.value else top.posterior
                wait = waits.after(value, options.expected, confidence >= LIKELY)
            else:
                is_complete = kind.is_complete(top.parse) and top.posterior >= LIKELY
                wait = min(waits.complete, waits.pause) if is_complete else waits.pause
            is_unlikely = (
                options.is_for_digits_alone and top.is_whole and search.has_digits() < LIKELY
            )
            return Verdict(result, wait, is_unlikely or _is_background(result))

        return Job(work, self._scheduler, is_optional=options.is_for_digits_alone)

    def _drop_job(self) -> None:
        if self._job is not None:
            self._job[1].drop()
        self._job = None


def _is_background(result: Transcript) -> bool:
    is_a_number = result.kind == "digits" and result.status == "match"
    return result.status == "noinput" or (is_a_number and not has_a_likely_digit(result))
