"""Regular expressions over the symbols of a value, as deterministic automata.

The search must know which prefixes can still match, which Python's `re` cannot say. The libraries
that make automata (interegular, greenery) cannot be stopped at a size, and a request chooses the
expression. So this is Glushkov's construction and the subset construction, with limits.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from exemplar_asr.answers.patterns.alphabets import ALPHABETS, Alphabet
from exemplar_asr.answers.patterns.checks import MAX_DIGITS
from exemplar_asr.errors import UsageError

MAX_CHARACTERS = 1000
MAX_POSITIONS = 1000
MAX_STATES = 2000
_MAX_DEPTH = 30

_DIGITS = frozenset("0123456789")
_CLASS = re.compile(r"\[(\^?)((?:[0-9A-Za-z.-]|\\[dw.-])+)\]")
_MEMBER = re.compile(r"\\([dw])|([0-9A-Za-z])-([0-9A-Za-z])|\\?(.)")
_SYMBOL = re.compile(r"\\[dw.-]|[0-9A-Za-z-]")
_REPEAT = re.compile(r"(?:([?*+])|\{([0-9]{1,9})\}|\{([0-9]{0,9}),([0-9]{0,9})\})\??")
_GROUP = re.compile(r"\((?:\?:|\?P?<[A-Za-z_]\w*>)?")
_START, _END = re.compile(r"\^|\\A"), re.compile(r"\$|\\[Zz]")


@dataclass(frozen=True)
class Expression:
    """`steps[state]` maps a digit to the next state, and every state can still reach a match."""

    text: str
    steps: tuple[dict[str, int], ...]
    accepting: frozenset[int]

    def __hash__(self) -> int:
        return hash(self.text)

    def state_after(self, digits: str) -> int | None:
        state: int | None = 0
        for digit in digits:
            if (state := self.steps[state or 0].get(digit)) is None:
                return None
        return state

    def lengths(self) -> set[int]:
        """Of the strings that match, up to MAX_DIGITS."""
        found, states = set(), {0}
        for length in range(1, MAX_DIGITS + 1):
            states = {target for state in states for target in self.steps[state].values()}
            if not states.isdisjoint(self.accepting):
                found.add(length)
        return found


class _Part(NamedTuple):
    """The positions at which a part of the expression may begin and end, as bits."""

    first: int = 0
    last: int = 0
    optional: bool = True


class _Parser:
    """A position is one digit or class of the expression, once its repeats are written out."""

    def __init__(self, text: str, alphabet: Alphabet) -> None:
        self._alphabet, self._symbols = alphabet, frozenset(alphabet.symbols)
        self._text, self._at, self._work = text, 0, 0
        self.digits: list[frozenset[str]] = [frozenset()]
        self.follows = [0]

    def whole(self) -> _Part:
        part = self._then(_Part(1, 1, False), self._choice(0))
        if self._at < len(self._text):
            raise self._wrong("has no opening bracket")
        return part

    def _choice(self, depth: int) -> _Part:
        if depth > _MAX_DEPTH:
            raise _too_large(f"its brackets are over {_MAX_DEPTH} deep")
        part = self._sequence(depth)
        while self._take("|"):
            other = self._sequence(depth)
            part = _Part(
                part.first | other.first, part.last | other.last, part.optional or other.optional
            )
        return part

    def _sequence(self, depth: int) -> _Part:
        part = _Part()
        self._match(_START if depth == 0 else None)
        while self._text[self._at : self._at + 1] not in ("", "|", ")"):
            if depth == 0 and self._match(_END):
                if self._text[self._at : self._at + 1] not in ("", "|"):
                    raise self._wrong("follows the end")
            else:
                part = self._then(part, self._repeated(depth))
        return part

    def _repeated(self, depth: int) -> _Part:
        """Each copy of a repeated part needs positions of its own, so it is parsed again."""
        start = self._at
        once = self._atom(depth)
        if (repeat := self._match(_REPEAT)) is None:
            return once
        least, most = _bounds(repeat)
        if most is not None and least > most:
            raise UsageError(f"pattern: {repeat[0]} runs backwards; put the smaller count first")
        if most is not None and most <= MAX_POSITIONS:
            most = max(least, min(most, MAX_DIGITS))  # No value has room for more copies.
        whole, end = _Part(), self._at
        for copy in range(max(least, 1) if most is None else most):
            if copy:
                self._at = start
                once = self._atom(depth)
            whole = self._then(whole, once._replace(optional=once.optional or copy >= least))
        if most is None:
            self._link(once.last, once.first)
        self._at = end
        return whole

    def _atom(self, depth: int) -> _Part:
        self._work += 1
        if self._work > MAX_POSITIONS:
            raise _too_large(f"written out, it has over {MAX_POSITIONS} digits and groups")
        if self._match(_GROUP):
            part = self._choice(depth + 1)
            if not self._take(")"):
                raise UsageError("pattern: a bracket is not closed; add )")
            return part
        start = self._at
        if self._take("."):
            digits = self._symbols
        elif listed := self._match(_CLASS):
            digits = self._members(listed[2])
            if listed[1] and digits <= self._symbols and not (digits := self._symbols - digits):
                raise UsageError(f"pattern: {listed[0]} allows no digit; remove it")
        else:
            digits = self._members(symbol[0]) if (symbol := self._match(_SYMBOL)) else frozenset()
        if not digits or not digits <= self._symbols:
            self._at = start
            is_plain = self._symbols == _DIGITS
            raise self._wrong("is not about digits" if is_plain else "cannot be in the value")
        bit = 1 << len(self.digits)
        self.digits.append(digits)
        self.follows.append(0)
        return _Part(bit, bit, False)

    def _members(self, text: str) -> frozenset[str]:
        """Letters are put in the case that the values have."""
        members: set[str] = set()
        for named, low, high, single in _MEMBER.findall(text):
            if high < low:
                raise UsageError(f"pattern: {low}-{high} runs backwards; use {high}-{low}")
            if named:
                members |= _DIGITS if named == "d" else self._symbols - {"-", "."}
            else:
                members.update(single or map(chr, range(ord(low), ord(high) + 1)))
        return frozenset(map(self._alphabet.cased, members))

    def _then(self, before: _Part, after: _Part) -> _Part:
        self._link(before.last, after.first)
        return _Part(
            before.first | after.first * before.optional,
            after.last | before.last * after.optional,
            before.optional and after.optional,
        )

    def _link(self, sources: int, targets: int) -> None:
        for position in _bits(sources):
            self.follows[position] |= targets

    def _take(self, text: str) -> bool:
        found = self._text.startswith(text, self._at)
        self._at += len(text) * found
        return found

    def _match(self, regex: re.Pattern[str] | None) -> re.Match[str] | None:
        found = regex.match(self._text, self._at) if regex else None
        self._at = found.end() if found else self._at
        return found

    def _wrong(self, what: str) -> UsageError:
        value, own = "bare digits", "digits"
        if self._symbols != _DIGITS:
            value, own = self._alphabet.title, "its symbols"
        return UsageError(
            f"pattern: {self._text[self._at : self._at + 8]!r}, at character {self._at + 1}, "
            f"{what}; the answer is {value}, so use only {own}, "
            r"\d, [0-9], ( | ), ? * + and {}"
        )


@lru_cache(maxsize=128)
def compile_expression(text: str, expect: str = "digits") -> Expression:
    """Raises UsageError for what is not about the kind's symbols, or is too large."""
    if len(text) > MAX_CHARACTERS:
        raise _too_large(f"it has over {MAX_CHARACTERS} characters")
    parser = _Parser(text.strip(), ALPHABETS[expect])
    whole = parser.whole()
    masks = {
        d: sum(1 << i for i, own in enumerate(parser.digits) if d in own)
        for d in ALPHABETS[expect].symbols
    }
    states, numbers = [1], {1: 0}
    steps: list[dict[str, int]] = []
    for positions in states:  # The list grows as it is walked.
        onward = 0
        for position in _bits(positions):
            onward |= parser.follows[position]
        steps.append({})
        for digit, mask in masks.items():
            if target := onward & mask:
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                steps[-1][digit] = numbers[target]
        if len(states) > MAX_STATES:
            raise _too_large(f"its automaton has over {MAX_STATES} states")
    accepting = frozenset(i for i, positions in enumerate(states) if positions & whole.last)
    return Expression(text.strip(), tuple(steps), accepting)


def _bits(number: int) -> list[int]:
    places = []
    while number:
        places.append(number.bit_length() - 1)
        number ^= 1 << places[-1]
    return places


def _bounds(repeat: re.Match[str]) -> tuple[int, int | None]:
    sign, exact, least, most = repeat.groups()
    if sign:
        return int(sign == "+"), 1 if sign == "?" else None
    return (int(exact), int(exact)) if exact else (int(least or 0), int(most) if most else None)


def _too_large(cause: str) -> UsageError:
    return UsageError(f"pattern: it is too large: {cause}; simplify it, or give candidates")
