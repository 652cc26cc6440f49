"""A file of candidates, as people and spreadsheets save one."""

import re
from pathlib import Path

from exemplar_asr.errors import UsageError
from exemplar_asr.files.text import read_lines

# Before the first number there may be a title, a line such as "sep=;" and a column's name.
_MOST_HEADER_LINES = 5
_SEPARATOR_LINE = re.compile(r"\"?sep=.?\"?", re.IGNORECASE)


def read_entries(path: Path) -> list[tuple[int, str]]:
    """Each line that is no comment, with its number. A second column is refused."""
    lines = enumerate(read_lines(path, UsageError), 1)
    entries = [(number, text) for number, line in lines if (text := _entry(line))]
    for number, text in entries:
        if "\t" in text and re.search(r"\d", text):
            raise UsageError(
                f"candidates: {path}, line {number}: {text[:40]!r} has more than one column: "
                "save only the column of the candidates"
            )
    return entries


def is_header(place: int, text: str) -> bool:
    """Whether an entry that is no value may be a title: it is near the top, and mostly words."""
    letters, digits = sum(map(str.isalpha, text)), sum(map(str.isdecimal, text))
    has_words = not digits or (letters > 3 and len(text.split()) > 1)
    return place < _MOST_HEADER_LINES and has_words and not re.match(r"#[A-Z/]+\d*[!?]?$|##", text)


def _entry(line: str) -> str:
    text = line.strip()
    is_remark = text.startswith(("```", "//")) or re.match(r"#(?![A-Z/0-9]+[!?]|#+$)", text)
    is_empty = not text.strip(',;"\t') or _SEPARATOR_LINE.fullmatch(text.rstrip(",;\t") or text)
    return "" if is_remark or is_empty else text
