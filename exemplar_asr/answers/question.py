"""All that the options say about the answer, and the reading of words by it."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from exemplar_asr._cached import cached_property
from exemplar_asr._lookup import find_class
from exemplar_asr.answers.asides import (
    FILLERS,
    count_talk,
    tries_of,
    without_asides,
    without_denied,
)
from exemplar_asr.answers.disfluencies import fluent
from exemplar_asr.answers.kinds.kind import Calendar, Kind
from exemplar_asr.answers.numerals import NUMBER_WORDS
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.spoken import Parse, Words, phrase_length, texts_of
from exemplar_asr.errors import UsageError

Phrases = str | Iterable[str]

MAX_PHRASES, MAX_PHRASE_LETTERS = 200, 80
# A phrase counts within a sentence, but not within a speech.
_MOST_TALK_AROUND_A_PHRASE = 6
# In nats: of reading "four, not five" as 405, against reading it as 4.
_NOUGHT_AFTER_A_PAUSE = 1.0


def kind_named(name: str) -> Kind:
    kind: Kind = find_class(f"answers.kinds.{name}:KIND")
    return kind


def parse_phrases(given: Phrases | None) -> dict[tuple[str, ...], str]:
    """Each phrase as it was listed, by its words."""
    listed = given.split(",") if isinstance(given, str) else () if given is None else given
    if not isinstance(listed, Iterable) or isinstance(listed, bytes):
        raise UsageError("phrases: give text with commas between, or a list of strings")
    phrases = {}
    for phrase in listed:
        if not isinstance(phrase, str):
            raise UsageError(f"phrases: {phrase!r:.40} is not text; give strings")
        plain = re.sub(r"[-.,?!]", " ", phrase.lower().replace("\u2019", "'"))
        if len(plain) > MAX_PHRASE_LETTERS or not re.fullmatch(r"[a-z'\s]*", plain):
            raise UsageError(
                f"phrases: {phrase[:40]!r} is not up to {MAX_PHRASE_LETTERS} English letters; "
                "write it as it is said, with numbers in words"
            )
        if words := tuple(plain.split()):
            phrases[words] = phrase.strip()
        if len(phrases) > MAX_PHRASES:
            raise UsageError(f"phrases: there are over {MAX_PHRASES}; list fewer")
    return phrases


@dataclass(frozen=True, eq=False)
class Question:
    """With `is_one_answer` False the words are a part of a long recording, and nothing in them
    corrects anything else."""

    kind: Kind
    pattern: Pattern | None
    phrases: dict[tuple[str, ...], str]
    calendar: Calendar
    is_one_answer: bool = True

    @cached_property
    def words(self) -> frozenset[str]:
        """Those of an answer or of a phrase."""
        return self.kind.words | {word for phrase in self.phrases for word in phrase}

    @cached_property
    def phrase_words(self) -> frozenset[str]:
        """Those that only a phrase has."""
        return self.words - self.kind.words - FILLERS

    def read(self, words: Words) -> list[Parse]:
        """Every reading, the likeliest first, with costs that are minus its log-probability.

        There is none if the words are talk. A phrase wins unless an answer follows it.
        """
        texts = texts_of(words)
        for place in reversed(range(len(words)) if self.phrases else ()):
            if self._answers(words[place + 1 :]) and not self._phrase_covering(texts, place + 1):
                break
            if phrase := self._phrase_covering(texts, place):
                start, end = phrase
                if count_talk(words[:start] + words[end:], self.words) > _MOST_TALK_AROUND_A_PHRASE:
                    break
                return [
                    Parse(self.phrases[tuple(texts[start:end])], 0, words[start:end], (), "phrase")
                ]
        return _normalised(self._last_try(words))

    def may_begin(self, words: Words) -> bool:
        """False only if no answer that fits the pattern begins with these words."""
        if self.pattern is None or not self.kind.has_length or not words:
            return True
        # The last word may yet be completed: "twenty" by "four", or "B" by "as in David".
        is_open = words[-1].word in NUMBER_WORDS and words[-1].word.endswith(("ty", "red", "sand"))
        closed = fluent(words[:-1] if is_open else words, self.kind.words)
        parses = self.kind.read(closed, self.calendar)
        return not parses or any(self.pattern.may_begin(each.value) for each in parses)

    def _phrase_covering(self, texts: list[str], place: int) -> tuple[int, int] | None:
        """The span of the longest phrase that has the word at `place`."""
        starts = range(max(0, place - MAX_PHRASE_LETTERS // 2), min(place + 1, len(texts)))
        spans = [(at, at + phrase_length(texts, at, list(self.phrases))) for at in starts]
        return max((s for s in spans if s[1] > place), key=lambda s: s[1] - s[0], default=None)

    def _answers(self, words: Words) -> bool:
        """Whether the words hold an answer. "Please" and "okay" after a phrase are none."""
        is_polite = all(each.word in FILLERS - {"yes", "yeah"} for each in words)
        return not is_polite and any(each.role == "answer" for each in self._last_try(words))

    def _last_try(self, words: Words) -> list[Parse]:
        kind = self.kind
        if not kind.has_corrections:
            return kind.read(words, self.calendar)
        words = without_asides(fluent(words, kind.words), kind.words | NUMBER_WORDS)
        tries, retracted = tries_of(words) if self.is_one_answer else ([words], [False])
        read = [(place, self._one_try(each)) for place, each in enumerate(tries)]
        read = [(place, parses) for place, parses in read if parses]
        if not read:
            return []
        place, parses = read[-1]
        is_whole = not any(retracted[place:])
        if len(read) > 1 and kind.has_length and self.pattern is None:
            before = min(read[-2][1], key=lambda each: each.cost)
            is_whole &= len(min(parses, key=lambda each: each.cost).value) >= len(before.value)
        return parses if is_whole else [each._replace(role="partial") for each in parses]

    def _one_try(self, words: Words) -> list[Parse]:
        kind = self.kind
        kept = without_denied(words, kind.words | NUMBER_WORDS) if self.is_one_answer else words
        parses = kind.read(kept, self.calendar)
        if kept == words or not kind.has_length or not any(map(_may_be_a_nought, pairwise(words))):
            return parses
        noughts = tuple(w._replace(word="nought") if w.word == "not" else w for w in words)
        others = kind.read(noughts, self.calendar)
        return parses + [each._replace(cost=each.cost + _NOUGHT_AFTER_A_PAUSE) for each in others]


def _may_be_a_nought(pair: Words) -> bool:
    return pair[0].word in NUMBER_WORDS and pair[1].word == "not"


def _normalised(parses: list[Parse]) -> list[Parse]:
    best: dict[tuple[str, str], Parse] = {}
    for parse in sorted(parses, key=lambda each: each.cost):
        best.setdefault((parse.value, parse.role), parse)
    total = math.log(sum(math.exp(-each.cost) for each in best.values()) or 1)
    return [each._replace(cost=each.cost + total) for each in best.values()]
