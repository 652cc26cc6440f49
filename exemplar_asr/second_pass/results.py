"""From ranked answers to a transcript: the options' choice, the confidence and the words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.numerals import ENGLISH
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.question import Question
from exemplar_asr.answers.spoken import Words, spread, texts_of
from exemplar_asr.decoding.confidence import (
    LISTED_SHARE,
    Reals,
    corrected,
    round_down,
    sigmoid,
    squash,
)
from exemplar_asr.decoding.constraints import Choice, Ranked, answer
from exemplar_asr.second_pass.combination import Combination, safe_log
from exemplar_asr.second_pass.ranking import Answer
from exemplar_asr.transcript import ALTERNATIVES, Alternative, Transcript, Word

# Two readings of the same words that are within this factor of each other are a tie.
_TIE = 1.5
# The finalists are not all that could have been said, so no posterior is taken to be above this.
_MOST_POSTERIOR = 1 - 1e-5


@dataclass(frozen=True)
class CombinedSearch:
    """A `Search` over both passes' finalists. Its strings are values."""

    answers: Sequence[Answer]
    question: Question
    combination: Combination
    duration: float

    def result(self, least_confidence: float = 0.0) -> Transcript:
        top, pattern = self.answers[0], self.question.pattern
        if top.parse.role == "phrase":
            pattern = None
        elif not top.is_whole:
            return self._no_answer(top)
        result = answer(self, pattern, self.combination, least_confidence)
        tied = self._tied(result.value) if result.status == "match" else []
        if len(tied) < 2:
            return result
        share = round_down(LISTED_SHARE / len(tied))
        both = (Alternative(_digits_of(value), share, value) for value in tied[:ALTERNATIVES])
        return replace(result.refused(), alternatives=tuple(both))

    @property
    def best(self) -> tuple[str, float]:
        return self.answers[0].parse.value, self.answers[0].posterior

    def strings(self, count: int, pattern: Pattern, least: float) -> Ranked:
        fitting = (
            (value, each.posterior)
            for value, each in self._by_value.items()
            if each.posterior >= least and pattern.fits(value)
        )
        return list(fitting)[:count]

    def readings(self, pattern: Pattern) -> Ranked:
        return [
            (value, each.posterior)
            for value, each in self._by_value.items()
            if each.joined is self.answers[0].joined and pattern.fits(value)
        ]

    def has_digits(self) -> float:
        return sum(each.posterior for each in self._by_value.values())

    def cues(self, choice: Choice | None = None) -> tuple[Reals, float]:
        """For the chance that an answer's words were heard aright; and the share of that for its
        own reading of them, which needs no correction. The first cue is the raw log-odds."""
        chosen = self._chosen(choice)
        own, again, doubt = chosen.posterior, 0.0, 1 - chosen.posterior
        if choice is None:
            again = (
                sum(each.posterior for each in self.answers if each.joined is chosen.joined) - own
            )
            doubt -= again
        else:
            own, doubt = choice.posterior, choice.doubt
        heard = max(own + again, 1e-300)
        sure = min(heard / (heard + max(doubt, 0)), _MOST_POSTERIOR)
        first, second = chosen.first, min(chosen.second * heard / own, 1.0)
        cues = (
            float(squash(math.log(sure / (1 - sure)))),
            1.0,
            math.log(max(len(chosen.parse.words), 1) / 4),
            # Each pass's own opinion. Their agreement is the best sign of a right answer.
            float(squash(safe_log(second))),
            0.0 if first is None else float(squash(safe_log(first))) / 2,
            0.0 if first is None else float(min(first, second) > 0.5),
        )
        return np.array(cues), own / heard

    def weights_name(self, choice: Choice | None = None) -> str:
        """Which of the combination's calibrations applies."""
        role = self._chosen(choice).parse.role
        if role == "partial":
            return "empty_weights"
        if self.question.kind.name != "digits" or role == "phrase":
            return "kinds_weights"
        return "digits_weights" if choice is None else "fitted_weights"

    def transcript(self, choice: Choice | None = None) -> Transcript:
        chosen = self._chosen(choice)
        cues, own_share = self.cues(choice)
        weights = getattr(self.combination, self.weights_name(choice))
        confidence = own_share * sigmoid(float(corrected(cues, weights)))
        if choice is None:
            rivals = [each for each in self.answers[1:] if each.is_whole or not each.parse.value]
            others = list({each.parse.value: each.posterior for each in rivals[::-1]}.items())[::-1]
            doubt = 1 - chosen.posterior
        else:
            others, doubt = choice.others, choice.doubt
        if self.question.kind.name != "digits" or not chosen.parse.value:
            others = [each for each in others if each[0]]
        others = sorted(others, key=lambda each: -each[1])[:ALTERNATIVES]
        share = LISTED_SHARE * (1 - confidence) / max(doubt, sum(p for _, p in others), 1e-300)
        parse, is_phrase = chosen.parse, chosen.parse.role == "phrase"
        digits = "" if is_phrase else _digits_of(parse.value)
        timed = parse.digits or (spread(ENGLISH.spell(digits), parse.words) if digits else ())
        words = _rated(timed, digits, confidence, [(_digits_of(v), p) for v, p in others], doubt)
        return Transcript(
            digits,
            " ".join(word.word for word in words),
            round_down(confidence),
            self.duration,
            words,
            tuple(
                Alternative(_digits_of(value), round_down(min(confidence, share * p)), value)
                for value, p in others
            ),
            said=" ".join(texts_of(parse.words)),
            heard=self.best[0],
            kind="phrase" if is_phrase else self.question.kind.name,
            value=parse.value,
            passes=2,
        )

    @cached_property
    def _by_value(self) -> dict[str, Answer]:
        return {each.parse.value: each for each in self.answers if each.parse.role == "answer"}

    def _chosen(self, choice: Choice | None) -> Answer:
        return self.answers[0] if choice is None else self._by_value[choice.digits]

    def _no_answer(self, top: Answer) -> Transcript:
        """Talk is no input where digits are expected, and otherwise no match."""
        is_talk = bool(top.joined.words) and self.question.kind.name != "digits"
        if not top.parse.words and not is_talk:
            return self.transcript()
        said = " ".join(texts_of(top.joined.words if is_talk else top.parse.words))
        return replace(self.transcript().refused(), said=said)

    def _tied(self, value: str) -> list[str]:
        """Other readings of the words that are about as likely. Digits have one usual reading."""
        chosen, pattern = self._by_value.get(value), self.question.pattern
        if chosen is None or self.question.kind.name in ("digits", "code"):
            return []
        return [
            other
            for other, each in self._by_value.items()
            if each.joined is chosen.joined
            and each.parse.cost < chosen.parse.cost + math.log(_TIE)
            and (pattern is None or pattern.fits(other))
        ]


def _digits_of(value: str) -> str:
    return "".join(filter(str.isdecimal, value))


def _rated(
    timed: Words, digits: str, confidence: float, others: Ranked, doubt: float
) -> tuple[Word, ...]:
    """A digit is in doubt as far as the alternatives differ in it. The rest is spread evenly."""
    doubt = max(doubt, sum(p for _, p in others), 1e-300)
    blame = np.full(len(digits), (1 - sum(p for _, p in others) / doubt) / max(len(digits), 1))
    for other, posterior in others:
        edits = SequenceMatcher(None, digits, other, autojunk=False).get_opcodes()
        for edit, start, end, _, _ in edits:
            blame[start:end] += LISTED_SHARE * posterior / doubt * (edit != "equal")
        blame += (1 - LISTED_SHARE) * posterior / doubt / max(len(digits), 1)
    return tuple(
        Word(each.word, round(each.start, 3), round(each.end, 3), round_down(max(confidence, own)))
        for each, own in zip(timed, (1 - (1 - confidence) * blame).tolist(), strict=True)
    )
