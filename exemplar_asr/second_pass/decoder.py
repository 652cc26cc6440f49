"""Frames through both passes: segments, their finalists, and the answer that they make."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from exemplar_asr.answers.question import Question
from exemplar_asr.answers.spoken import Spoken, Words
from exemplar_asr.decoding.constraints import close_call
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.viterbi import best_path
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.second_pass.combination import Combination, Scores
from exemplar_asr.second_pass.ranking import Answer, rank
from exemplar_asr.second_pass.rescoring import Hypothesis, Rescoring
from exemplar_asr.second_pass.results import CombinedSearch
from exemplar_asr.second_pass.segments import VOICE_DB, Segment, segments_of
from exemplar_asr.second_pass.weights import SecondPass

# The guided search reaches this far past the margin, so that it finds the chosen answer's rivals.
_BEYOND_NATS, _MOST_NATS = 3.0, 20.0
# The encoder's memory is kept for a guided search only where there are no more segments than this.
_MOST_KEPT = 3
_CERTAIN = Scores(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Heard:
    """A segment with its finalists. `rescoring` can propose more, where it was kept."""

    segment: Segment
    finalists: Sequence[Hypothesis]
    rescoring: Rescoring | None = None

    @property
    def hypotheses(self) -> Sequence[Hypothesis]:
        return list(self.rescoring.hypotheses.values()) if self.rescoring else self.finalists


@dataclass(frozen=True)
class TwoPassDecoder:
    """`load` gives the second pass, and is not called while there is no speech to hear.

    `check` is called between the steps, and may raise to drop work that is no longer wanted.
    """

    first: WordingDecoder
    load: Callable[[], SecondPass]
    question: Question
    check: Callable[[], None] = lambda: None

    def for_a_long_recording(self) -> "TwoPassDecoder":
        return replace(self, question=replace(self.question, is_one_answer=False))

    def search(self, frames: Frames) -> CombinedSearch:
        duration = round(len(frames) / self.first.frame_rate, 3)
        return self.search_among(self.without_echoes(self.hear(frames)), duration)

    def search_among(self, heard: Sequence[Heard], duration: float) -> CombinedSearch:
        if not heard:
            silence = rank([], self.question, Combination())
            return CombinedSearch(silence, self.question, Combination(), duration)
        answers = self.rank(heard)
        if margin := self._margin_to_search(answers):
            for each in heard:
                if each.rescoring is not None:
                    self.check()
                    each.rescoring.search_for_a_fit(margin, is_whole=len(heard) == 1)
            answers = self.rank(heard)
        timed = [self._with_first_pass_times(each, heard) for each in answers]
        return CombinedSearch(timed, self.question, self.load().combination, duration)

    def hear(self, frames: Frames, segments: Sequence[Segment] | None = None) -> list[Heard]:
        """Those segments, or else all in which the first pass heard speech."""
        first, question = self.first, self.question
        if segments is None:
            segments = segments_of(
                frames, first.inventory, first.frame_rate, question.is_one_answer
            )
        keeps = sum(not each.is_a_key for each in segments) <= _MOST_KEPT
        heard = []
        for segment in segments:
            self.check()
            if segment.is_a_key:
                heard.append(Heard(segment, [Hypothesis(self._keys(frames, segment), _CERTAIN)]))
            else:
                own = Rescoring(self.load(), first, frames, segment, question)
                heard.append(Heard(segment, list(own.hypotheses.values()), own if keeps else None))
        return heard

    def rank(self, heard: Sequence[Heard]) -> list[Answer]:
        return rank([each.hypotheses for each in heard], self.question, self.load().combination)

    def without_echoes(self, heard: list[Heard]) -> list[Heard]:
        """A segment far fainter than the answer is the line's own prompt, or someone nearby.

        Less will do before the answer, since a caller may trail off but seldom starts faintly.
        In a long recording it is as likely another caller.
        """
        margin = self.first.settings.echo_margin_db
        if len(heard) < 2 or not margin or not self.question.is_one_answer:
            return heard
        spoken = [each for each in heard if not each.segment.is_a_key]
        answering = [each.segment for each in spoken if self.rank([each])[0].parse.words]
        if not answering:
            return heard
        loudest = max(answering, key=lambda segment: segment.level_db)

        def is_faint(segment: Segment) -> bool:
            most = min(margin, VOICE_DB) if segment.spans < loudest.spans else margin
            return segment.level_db < loudest.level_db - most

        return [each for each in heard if not is_faint(each.segment)]

    def _margin_to_search(self, answers: Sequence[Answer]) -> float:
        """In the decoder's own nats, or 0 if the free search has found what the question needs."""
        top, question, combination = answers[0], self.question, self.load().combination
        pattern, is_digits = question.pattern, question.kind.name == "digits"
        if not top.joined.words or top.parse.role == "phrase":
            return 0.0
        if top.is_whole and (pattern is None or pattern.fits(top.parse.value)):
            return 0.0
        if not top.is_whole and is_digits and not question.phrases:
            return 0.0
        nats = 0.0 if top.is_whole else max(combination.kind_margin, combination.phrase_margin)
        nats += 0.0 if pattern is None else close_call(top.posterior, pattern, combination)
        return min((nats + _BEYOND_NATS) / combination.decoder_weight, _MOST_NATS)

    def _keys(self, frames: Frames, segment: Segment) -> Words:
        """The frames of a key spell its digit's word. Those of * are silence: a decimal point."""
        first, (start, stop) = self.first, segment.spans[0]
        scores = frames.scores[start:stop]
        spans = [
            (first.inventory.entries[arc.word].word, begin, end)
            for arc, begin, end in best_path(first.graph, first.logs(scores)).words
        ]
        stars = np.flatnonzero(scores[:, first.inventory.silence] == 0).tolist()
        spans += [("point", frame, frame + 1) for frame in stars]
        return tuple(
            Spoken(word, (start + begin) / first.frame_rate, (start + end) / first.frame_rate)
            for word, begin, end in sorted(spans, key=lambda span: span[1])
        )

    def _with_first_pass_times(self, answer: Answer, heard: Sequence[Heard]) -> Answer:
        """Where the first pass heard the same digits, its times are the more exact."""
        if len(heard) != 1 or heard[0].rescoring is None or self.question.kind.name != "digits":
            return answer
        digits = heard[0].rescoring.first_pass_digits(answer.parse.value)
        if len(digits) != len(answer.parse.digits):
            return answer
        pairs = zip(answer.parse.digits, digits, strict=True)
        timed = tuple(own._replace(word=word.word) for word, own in pairs)
        return replace(answer, parse=answer.parse._replace(digits=timed))
