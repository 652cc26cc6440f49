"""What is said in a training scene: stretches of the aligned clips, alone or spliced."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.audio.mixing import active_power
from exemplar_asr.building.training_data import LABEL_RATE, UNKNOWN, Clip
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.vocabulary.inventory import Inventory
from exemplar_asr.vocabulary.readings import HOMOPHONE, TALK_WORD

HOP = SAMPLE_RATE // LABEL_RATE
NO_PHONE = 0

Rng = np.random.Generator
Item = TypeVar("Item")

_FADE = np.linspace(0, 1, HOP // 2, dtype=np.float32)
# Talk without times is cut into pieces of about so many frames, which then count as words.
_PIECE_FRAMES = 35
# So many runs are one word said twice or thrice without a gap, which is easily heard as one.
_REPEATED_SHARE = 0.08
# A speaker with fewer number words than this is spliced with other speakers.
_FEWEST_TO_SPLICE = 3


@dataclass(frozen=True)
class Speech:
    """Samples at unit active power, with labels as in `Clip`.

    `places` has a row for each frame: its clip's number (-1 in a pause) and its frame in the clip.
    """

    samples: Floats
    states: Ints
    phones: Ints
    words: Ints
    places: Ints
    utterance: Utterance | None = None

    @property
    def speaker(self) -> str:
        return self.utterance.speaker if self.utterance else ""

    @property
    def source(self) -> str:
        return str(self.utterance.fields.get("source")) if self.utterance else ""

    def cut(self, start: int, stop: int) -> "Speech":
        """Frames `start` to `stop`, faded at both ends, with the words whose middle is inside."""
        start = min(max(start, 0), len(self.states) - 1)
        stop = min(max(stop, start + 1), len(self.states))
        samples = self.samples[start * HOP : stop * HOP].copy()
        samples[: len(_FADE)] *= _FADE
        samples[-len(_FADE) :] *= _FADE[::-1]
        middles = self.words[:, 1:].sum(axis=1) / 2
        words = self.words[(middles >= start) & (middles < stop)] - (0, start, start)
        labels = self.states[start:stop], self.phones[start:stop]
        return Speech(samples, *labels, words, self.places[start:stop], self.utterance)

    def run(self, first: int, last: int, before: int, after: int) -> "Speech":
        """Those words, and margins of so many frames that stop short of their neighbours."""
        start, stop = self.words[first, 1] - before, self.words[last, 2] + after
        if first:
            start = max(start, self.words[first - 1, 2])
        if last + 1 < len(self.words):
            stop = min(stop, self.words[last + 1, 1])
        return self.cut(int(start), int(stop))


def labelled(clip: Clip, inventory: Inventory, number: int = 0) -> Speech:
    """An aligned clip; or one without numbers, whose loud frames count as other speech."""
    frames = max(1, len(clip.samples) // HOP)
    samples = np.resize(clip.samples, frames * HOP)
    samples /= np.float32(np.sqrt(active_power(samples)) + 1e-9)
    if clip.states is None or clip.words is None:
        powers = np.mean(samples.reshape(frames, HOP) ** 2, axis=1)
        loud = powers >= min(max(0.02, 4 * np.quantile(powers, 0.1)), powers.max() / 2)
        near_loud = np.convolve(loud, np.ones(7))[3:-3] > 0
        states: Ints = np.where(near_loud, inventory.other, inventory.silence)
        first, last = np.flatnonzero(near_loud)[[0, -1]]
        edges = np.linspace(first, last + 1, 2 + (last - first) // _PIECE_FRAMES).astype(np.int64)
        words = np.column_stack([np.full(len(edges) - 1, TALK_WORD), edges[:-1], edges[1:]])
    else:
        states, words = clip.states_at(LABEL_RATE, frames).copy(), clip.words
        # An aligner may use all three background states for silence.
        unspoken = np.ones(frames, bool)
        for _, start, stop in words:
            unspoken[start:stop] = False
        states[unspoken] = inventory.silence
    phones = np.full(frames, UNKNOWN) if clip.phones is None else np.resize(clip.phones, frames)
    places = np.column_stack([np.full(frames, number), np.arange(frames)]).astype(np.int32)
    return Speech(samples, states, phones, words, places, clip.utterance)


def pause(frames: int, inventory: Inventory) -> Speech:
    labels = np.full(frames, inventory.silence), np.full(frames, NO_PHONE)
    words, places = np.zeros((0, 3), np.int64), np.full((frames, 2), -1, np.int32)
    return Speech(np.zeros(frames * HOP, np.float32), *labels, words, places)


def padded(speech: Speech, before: int, after: int, inventory: Inventory) -> Speech:
    """With so many frames of silence at each end."""
    return _concatenate([pause(before, inventory), speech, pause(after, inventory)])


class _Urn(Generic[Item]):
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


class Splicer:
    """Draws a word, then a stretch around it.

    Number words are drawn by the root of their counts, and so are the sources that have the word,
    times their `source_weights`: a rare word, or a small source, is heard more than its share.
    The sources `word_by_word`, such as counting, never give two words in their own order.
    """

    def __init__(
        self,
        clips: Sequence[Clip],
        inventory: Inventory,
        source_weights: Mapping[str, float],
        word_by_word: Sequence[str] = (),
    ) -> None:
        self.inventory, self._word_by_word = inventory, word_by_word
        by_word: dict[int, dict[str, list[Token]]] = defaultdict(lambda: defaultdict(list))
        self._own_numbers: dict[str, list[Token]] = defaultdict(list)
        self._own_talk: dict[str, list[Token]] = defaultdict(list)
        for number, clip in enumerate(clips):
            speech = labelled(clip, inventory, number)
            speaker, source = speech.speaker, speech.source
            for row, word in enumerate(speech.words[:, 0].tolist()):
                if word == TALK_WORD or (word >= 0 and not inventory.entries[word].joins):
                    by_word[word][source].append((speech, row))
                    (self._own_talk if word < 0 else self._own_numbers)[speaker].append(
                        (speech, row)
                    )
        self._talk = _Urn(by_word.pop(TALK_WORD, {}), source_weights)
        urns = [urn for each in by_word.values() if (urn := _Urn(each, source_weights))]
        if not urns:
            raise ValueError("source_weights leave no speech to learn from")
        self._numbers = _Urn({str(i): [urn] * urn.size for i, urn in enumerate(urns)}, {})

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
                runs[-1] = _concatenate([speech.run(row, row, 0, 0)] * int(rng.integers(2, 4)))
            alone = len(own) < _FEWEST_TO_SPLICE
            token = self._number(rng) if alone else own[rng.integers(len(own))]
        return [runs[i] for i in rng.permutation(count)]

    def _around(
        self, token: Token, most: int, reach: int, rng: Rng, numbers_only: bool = False
    ) -> Speech:
        speech, row = token
        words = speech.words[:, 0].tolist()
        count = 1 if speech.source in self._word_by_word else int(rng.integers(most // 4, most)) + 1
        first = min(row - int(rng.integers(count)), len(words) - count)
        first, last = max(first, 0), min(max(first, 0) + count, len(words)) - 1

        def is_bad_edge(word: int) -> bool:
            """Cut off from its sentence, "for" is "four", and "and" joins nothing."""
            return word == HOMOPHONE or (word >= 0 and self.inventory.entries[word].joins)

        if numbers_only:
            first = max([first, *(i + 1 for i in range(first, row) if words[i] < 0)])
            last = min([last, *(i - 1 for i in range(row, last + 1) if words[i] < 0)])
        while words[first] >= 0 and is_bad_edge(words[first]):
            first += 1
        while is_bad_edge(words[last]):
            last -= 1
        before, after = rng.integers(-1, reach, 2)
        return speech.run(first, last, before, after)

    def _join(self, parts: list[Speech], rng: Rng) -> Speech:
        pause_chance = rng.choice((0.0, 0.25, 0.8))
        joined: list[Speech] = []
        for part in parts:
            if joined and rng.random() < pause_chance:
                joined.append(pause(int(rng.exponential(rng.choice((15, 25, 65)))), self.inventory))
            gain = np.float32(10 ** (rng.normal(0, 2.5) / 20))
            joined.append(replace(part, samples=gain * part.samples))
        return _concatenate(joined)


def _concatenate(parts: list[Speech]) -> Speech:
    starts = np.cumsum([0] + [len(part.states) for part in parts[:-1]])
    return Speech(
        np.concatenate([part.samples for part in parts]),
        np.concatenate([part.states for part in parts]),
        np.concatenate([part.phones for part in parts]),
        np.concatenate([p.words + np.array((0, s, s)) for p, s in zip(parts, starts, strict=True)]),
        np.concatenate([part.places for part in parts]),
        next((part.utterance for part in parts if len(part.words)), None),
    )
