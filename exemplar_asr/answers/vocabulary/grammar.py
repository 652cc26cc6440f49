"""How number words stand for digits: a weighted transducer, made from the vocabulary.

A node says what the words so far still owe. After "twenty" one place is open, which "four" may
fill and anything else closes with a 0; "hundred" leaves two places and "thousand" three. The
decoder, the training loss and the reading of transcripts all use this one transducer.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, TypeVar

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.vocabulary.inventory import Entry, Inventory

# In place of a word, an arc may take one frame of a pause or of talk, or end the recording.
PAUSE, TALK, END = -1, -2, -3

# The costs of readings, in nats. An open place is closed although the next word could fill it:
_SPLIT_COST = 2.5
# That is far rarer after "twenty" than after "hundred", unless the speaker pauses:
_TENS_SPLIT_COST = 6.0
# More digits follow "eight hundred five" at once. It exceeds the cost of a split, so
# "eight hundred five five five" is 800 555:
_RUN_ON_COST = 4.0
# "Double" is followed by no digit, or "hundred" follows no number:
_STRAY_COST = 2.0
# The seconds of pause after which a node has more likely been left than not. A pause closes an open
# place by way of CLOSING, where no word begins, so that the gap before a "t" hardly ever does.
_PLACE_SECONDS = 0.2
_NUMBER_SECONDS = 1.0
# In nats a second: talk as brief as a slurred "and" may leave the places of a "hundred" open.
_SLURRED_COST = 14.0
_MOST_READINGS = 16

Position = TypeVar("Position", bound=Hashable)


class Node(IntEnum):
    OUTSIDE = 0
    INSIDE = 1
    AFTER_TENS = 2
    AFTER_HUNDRED = 3
    AFTER_HUNDRED_AND = 4
    AFTER_THOUSAND = 5
    AFTER_THOUSAND_AND = 6
    BEFORE_HUNDRED = 7
    AFTER_LONE_UNIT = 8
    CLOSING = 9
    AFTER_DOUBLE = 10
    AFTER_TRIPLE = 11
    AFTER_QUADRUPLE = 12


_OPEN_PLACES = {
    Node.AFTER_TENS: 1,
    Node.AFTER_HUNDRED: 2,
    Node.AFTER_HUNDRED_AND: 2,
    Node.AFTER_THOUSAND: 3,
    Node.AFTER_THOUSAND_AND: 3,
}
_JOINED = {Node.AFTER_HUNDRED: Node.AFTER_HUNDRED_AND, Node.AFTER_THOUSAND: Node.AFTER_THOUSAND_AND}


class Arc(NamedTuple):
    """`word` is an entry's place in the inventory, or PAUSE, TALK or END. `cost` is in nats."""

    source: int
    target: int
    word: int
    digits: str
    cost: float


class Costs(NamedTuple):
    """In nats: of any word, of a number's first word, and of talk that follows a number at once."""

    word: float = 0.0
    number: float = 0.0
    talk: float = 0.0


