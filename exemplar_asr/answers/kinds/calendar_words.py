"""The parts of a date, shared by `date` and `expiry`: each way to cut words into those parts."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import NamedTuple

from exemplar_asr.answers.numerals import (
    HESITATIONS,
    MONTHS,
    NUMBER_WORDS,
    ORDINALS,
    cost_of_cutting,
    ordinal,
    read_digits,
)
from exemplar_asr.answers.spoken import Spoken, Words, texts_of, word_set

WORDS = NUMBER_WORDS | MONTHS.keys() | ORDINALS.keys()
# These may stand between two parts, and never within one.
LINKS = HESITATIONS | word_set("of the slash dash hyphen stroke dot point in year")

_MOST_WORDS = 14
# In nats: of a day or a month said as "one two", and of a part that spans a pause.
_DIGIT_BY_DIGIT_COST, _PAUSE_COST = 1.5, 2.0
_PAUSE_SECONDS = 0.25


class Part(NamedTuple):
    """`form` is "name" (of a month), "ordinal", "spelled" ("one two" for 12) or "digits"."""

    digits: str
    form: str
    cost: float

    @property
    def value(self) -> int:
        return int(self.digits)

    @property
    def cost_as_day_or_month(self) -> float:
        return self.cost + _DIGIT_BY_DIGIT_COST * (self.form == "spelled")


def runs_of(words: Words) -> Iterator[Words]:
    """Each stretch of a date's words. A link becomes a long pause before the word after it."""
    run: list[Spoken] = []
    is_linked = False
    for place, word in enumerate((*words, Spoken(""))):
        joins = word.word == "and" and place and words[place - 1].word in ("hundred", "thousand")
        if word.word in WORDS or joins:
            run.append(word._replace(pause=float("inf")) if is_linked else word)
        elif word.word not in LINKS:
            if 0 < len(run) <= _MOST_WORDS:
                yield tuple(run)
            run = []
        is_linked = word.word in LINKS


def ways_to_cut(run: Words, count: int) -> Iterator[Sequence[Part]]:
    """The first part's cost includes that of the cuts."""
    parts = {
        (start, end): _parts(run[start:end]) for start, end in combinations(range(len(run) + 1), 2)
    }
    for cuts in combinations(range(1, len(run)), count - 1):
        choices = [parts[span] for span in pairwise((0, *cuts, len(run)))]
        if all(choices):
            cost = sum(_cut_cost(run[cut - 1], run[cut]) for cut in cuts)
            for first, *rest in product(*choices):
                yield first._replace(cost=first.cost + cost), *rest


def _cut_cost(before: Spoken, after: Spoken) -> float:
    # "Twenty" runs on into "first" as it does into "one".
    unit = after._replace(word="one") if ORDINALS.get(after.word, 10) < 10 else after
    return cost_of_cutting(before, unit) if unit.word in NUMBER_WORDS else 0.0


def _parts(words: Words) -> list[Part]:
    texts, pauses = texts_of(words), [each.pause for each in words[1:]]
    if len(words) > 5 or float("inf") in pauses:
        return []
    if len(texts) == 1 and texts[0] in MONTHS:
        return [Part(str(MONTHS[texts[0]]), "name", 0.0)]
    if (day := ordinal(texts)) is not None:
        return [Part(str(day), "ordinal", 0.0)]
    if not all(text in NUMBER_WORDS or text == "and" for text in texts) or texts[0] == "and":
        return []
    cost = _PAUSE_COST * sum(pause >= _PAUSE_SECONDS for pause in pauses)
    usual = read_digits(tuple(each._replace(pause=0.0) for each in words))
    return [
        Part(each.value, _form(each.value, texts), each.cost + cost)
        for each in usual
        if len(each.value) in (1, 2, 4)
    ]


def _form(digits: str, texts: Sequence[str]) -> str:
    is_spelled = len(texts) == len(digits) == 2 and digits[0] != "0" and "ty" not in texts[0]
    return "spelled" if is_spelled else "digits"
