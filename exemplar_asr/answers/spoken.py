"""Words as they were heard, and what they may stand for."""

from collections.abc import Sequence
from typing import Literal, NamedTuple


class Spoken(NamedTuple):
    """Times are in seconds. `pause` is how long nobody spoke before the word."""

    word: str
    start: float = 0.0
    end: float = 0.0
    pause: float = 0.0


Words = tuple[Spoken, ...]


class Parse(NamedTuple):
    """One reading of some words. `cost` is in nats, against the other readings of the same words.

    `role` is "answer", "phrase", or "partial" for words of the right kind that make no answer: the
    `value` of those is only what was heard. `digits` has a digit word for each digit of the value,
    where the kind knows their times, and `words` are those that the value was read from.
    """

    value: str
    cost: float = 0.0
    words: Words = ()
    digits: Words = ()
    role: Literal["answer", "phrase", "partial"] = "answer"


def spoken(text: str) -> Words:
    """Words without audio, half a second each. A comma is a pause of that length."""
    words: list[Spoken] = []
    for phrase in text.lower().split(","):
        for place, word in enumerate(phrase.split()):
            pause = 0.5 if words and not place else 0.0
            start = pause + (words[-1].end if words else 0.0)
            words.append(Spoken(word, start, start + 0.5, pause))
    return tuple(words)


def texts_of(words: Sequence[Spoken]) -> list[str]:
    return [each.word for each in words]


def spread(texts: Sequence[str], over: Sequence[Spoken]) -> Words:
    """Words that share out the time of those that they replace."""
    start, step = over[0].start, (over[-1].end - over[0].start) / max(len(texts), 1)
    return tuple(
        Spoken(text, start + place * step, start + (place + 1) * step, over[0].pause * (not place))
        for place, text in enumerate(texts)
    )


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def phrase_length(texts: Sequence[str], place: int, phrases: Sequence[Sequence[str]]) -> int:
    """The length of the longest of the phrases that begins at `place`, or 0."""
    found = (each for each in phrases if list(texts[place : place + len(each)]) == list(each))
    return max(map(len, found), default=0)


def phrase_list(text: str) -> tuple[tuple[str, ...], ...]:
    """From phrases with commas between."""
    return tuple(tuple(phrase.split()) for phrase in text.split(","))
