"""A list of the numbers that the answer may be."""

import hashlib
import os
import re
import threading
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable
from functools import cached_property, lru_cache
from pathlib import Path

from exemplar_asr.errors import UsageError
from exemplar_asr.patterns.checks import MAX_DIGITS

_NUMBER = re.compile(f"[0-9]{{1,{MAX_DIGITS}}}")
# How people group a number, and how a spreadsheet wraps one that is alone in its row.
_GROUPING = re.compile(r"""^[="'+]+|["',;]+$|[\s()\-\u2010-\u2015\u200b]""")
_LISTS_KEPT = 4


class Candidates:
    """Strings of numerals, sorted once. Spaces, dashes and brackets in them are dropped.

    The search follows only prefixes of listed numbers, and finds those by bisection, so its cost
    hardly depends on how many there are. Make one and pass it to any number of calls.

    Raises:
        UsageError: an entry is not a string of 1 to 64 digits, or there is none.
    """

    def __init__(self, numbers: Iterable[str]) -> None:
        self._numbers = _checked(enumerate(numbers, 1), "candidates: entry")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Candidates":
        """From a file with a number on each line. It may have a header, and comments after #."""
        from exemplar_asr.corpora.text import read_lines

        lines = enumerate(read_lines(Path(path), UsageError), 1)
        entries = [(number, text) for number, line in lines if (text := _entry(line))]
        if entries and not re.search(r"\d", entries[0][1]):
            del entries[0]
        made = cls.__new__(cls)
        made._numbers = _checked(entries, f"candidates: {path}, line")
        return made

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, digits: str) -> bool:
        return self._from(digits) == digits

    def begins_with(self, prefix: str) -> bool:
        return self._from(prefix).startswith(prefix)

    def goes_on_from(self, prefix: str) -> bool:
        """Whether a listed number begins so and is longer."""
        return self._from(prefix + "0").startswith(prefix)

    @cached_property
    def lengths(self) -> set[int]:
        return set(map(len, self._numbers))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256("\n".join(self._numbers).encode()).hexdigest()

    def _from(self, digits: str) -> str:
        """The first listed number that does not sort before `digits`, or else no number."""
        place = bisect_left(self._numbers, digits)
        return self._numbers[place] if place < len(self._numbers) else "end"


CandidateSource = Candidates | str | os.PathLike[str] | Iterable[str]

_recent: list[tuple[list[str], Candidates]] = []
_recent_lock = threading.Lock()


def compiled(source: CandidateSource) -> Candidates:
    """From a file or a list. One that was seen lately, and has not changed, is not sorted again."""
    if isinstance(source, Candidates):
        return source
    if isinstance(source, str | os.PathLike):
        try:
            status = Path(source).stat()
        except (OSError, ValueError):
            raise UsageError(
                f"candidates: {source}: no such file: give a file with a number on each line"
            ) from None
        return _from_file(Path(source).absolute(), status.st_mtime_ns, status.st_size)
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise UsageError("candidates: give a list of strings, or the path of a file")
    numbers = source if isinstance(source, list) else list(source)
    with _recent_lock:
        for seen, made in _recent:
            if seen == numbers:
                return made
        made = Candidates(numbers)
        _recent[:] = [(list(numbers), made), *_recent[: _LISTS_KEPT - 1]]
    return made


@lru_cache(maxsize=_LISTS_KEPT)
def _from_file(path: Path, *version: int) -> Candidates:
    return Candidates.read(path)


def _entry(line: str) -> str:
    text = line.strip()
    is_remark = text.startswith(("```", "//")) or re.match(r"#(?![A-Z/0-9]+[!?]|#+$)", text)
    return "" if is_remark or not text.strip(',;"') else text


def _checked(entries: Iterable[tuple[int, object]], where: str) -> list[str]:
    numbers = []
    for place, entry in entries:
        if not isinstance(entry, str):
            raise UsageError(
                f"{where} {place} is {entry!r}, not a string, so leading zeros may have been lost: "
                "give strings"
            )
        number = entry
        if not _NUMBER.fullmatch(number):
            number = _GROUPING.sub("", unicodedata.normalize("NFKC", entry).strip())
            if not _NUMBER.fullmatch(number):
                raise UsageError(
                    f"{where} {place}: {entry[:40]!r} is not a number of 1 to {MAX_DIGITS} digits: "
                    "correct it, and keep such a column as text in a spreadsheet"
                )
        numbers.append(number)
    if not numbers:
        raise UsageError(
            f"{where.rpartition(' ')[0].rstrip(',:')}: the list is empty: add a number"
        )
    return sorted(numbers)
