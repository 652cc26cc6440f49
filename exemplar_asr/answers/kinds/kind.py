"""What each kind of answer provides."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field

from exemplar_asr.answers.spoken import Parse, Words


@dataclass(frozen=True)
class Calendar:
    """The options `date_order` and `dates`, and the day from which past and future count."""

    day_first: bool = False
    future: bool = False
    today: datetime.date = field(default_factory=datetime.date.today)


@dataclass(frozen=True)
class Kind:
    """
    Attributes:
        name: the value of `expect`.
        words: those that an answer is made of. The search keeps to them where it is guided.
        read: every reading of one try. It gives none if the words have nothing of this kind.
        is_complete: whether a live caller who has said these words, with this value, has finished.
        has_length: whether the value is a string of symbols in the order in which they were said,
            so that a second try can be too short, and a pattern can judge a prefix.
        has_corrections: False where "no" and "sorry" are themselves answers.
    """

    name: str
    words: frozenset[str]
    read: Callable[[Words, Calendar], list[Parse]]
    is_complete: Callable[[Parse], bool] = lambda parse: False
    has_length: bool = False
    has_corrections: bool = True


def partial(words: Words, known: frozenset[str]) -> list[Parse]:
    """The reading of words that begin an answer, or resemble one, but make none."""
    own = tuple(each for each in words if each.word in known)
    return [Parse("", words=own, role="partial")] if own else []
