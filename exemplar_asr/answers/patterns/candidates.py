"""A list of the values that the answer may be."""

import hashlib
import os
import threading
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.patterns.alphabets import ALPHABETS, Alphabet
from exemplar_asr.errors import UsageError

_LISTS_KEPT = 4


class Candidates:
    """Numbers, or the values of another kind of answer, sorted once.

    Spaces, dashes and brackets in a number or a code are dropped. The search follows only prefixes
    of listed values, and finds those by bisection, so its cost hardly depends on how many there
    are. Make one and pass it to any number of calls.

    Args:
        expect: the kind of the values. Without it they are numbers, unless most of them can only
            be of another kind.

    Raises:
        UsageError: an entry is not such a value, or there is none.
    """

    def __init__(self, numbers: Iterable[str], expect: str | None = None) -> None:
        self._take(list(numbers), None, "candidates: entry", expect)

    @classmethod
    def read(cls, path: str | os.PathLike[str], expect: str | None = None) -> "Candidates":
        """From a file with a value on each line. It may have a header, and comments after #."""
        from exemplar_asr.answers.patterns.list_files import read_entries

        entries, made = read_entries(Path(path)), cls.__new__(cls)
        lines, texts = [line for line, _ in entries], [text for _, text in entries]
        made._take(texts, lines, f"candidates: {path}, line", expect)
        return made

    def _take(
        self, entries: list[str], lines: list[int] | None, where: str, expect: str | None
    ) -> None:
        if expect not in (None, *ALPHABETS):
            raise UsageError(f"expect: {expect!r:.40} is unknown; use {', '.join(ALPHABETS)}")
        self._kind = expect or _likely_kind(entries)
        self._numbers = _checked(entries, lines, where, ALPHABETS[self._kind])
        # As a number, 1928-03-03 has lost its dashes: another kind needs the entries themselves.
        is_plain = self._kind == "digits" and all(map(str.isdecimal, entries))
        self._source = (self._numbers, None, where) if is_plain else (entries, lines, where)
        self._views = {self._kind: self}

    def for_kind(self, expect: str) -> "Candidates":
        """The same entries as values of that kind."""
        if expect not in self._views:
            view = self.__new__(Candidates)
            view._take(*self._source, expect)
            self._views[expect] = view
        return self._views[expect]

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, digits: str) -> bool:
        return self._from(digits) == digits

    def begins_with(self, prefix: str) -> bool:
        return self._from(prefix).startswith(prefix)

    @cached_property
    def lengths(self) -> set[int]:
        return set(map(len, self._numbers))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256("\n".join(self._numbers).encode()).hexdigest()

    def _from(self, digits: str) -> str:
        """The first listed value that does not sort before `digits`, or else no value."""
        place = bisect_left(self._numbers, digits)
        return self._numbers[place] if place < len(self._numbers) else "~"


CandidateSource = Candidates | str | os.PathLike[str] | Iterable[str]

_recent: list[tuple[list[str], str, Candidates]] = []
_recent_lock = threading.Lock()


def compiled(source: CandidateSource, expect: str = "digits") -> Candidates:
    """From a file or a list. One that was seen lately, and has not changed, is not sorted again."""
    if isinstance(source, Candidates):
        return source.for_kind(expect)
    if isinstance(source, str | os.PathLike):
        try:
            status = Path(source).stat()
        except (OSError, ValueError):
            raise UsageError(
                f"candidates: {source}: no such file: give a file with a number on each line"
            ) from None
        return _from_file(Path(source).absolute(), expect, status.st_mtime_ns, status.st_size)
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise UsageError("candidates: give a list of strings, or the path of a file")
    numbers = source if isinstance(source, list) else list(source)
    with _recent_lock:
        for seen, kind, made in _recent:
            if kind == expect and seen == numbers:
                return made
        made = Candidates(numbers, expect)
        _recent[:] = [(list(numbers), expect, made), *_recent[: _LISTS_KEPT - 1]]
    return made


@lru_cache(maxsize=_LISTS_KEPT)
def _from_file(path: Path, expect: str, *version: int) -> Candidates:
    return Candidates.read(path, expect)


def _value(entry: str, alphabet: Alphabet) -> str | None:
    if alphabet.form.fullmatch(entry):
        return entry
    text = alphabet.cased(alphabet.ignored.sub("", unicodedata.normalize("NFKC", entry).strip()))
    if "." in alphabet.symbols:  # A spreadsheet saves 42.50 as 42.5, and 42.00 as 42.
        whole, _, places = text.partition(".")
        text = f"{whole}.{places:0<2}"
    return text if alphabet.form.fullmatch(text) and "\t" not in entry.strip() else None


def _likely_kind(entries: Sequence[object]) -> str:
    """Judged by the last few entries, which are past any header."""
    sample = [entry for entry in entries[-99:] if isinstance(entry, str)]
    others = [entry for entry in sample if _value(entry, ALPHABETS["digits"]) is None]
    for kind in ("boolean", "amount", "code"):
        fitting = sum(_value(entry, ALPHABETS[kind]) is not None for entry in others)
        if fitting >= 2 and 2 * fitting > len(sample):
            return kind
    return "digits"


def _checked(
    entries: Sequence[object], lines: list[int] | None, where: str, alphabet: Alphabet
) -> list[str]:
    """`lines` are the entries' places in a file, which may begin with a header."""
    from exemplar_asr.answers.patterns.list_files import is_header

    values: list[str] = []
    for place, entry in enumerate(entries):
        line = lines[place] if lines else place + 1
        if not isinstance(entry, str):
            raise UsageError(
                f"{where} {line} is {entry!r}, not a string, so leading zeros may have been lost: "
                "give strings"
            )
        if (value := _value(entry, alphabet)) is not None:
            values.append(value)
        elif not (lines and not values and is_header(place, entry)):
            raise UsageError(
                f"{where} {line}: {entry[:40]!r} is not {alphabet.title}: "
                "correct it, and keep such a column as text in a spreadsheet"
            )
    if not values:
        raise UsageError(
            f"{where.rpartition(' ')[0].rstrip(',:')}: the list is empty: add a number"
        )
    return sorted(values)
