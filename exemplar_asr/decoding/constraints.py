"""The answer under a pattern, which may settle a close call but not change clear speech."""

import math
from typing import NamedTuple, Protocol

from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.transcript import ALTERNATIVES, Transcript

# Strings this much less likely than the weakest answer that is allowed change no confidence.
_NEGLIGIBLE = 1e-2
# The share of another reading's nats that counts, and by what factor it must beat a third reading.
_READING_WEIGHT = 0.25
_CLEAR_LEAD = 2.0

Ranked = list[tuple[str, float]]


class Choice(NamedTuple):
    """An answer, and what a pattern made of the others.

    `others` are the next strings that fit, with their posteriors. `doubt` is the posterior of all
    the others, with those that do not fit discounted.
    """

    digits: str
    posterior: float
    others: Ranked
    doubt: float
    pattern: Pattern


class Margins(Protocol):
    """`DecoderSettings` describes these."""

    @property
    def pattern_margin(self) -> float: ...

    @property
    def list_margin(self) -> float: ...

    @property
    def doubt_weight(self) -> float: ...

    @property
    def most_doubt(self) -> float: ...


class Search(Protocol):
    """A stretch of audio that has been searched."""

    @property
    def best(self) -> tuple[str, float]:
        """The likeliest digit string, and its posterior."""
        ...

    def strings(self, count: int, pattern: Pattern, least: float) -> Ranked:
        """The likeliest that fit, down to a posterior of `least`."""
        ...

    def readings(self, pattern: Pattern) -> Ranked:
        """The other strings that the best one's words may stand for, if they fit."""
        ...

    def has_digits(self) -> float:
        """The posterior of any digits at all."""
        ...

    def transcript(self, choice: Choice | None = None) -> Transcript:
        """Of the choice, or else of the best string."""
        ...


def close_call(posterior: float, pattern: Pattern, settings: Margins) -> float:
    """How many nats less likely than the best string, which has `posterior`, an answer may be.

    A list rules out far more than a form does, so a listed number is stronger evidence. The less
    clear the best string is, the less it counts against the pattern.
    """
    nats = settings.pattern_margin if pattern.candidates is None else settings.list_margin
    doubt = min(-math.log(max(posterior, 1e-30)), settings.most_doubt)
    return nats * (1 + settings.doubt_weight * doubt)


def choose(search: Search, pattern: Pattern, settings: Margins) -> Choice | None:
    """The best string that fits, if it is the best of all or a close call."""
    heard, posterior = search.best
    discount = math.exp(-close_call(posterior, pattern, settings))
    least = posterior * discount
    found = search.strings(1 + ALTERNATIVES, pattern, least * _NEGLIGIBLE)
    if not heard:  # A pattern does not make digits out of nothing.
        return Choice("", posterior, found[:ALTERNATIVES], 1 - posterior, pattern)
    if not pattern.fits(heard):
        found = sorted((dict(found) | _other_reading(search, pattern)).items(), key=lambda s: -s[1])
    if not found or found[0][1] < least:
        return None
    (digits, own), *others = found
    fitting = sum(each for _, each in others)
    others = others[:ALTERNATIVES]
    return Choice(digits, own, others, fitting + discount * max(0.0, 1 - own - fitting), pattern)


def _other_reading(search: Search, pattern: Pattern) -> dict[str, float]:
    """Another reading of the best hypothesis's words that fits, with a raised posterior.

    It changes no word that was heard, so its cost is discounted. If two such readings fit about as
    well, neither is taken.
    """
    ranked, best = sorted(search.readings(pattern), key=lambda each: -each[1]), search.best[1]
    if not ranked or (ranked[1:] and ranked[0][1] < _CLEAR_LEAD * ranked[1][1]):
        return {}
    digits, posterior = ranked[0]
    return {digits: best * (posterior / best) ** _READING_WEIGHT}


def answer(
    search: Search, pattern: Pattern | None, settings: Margins, least_confidence: float = 0
) -> Transcript:
    choice = None if pattern is None else choose(search, pattern, settings)
    if choice is None:
        result = search.transcript()
        is_refused = pattern is not None
    else:
        result, is_refused = search.transcript(choice), False
    if is_refused or (result.value and result.confidence < least_confidence):
        return (result if choice is None else search.transcript()).refused()
    return result