@dataclass(frozen=True, eq=False)
class Grammar:
    """Paths start at node 0 and finish with an END arc."""

    arcs: tuple[Arc, ...]

    @cached_property
    def nodes(self) -> int:
        return 1 + max((max(arc.source, arc.target) for arc in self.arcs), default=0)

    @cached_property
    def sorted_arcs(self) -> tuple[Arc, ...]:
        """Those with a word, then PAUSE, TALK and END."""
        return tuple(sorted(self.arcs, key=lambda arc: -min(arc.word, 0)))

    @cached_property
    def leaving(self) -> dict[int, dict[int, list[Arc]]]:
        """The arcs by their source, then by their word."""
        found: dict[int, dict[int, list[Arc]]] = defaultdict(dict)
        for arc in self.arcs:
            found[arc.source].setdefault(arc.word, []).append(arc)
        return found

    @cached_property
    def _giving(self) -> dict[tuple[int, str], list[Arc]]:
        """The arcs by their source and their digits."""
        found = defaultdict(list)
        for arc in self.arcs:
            found[arc.source, arc.digits].append(arc)
        return found

    @cached_property
    def _most_digits(self) -> int:
        return max(len(arc.digits) for arc in self.arcs)

    def constrain_to_words(self, words: Sequence[int]) -> tuple["Grammar", list[int]]:
        """The paths with these words, and for each node how many of them lie before it."""

        def moves(node: int, done: int) -> Iterator[tuple[Arc, int]]:
            for word in (PAUSE, TALK, words[done] if done < len(words) else END):
                for arc in self.leaving[node].get(word, ()):
                    yield arc, done + (word >= 0)

        return _product(moves, 0)

    def constrain_to_digits(self, digits: str) -> "Grammar":
        """The paths that stand for these digits."""

        def moves(node: int, done: int) -> Iterator[tuple[Arc, int]]:
            for after in range(done, min(done + self._most_digits, len(digits)) + 1):
                for arc in self._giving.get((node, digits[done:after]), ()):
                    if arc.word != END or after == len(digits):
                        yield arc, after

        return _product(moves, 0)[0]

    def readings(self, words: Iterable[int], most: int = _MOST_READINGS) -> list["Reading"]:
        """The digit strings that the words may stand for, the usual one first.

        A PAUSE among them is one frame long. A word that cannot come where it stands is talk.
        """
        # For each node and the digits so far: the cost, and the best path as nested pairs.
        paths: dict[tuple[int, str], tuple[float, tuple]] = {(0, ""): (0.0, ())}
        for word in (*words, END):
            fits = any(word in self.leaving[node] for node, _ in paths)
            reached: dict[tuple[int, str], tuple[float, tuple]] = {}
            for (node, digits), (cost, path) in paths.items():
                for arc in self.leaving[node].get(word if fits else TALK, ()):
                    # For the best reading alone, the paths to one node compete whatever they say.
                    end = arc.target, digits + arc.digits if most > 1 else ""
                    if end not in reached or cost + arc.cost < reached[end][0]:
                        reached[end] = cost + arc.cost, (path, arc)
            paths = dict(sorted(reached.items(), key=lambda each: each[1][0])[:_MOST_READINGS])
        return [Reading(_unnested(path), cost) for cost, path in paths.values()][:most]


class Reading(NamedTuple):
    """An arc for each word and one for the end, and their cost in nats."""

    arcs: list[Arc]
    cost: float

    @property
    def digits(self) -> str:
        return "".join(arc.digits for arc in self.arcs)


def _unnested(path: tuple) -> list[Arc]:
    arcs = []
    while path:
        path, arc = path
        arcs.append(arc)
    return arcs[::-1]


def _product(
    moves: Callable[[int, Position], Iterable[tuple[Arc, Position]]], start: Position
) -> tuple[Grammar, list[Position]]:
    """A grammar whose nodes also hold a position, which `moves` advances."""
    nodes = [(0, start)]
    numbers = {nodes[0]: 0}
    arcs = []
    for source, node in enumerate(nodes):  # The list grows as it is walked.
        for arc, position in moves(*node):
            target = nodes[0] if arc.word == END else (arc.target, position)
            if target not in numbers:
                numbers[target] = len(nodes)
                nodes.append(target)
            arcs.append(Arc(source, numbers[target], arc.word, arc.digits, arc.cost))
    return Grammar(tuple(arcs)), [position for _, position in nodes]


@lru_cache(maxsize=32)
def number_grammar(
    inventory: Inventory,
    costs: Costs = Costs(),  # noqa: B008 (it is immutable)
    frame_rate: float = 50.0,
    digits_only: bool = False,
    cost_scale: float = 1.0,
) -> Grammar:
    """Every wording of every digit string. `cost_scale` turns the entries' own costs into nats."""
    entries = inventory.entries[: len(inventory.words) if digits_only else None]

    def moves(number: int, _: None) -> Iterator[tuple[Arc, None]]:
        node = Node(number)
        for word, entry in enumerate(entries):
            base = costs.word + cost_scale * entry.cost + costs.number * (node == Node.OUTSIDE)
            for target, digits, cost in _readings(node, entry):
                yield Arc(node, target, word, digits, base + cost), None
        for arc in _wordless_arcs(node, costs, frame_rate):
            yield arc, None

    return _product(moves, None)[0]


