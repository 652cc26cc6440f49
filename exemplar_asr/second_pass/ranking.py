"""The answers that a recording's finalists stand for, with their posteriors."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from exemplar_asr.answers.question import Question
from exemplar_asr.answers.spoken import Parse, Words
from exemplar_asr.second_pass.combination import Combination
from exemplar_asr.second_pass.rescoring import Hypothesis
from exemplar_asr.second_pass.rival import with_a_rival

# The parse of talk, or of no words.
NOTHING = Parse("", role="partial")

_MOST_JOINED = 48
# Between two segments there is a pause of at least this.
_PAUSE_SECONDS = 1.0


class Joined(NamedTuple):
    """A hypothesis for each segment. `second` and `first` are each pass's own log-probabilities."""

    words: Words
    log_posterior: float
    second: float
    first: float | None


@dataclass
class Answer:
    """All the finalists that stand for one value. `parse` and `joined` are of the likeliest.

    `second` and `first` are its probabilities by each pass alone.
    """

    parse: Parse
    joined: Joined
    posterior: float = 0.0
    second: float = 0.0

    @property
    def is_whole(self) -> bool:
        return self.parse.role != "partial"

    @property
    def first(self) -> float | None:
        return None if self.joined.first is None else math.exp(self.joined.first)


def rank(
    segments: Sequence[Sequence[Hypothesis]], question: Question, combination: Combination
) -> list[Answer]:
    """From each segment's finalists, the likeliest answer first."""
    if question.kind.name == "digits":
        segments = [with_a_rival(each) for each in segments]
    return _answers(_join(segments, combination), question, combination)


def _join(segments: Sequence[Sequence[Hypothesis]], combination: Combination) -> list[Joined]:
    """The likeliest ways to choose one hypothesis for each segment."""
    joined = [Joined((), 0.0, 0.0, 0.0)]
    for hypotheses in segments:
        posteriors = combination.log_posteriors([each.scores for each in hypotheses]).tolist()
        pairs = (
            (before.log_posterior + own, before, each)
            for before in joined
            for each, own in zip(hypotheses, posteriors, strict=True)
        )
        best = heapq.nlargest(_MOST_JOINED, pairs, key=lambda pair: pair[0])
        joined = [_extended(before, each, total) for total, before, each in best]
    return joined


def _extended(before: Joined, hypothesis: Hypothesis, log_posterior: float) -> Joined:
    words, scores = hypothesis.words, hypothesis.scores
    if before.words and words:
        pause = min(max(words[0].start - before.words[-1].end, 0), _PAUSE_SECONDS)
        words = (words[0]._replace(pause=pause), *words[1:])
    first = None if before.first is None or scores.first is None else before.first + scores.first
    return Joined(before.words + words, log_posterior, before.second + scores.decoder, first)


def _answers(
    joined: Sequence[Joined], question: Question, combination: Combination
) -> list[Answer]:
    """A caller who is asked for a kind of answer most likely gives one.

    So an answer of another kind than digits, or a listed phrase, wins over other words that are
    up to its margin likelier. It never wins over silence by that margin.
    """
    kind_bonus = 0.0 if question.kind.name == "digits" else combination.kind_margin
    bonuses = {"answer": kind_bonus, "phrase": max(combination.phrase_margin, kind_bonus)}
    shares = defaultdict(list)
    for each in joined:
        for parse in question.read(each.words) or [NOTHING]:
            bonus = bonuses.get(parse.role, 0.0) if joined[0].words else 0.0
            is_silent = not each.words and question.kind.name != "digits"
            share = math.exp(each.log_posterior - parse.cost + bonus)
            shares[parse.value, parse.role, is_silent].append((share, parse, each))
    total = sum(share for own in shares.values() for share, _, _ in own)
    answers = []
    for own in shares.values():
        _, parse, likeliest = max(own, key=lambda found: found[0])
        second = sum(math.exp(each.second - parse.cost) for _, parse, each in own)
        answers.append(Answer(parse, likeliest, sum(found[0] for found in own) / total, second))
    return sorted(answers, key=lambda answer: -answer.posterior)
