"""The vocabulary and its state inventory: which column of a score matrix means what."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from exemplar_asr._cached import cached_property

WORD_STATES = 16
SILENCE_STATES = 3
WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "oh")

_MOST_WORDS = 200
_MOST_WORD_STATES = 64
_SHARED = re.compile(r"([^:]+)(?::([0-9]{1,2})(?:-([0-9]{1,2}))?)?")

# A word's states, phone by phone.
Phones = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Entry:
    """A word of the vocabulary. It has a `value`, or `repeats` the next digit, or `joins`.

    A joining word, such as "and", may follow one of value 100 or 1000. `states` has an item for
    each phone, or one for the whole word: a count of new states, or an earlier word whose states
    are shared, such as "six", "eight:1" (its first phone) or "thirteen:3-5". `cost` is added to
    the decoder's cost of a word.
    """

    word: str
    value: int | None = None
    repeats: int = 0
    joins: bool = False
    states: tuple[int | str, ...] = (WORD_STATES,)
    cost: float = 0.0

    def __post_init__(self) -> None:
        if not self.word.isalpha() or self.word != self.word.casefold():
            raise ValueError(f"{self.word!r} is not one word in lower case")
        if (self.value is not None) + bool(self.repeats) + self.joins != 1:
            raise ValueError(f"{self.word}: give it one of value, repeats and joins")
        if self.value is not None and not (0 <= self.value <= 100 or self.value == 1000):
            raise ValueError(f"{self.word}: its value must be from 0 to 100, or 1000")
        if self.repeats and not 2 <= self.repeats <= 4:
            raise ValueError(f"{self.word}: repeats must be from 2 to 4")
        counts = [item for item in self.states if isinstance(item, int)]
        if not self.states or not all(1 <= count <= _MOST_WORD_STATES for count in counts):
            raise ValueError(f"{self.word}: a count of states must be 1 to {_MOST_WORD_STATES}")
        if self.is_digit and (sum(counts), len(counts)) != (WORD_STATES, len(self.states)):
            raise ValueError(f"{self.word}: a digit has {WORD_STATES} states, all its own")

    @property
    def is_digit(self) -> bool:
        return self.value is not None and self.value < 10


@dataclass(frozen=True)
class Inventory:
    """Sixteen states for each digit word, three for what is no number, then further words' own.

    The digit words come first in `entries`. The paper's systems use the three for silence alone;
    the learned space gives them one meaning each: quiet, noise and other speech. `homophones` are
    words of ordinary talk that sound like a number word, or are one ("no one", "oh dear").
    `fillers` are words that a transcript may have around its numbers.
    """

    entries: tuple[Entry, ...] = tuple(Entry(word, i % 10) for i, word in enumerate(WORDS))
    homophones: tuple[str, ...] = ()
    fillers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < len(self.index) == len(self.entries) <= _MOST_WORDS:
            raise ValueError(f"a vocabulary has 1 to {_MOST_WORDS} words, all different")
        if not all(entry.is_digit for entry in self.entries[: len(self.words)]):
            raise ValueError("the digit words must come first in a vocabulary")
        if {entry.value for entry in self.entries if entry.is_digit} != set(range(10)):
            raise ValueError("a vocabulary needs a word for each digit from 0 to 9")
        if max(map(len, self.chains)) > _MOST_WORD_STATES:
            raise ValueError(f"a word may have {_MOST_WORD_STATES} states at most")

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The digit words."""
        return tuple(entry.word for entry in self.entries if entry.is_digit)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each word's place in `entries`."""
        return {entry.word: place for place, entry in enumerate(self.entries)}

    @property
    def silence(self) -> int:
        """The first of the three states that are no number."""
        return len(self.words) * WORD_STATES

    @property
    def noise(self) -> int:
        return self.silence + 1

    @property
    def other(self) -> int:
        return self.silence + 2

    @property
    def background(self) -> slice:
        return slice(self.silence, self.silence + SILENCE_STATES)

    @cached_property
    def size(self) -> int:
        return 1 + max(self.other, *map(max, self.chains))

    @cached_property
    def phones(self) -> tuple[Phones, ...]:
        """For each entry, the states of each of its phones."""
        done: list[Phones] = []
        state = 0
        for entry in self.entries:
            if len(done) == len(self.words):
                state += SILENCE_STATES
            own: list[tuple[int, ...]] = []
            for item in entry.states:
                if isinstance(item, int):
                    own.append(tuple(range(state, state + item)))
                    state += item
                else:
                    own += self._shared(entry, item, done)
            done.append(tuple(own))
        return tuple(done)

    @cached_property
    def chains(self) -> tuple[tuple[int, ...], ...]:
        """For each entry, its states in order."""
        return tuple(sum(phones, ()) for phones in self.phones)

    @cached_property
    def owners(self) -> tuple[int, ...]:
        """For each state, the first entry that has it, or -1 if it is of no word."""
        first = {state: i for i, chain in reversed([*enumerate(self.chains)]) for state in chain}
        return tuple(first.get(state, -1) for state in range(self.size))

    def rows(self) -> tuple[list[str], list[int]]:
        """For pictures: the names of groups of neighbouring states, and each group's first."""
        names, firsts = [*self.words, "none"], list(range(0, self.silence + 1, WORD_STATES))
        if self.size > self.other + 1:
            return [*names, "more"], [*firsts, self.other + 1]
        return names, firsts

    def __hash__(self) -> int:
        # Caches look an inventory up for every recording, and hashing each entry is slow.
        return hash(self.words)

    def first_state(self, word: str) -> int:
        return self.chains[self.index[word]][0]

    def digits_of(self, words: Iterable[str]) -> str:
        """The numerals of some digit words: "oh" and "zero" are both 0. Any other word is "?"."""
        places = (self.index.get(word) for word in words)
        return "".join("?" if at is None else str(self.entries[at].value) for at in places)

    def spell(self, digits: str) -> list[str]:
        """The first word for each numeral: 0 is "zero"."""
        values = [entry.value for entry in self.entries]
        return [self.entries[values.index(int(digit))].word for digit in digits]

    def keeping(self, words: Collection[str]) -> "Inventory":
        """Only some of the words, with their states numbered anew."""
        return replace(self, entries=tuple(each for each in self.entries if each.word in words))

    def _shared(self, entry: Entry, item: str, earlier: list[Phones]) -> Phones:
        match = _SHARED.fullmatch(item)
        if match is None or self.index.get(match[1], len(earlier)) >= len(earlier):
            raise ValueError(f"{entry.word}: {item!r} names no earlier word to share states with")
        phones = earlier[self.index[match[1]]]
        first, last = int(match[2] or 1), int(match[3] or match[2] or len(phones))
        if not 1 <= first <= last <= len(phones):
            raise ValueError(f"{entry.word}: {item!r} is outside that word's {len(phones)} phones")
        return phones[first - 1 : last]


ENGLISH_DIGITS = Inventory()
digits_of = ENGLISH_DIGITS.digits_of