def _readings(node: Node, entry: Entry) -> list[tuple[Node, str, float]]:
    """Where a word may lead from a node, with what digits, at what cost."""
    if node == Node.CLOSING:
        return []
    if entry.joins:
        return [(_JOINED[node], "", 0.0)] if node in _JOINED else []
    if node == Node.BEFORE_HUNDRED:
        return [(Node.AFTER_HUNDRED, "", 0.0)] if entry.value == 100 else []
    target, digits = _alone(entry)
    if (node == Node.OUTSIDE or node >= Node.AFTER_DOUBLE) and entry.value in (100, 1000):
        return [(target, "1", _STRAY_COST)]  # "A hundred": the "a" is talk, and so is a "double".
    if node >= Node.AFTER_DOUBLE:
        times = 2 + node - Node.AFTER_DOUBLE
        return [(target, digits * times, 0.0) if entry.is_digit else (target, digits, _STRAY_COST)]
    if node == Node.AFTER_LONE_UNIT:
        return [(target, digits, _RUN_ON_COST * (entry.value != 1000))]

    places, width = _OPEN_PLACES.get(node, 0), len(str(entry.value))
    if not entry.value or width > min(places, 2):
        return [(target, "0" * places + digits, 0.0)]
    joined = node in _JOINED.values()
    filled = Node.AFTER_LONE_UNIT if width == 1 < places and not joined else target
    readings = [(filled, "0" * (places - width) + digits, 0.0)]
    if not joined:
        cost = _TENS_SPLIT_COST if node == Node.AFTER_TENS else _SPLIT_COST
        readings.append((target, "0" * places + digits, cost))
    if places == 3 and width == 1:
        readings.append((Node.BEFORE_HUNDRED, digits, 0.0))
    return readings


def _alone(entry: Entry) -> tuple[Node, str]:
    """What a word gives where no place is open."""
    if entry.value is None:
        return Node(Node.AFTER_DOUBLE + entry.repeats - 2), ""
    if entry.value >= 100:
        return Node.AFTER_HUNDRED if entry.value == 100 else Node.AFTER_THOUSAND, ""
    if entry.value >= 20 and entry.value % 10 == 0:
        return Node.AFTER_TENS, str(entry.value // 10)
    return Node.INSIDE, str(entry.value)


def _wordless_arcs(node: Node, costs: Costs, frame_rate: float) -> Iterator[Arc]:
    """Talk and the end close what is open at once, and each frame of a pause may do so."""
    zeros = "0" * _OPEN_PLACES.get(node, 0)
    if node in (Node.OUTSIDE, Node.BEFORE_HUNDRED):
        yield Arc(node, node, PAUSE, "", 0.0)
    else:
        waits = node == Node.INSIDE or node >= Node.AFTER_DOUBLE or node in _JOINED.values()
        stay = math.log(2) / (frame_rate * (_NUMBER_SECONDS if waits else _PLACE_SECONDS))
        yield Arc(node, node, PAUSE, "", stay)
        is_last = node in (Node.CLOSING, Node.AFTER_LONE_UNIT)
        closed = Node.OUTSIDE if waits else Node.INSIDE if is_last else Node.CLOSING
        yield Arc(node, closed, PAUSE, zeros, -math.log(-math.expm1(-stay)))
    if node in _JOINED:
        yield Arc(node, node, TALK, "", _SLURRED_COST / frame_rate)
    if node != Node.BEFORE_HUNDRED:
        stray = _STRAY_COST * (node >= Node.AFTER_DOUBLE)
        yield Arc(node, Node.OUTSIDE, TALK, zeros, stray + costs.talk * (node != Node.OUTSIDE))
        yield Arc(node, Node.OUTSIDE, END, zeros, stray)
