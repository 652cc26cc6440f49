"""What is said in a training scene: stretches of the aligned clips, alone or spliced."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import HOMOPHONE, OOV_WORD
from exemplar_asr.training.data import Clip
from exemplar_asr.training.scenes.settings import SceneSettings
from exemplar_asr.training.scenes.speech import Speech, concatenate, labelled, pause

Rng = np.random.Generator
Item = TypeVar("Item")

# This share of runs is one word said two or three times with no gap, which is easily heard as one.
_REPEATED_SHARE = 0.08
# A speaker with fewer number words than this is spliced with other speakers.
_FEWEST_TO_SPLICE = 3
# A gap of so many frames between two words ends a phrase, which has at most so many words.
_PHRASE_GAP_FRAMES, _PHRASE_WORDS = 10, 24


class _WeightedSampler(Generic[Item]):
    """Groups of items. A group is drawn at its weight times the root of its size."""

    def __init__(self, groups: Mapping[str, Sequence[Item]], weights: Mapping[str, float]) -> None:
        self._groups = list(groups.values())
        self.size = sum(map(len, self._groups))
        self._bounds = np.cumsum([weights.get(key, 1) * len(groups[key]) ** 0.5 for key in groups])

    def __bool__(self) -> bool:
        return bool(self._groups and self._bounds[-1] > 0)

    def draw(self, rng: Rng) -> Item:
        group = self._groups[
            np.searchsorted(self._bounds, rng.random() * self._bounds[-1], "right")
        ]
        return group[rng.integers(len(group))]


# A word of a clip, by its row.
Token = tuple[Speech, int]


def _by_word(
    tokens: Mapping[Any, Mapping[str, Sequence[Token]]], weights: Mapping[str, float]
) -> _WeightedSampler[_WeightedSampler[Token]]:
    """Draws a word, as a sampler over the sources that have it."""
    samplers = [sampler for each in tokens.values() if (sampler := _WeightedSampler(each, weights))]
    return _WeightedSampler(
        {str(i): [sampler] * sampler.size for i, sampler in enumerate(samplers)}, {}
    )


class Splicer:
    """Draws a word, then a stretch around it.

    Number words and keywords are drawn by the square root of their counts, and so are the sources
    that have the word, times their `source_weights`: a rare word, or a small source, is heard more
    than its share. The sources `word_by_word`, such as counting, never give two words in their
    own order.
    """

    def __init__(
        self, clips: Sequence[Clip], inventory: Inventory, settings: SceneSettings
    ) -> None:
        self.inventory, self._word_by_word = inventory, settings.word_by_word
        self._phrase_chance, keywords = settings.chances.whole_phrase, set(settings.keywords)
        by_word: dict[int, dict[str, list[Token]]] = defaultdict(lambda: defaultdict(list))
        by_keyword: dict[str, dict[str, list[Token]]] = defaultdict(lambda: defaultdict(list))
        self._own_numbers: dict[str, list[Token]] = defaultdict(list)
        self._own_talk: dict[str, list[Token]] = defaultdict(list)
        self._own_keywords: dict[str, list[Token]] = defaultdict(list)
        for number, clip in enumerate(clips):
            speech = labelled(clip, inventory, number)
            speaker, source = speech.speaker, speech.source
            for row, word in enumerate(speech.words[:, 0].tolist()):
                token = speech, row
                if word == OOV_WORD or (word >= 0 and not inventory.entries[word].joins):
                    by_word[word][source].append(token)
                    (self._own_talk if word < 0 else self._own_numbers)[speaker].append(token)
                if _is_keyword(token, keywords):
                    by_keyword[speech.spellings[row]][source].append(token)
                    self._own_keywords[speaker].append(token)
        self._talk = _WeightedSampler(by_word.pop(OOV_WORD, {}), settings.source_weights)
        self._numbers = _by_word(by_word, settings.source_weights)
        self._keywords = _by_word(by_keyword, settings.source_weights)
        if not self._numbers:
            raise ValueError("source_weights leave no speech to learn from")

    @property
    def has_keywords(self) -> bool:
        return bool(self._keywords)

    @property
    def has_talk(self) -> bool:
        return bool(self._talk)

    def as_recorded(self, rng: Rng) -> Speech:
        """Up to a dozen words of one clip, with anything from all of its silence to none."""
        token = self._number(rng)
        if token[0].source in self._word_by_word:
            return self.spliced(rng, token)
        return self._around(token, 12, int(rng.choice((3, 12, 60))), rng)

    def cut_short(self, rng: Rng) -> Speech:
        """Trimmed too tightly, as a recorder that starts late or stops early leaves it."""
        run = self._around(self._number(rng), 5, 1, rng)
        first, last = run.words[0], run.words[-1]
        lost = rng.uniform(-0.1, 0.28, 2) * (first[2] - first[1], last[2] - last[1])
        return run.cut(first[1] + int(lost[0]), last[2] - int(lost[1]))

    def spliced(self, rng: Rng, token: Token | None = None) -> Speech:
        return self._join(self._runs(token or self._number(rng), int(rng.integers(2, 7)), rng), rng)

    def among_talk(self, rng: Rng) -> Speech:
        """Numbers with talk before, after or between them, in one voice if possible."""
        token = self._number(rng)
        parts = self._runs(token, int(rng.integers(1, 5)), rng)
        for _ in range(rng.integers(1, 3)):
            anywhere = int(rng.integers(len(parts) + 1))
            place = rng.choice((0, len(parts), anywhere), p=(0.47, 0.35, 0.18))
            own = self._own_talk.get(token[0].speaker)
            said = own[rng.integers(len(own))] if own else self._talk.draw(rng)
            parts.insert(place, self._around(said, int(rng.choice((3, 5, 8, 14))), 6, rng))
        return self._join(parts, rng)

    def after_sentence(self, rng: Rng) -> Speech:
        """A long stretch of talk and, at once, an answer in any voice.

        Some answers are talk too, so that a change of voice is no sign of a number.
        """
        sentence = self._around(self._talk.draw(rng), 24, 30, rng)
        answer = self.as_recorded(rng) if rng.random() < 0.7 else self.talk(rng)
        return self._join([sentence, answer], rng)

    def talk(self, rng: Rng) -> Speech:
        """A stretch of talk, or short ones spliced, so that a seam is no sign of a number."""
        token = self._talk.draw(rng)
        if rng.random() < 0.75:
            return self._around(token, 14, 30, rng)
        own = self._own_talk[token[0].speaker]
        tokens = [own[i] for i in rng.integers(len(own), size=rng.integers(1, 5))]
        return self._join([self._around(each, 3, 6, rng) for each in tokens], rng)

    def answer(self, rng: Rng) -> Speech:
        """A stretch around a keyword, as it was recorded."""
        return self._around(self._keywords.draw(rng).draw(rng), 9, int(rng.choice((5, 30))), rng)

    def spliced_answer(self, rng: Rng) -> Speech:
        """One speaker's keywords and number words in a random order, which no prior can guess."""
        token = self._keywords.draw(rng).draw(rng)
        speaker, reach = token[0].speaker, int(rng.choice((3, 12)))
        pools = [own for own in (self._own_keywords[speaker], self._own_numbers[speaker]) if own]
        tokens = [token]
        for _ in range(rng.integers(1, 6)):
            pool = pools[-1 if rng.random() < 0.4 else 0]
            tokens.append(pool[rng.integers(len(pool))])
        parts = [self._around(each, 2, reach, rng, to_pauses=False) for each in tokens]
        return self._join([parts[i] for i in rng.permutation(len(parts))], rng)

    def long_number(self, rng: Rng) -> Speech:
        """A card's worth of words or more, in groups with pauses between."""
        token, wanted = self._number(rng), rng.integers(11, 22)
        groups: list[Speech] = []
        while sum(len(each.words) for each in groups) < wanted:
            groups.append(self._join(self._runs(token, int(rng.integers(2, 4)), rng), rng))
            groups.append(pause(int(rng.integers(10, 90)), self.inventory))
            if len(own := self._own_numbers[token[0].speaker]) >= _FEWEST_TO_SPLICE:
                token = own[rng.integers(len(own))]
        return concatenate(groups[:-1])

    def _number(self, rng: Rng) -> Token:
        return self._numbers.draw(rng).draw(rng)

    def _runs(self, token: Token, count: int, rng: Rng) -> list[Speech]:
        """Runs of up to three number words, which keep their own coarticulation."""
        own, reach = self._own_numbers[token[0].speaker], 3 if rng.random() < 0.5 else 12
        runs = []
        for _ in range(count):
            runs.append(self._around(token, 3, reach, rng, numbers_only=True))
            if rng.random() < _REPEATED_SHARE:
                speech, row = token
                runs[-1] = concatenate([speech.run(row, row, 0, 0)] * int(rng.integers(2, 4)))
            alone = len(own) < _FEWEST_TO_SPLICE
            token = self._number(rng) if alone else own[rng.integers(len(own))]
        return [runs[i] for i in rng.permutation(count)]

    def _around(
        self,
        token: Token,
        most: int,
        reach: int,
        rng: Rng,
        numbers_only: bool = False,
        to_pauses: bool = True,
    ) -> Speech:
        """Up to `most` words that include the token, with margins of up to `reach` frames."""
        speech, row = token
        words = speech.words[:, 0].tolist()
        count = 1 if speech.source in self._word_by_word else int(rng.integers(most // 4, most)) + 1
        first = min(row - int(rng.integers(count)), len(words) - count)
        first, last = max(first, 0), min(max(first, 0) + count, len(words)) - 1

        def is_bad_edge(word: int) -> bool:
            """Cut off from its sentence, "for" is "four", and "and" joins nothing."""
            return word == HOMOPHONE or (word >= 0 and self.inventory.entries[word].joins)

        before, after = rng.integers(-1, reach, 2)
        may_widen = to_pauses and not numbers_only and speech.source not in self._word_by_word
        # At a chance of 0 nothing is drawn, so `adapt` gives what it gave for the same seed.
        if may_widen and self._phrase_chance and rng.random() < self._phrase_chance:
            return speech.run(*_to_pauses(speech, first, last), before + 3, after + 5)
        if numbers_only:
            first = max([first, *(i + 1 for i in range(first, row) if words[i] < 0)])
            last = min([last, *(i - 1 for i in range(row, last + 1) if words[i] < 0)])
        while first < row and words[first] >= 0 and is_bad_edge(words[first]):
            first += 1
        while last > row and is_bad_edge(words[last]):
            last -= 1
        return speech.run(first, last, before, after)

    def _join(self, parts: list[Speech], rng: Rng) -> Speech:
        pause_chance = rng.choice((0.0, 0.25, 0.8))
        joined: list[Speech] = []
        for part in parts:
            if joined and rng.random() < pause_chance:
                joined.append(pause(int(rng.exponential(rng.choice((15, 25, 65)))), self.inventory))
            gain = np.float32(10 ** (rng.normal(0, 2.5) / 20))
            joined.append(replace(part, samples=gain * part.samples))
        return concatenate(joined)


def _is_keyword(token: Token, keywords: Collection[str]) -> bool:
    """ "A" and "I" count only beside another letter: elsewhere they are ordinary words."""
    spellings, row = token[0].spellings, token[1]
    if spellings[row] in ("a", "i"):
        near = spellings[max(row - 1, 0) : row + 2]
        if sum(len(word) == 1 for word in near) < 2:
            return False
    return spellings[row] in keywords


def _to_pauses(speech: Speech, first: int, last: int) -> tuple[int, int]:
    """The rows widened to whole phrases, unless those are too long."""
    gaps = speech.words[1:, 1] - speech.words[:-1, 2]
    starts = np.r_[0, 1 + np.flatnonzero(gaps >= _PHRASE_GAP_FRAMES), len(speech.words)]
    start, stop = int(starts[starts <= first][-1]), int(starts[starts > last][0])
    return (start, stop - 1) if stop - start <= _PHRASE_WORDS else (first, last)
