"""What became of one input, and the five ways to write it down."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from exemplar_asr.transcript import Transcript

CSV_COLUMNS = ("id", "digits", "text", "confidence", "duration", "error")

# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Result:
    """A transcript or an error, never both."""

    id: str
    transcript: Transcript | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        if self.transcript is None:
            return {"id": self.id, "error": self.error}
        return {"id": self.id} | self.transcript.to_dict()


def header(format_name: str) -> str:
    """What comes before the first result."""
    return _csv_row(CSV_COLUMNS) if format_name == "csv" else ""


def render(result: Result, format_name: str) -> str:
    """The result's lines, if the format has any for it. "digits" is text without the id."""
    return _RENDERERS[format_name](result)


def as_token(name: str) -> str:
    """An id as one word, for NIST's formats: spaces and brackets are percent-encoded."""
    return re.sub(r"[\s()]|^[;*]", lambda found: quote(found[0], safe=""), name)


def as_line(name: str) -> str:
    """An id that cannot break a line of the text format."""
    return re.sub(r"[\t\r\n]", lambda found: quote(found[0]), name)


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run."""
    return f"'{text}" if _FORMULA.match(text) else text


def _digits(result: Result) -> str:
    return f"{result.transcript.digits}\n" if result.transcript else ""


def _text(result: Result) -> str:
    return f"{as_line(result.id)}\t{result.transcript.digits}\n" if result.transcript else ""


def _jsonl(result: Result) -> str:
    return json.dumps(result.to_dict()) + "\n"


def _csv(result: Result) -> str:
    fields = result.to_dict()
    return _csv_row(tuple(as_cell(str(fields.get(name, ""))) for name in CSV_COLUMNS))


def _csv_row(cells: tuple[str, ...]) -> str:
    row = io.StringIO()
    csv.writer(row, lineterminator="\n").writerow(cells)
    return row.getvalue()


def _ctm(result: Result) -> str:
    words = result.transcript.words if result.transcript else ()
    return "".join(
        f"{as_token(result.id)} 1 {word.start:.3f} {word.end - word.start:.3f} "
        f"{word.word} {word.confidence:.4f}\n"
        for word in words
    )


def _trn(result: Result) -> str:
    # A failed input still has its line, or sclite would leave it out of the count.
    words = result.transcript.text if result.transcript else ""
    return f"{words} ({as_token(result.id)})\n".lstrip()


_RENDERERS: dict[str, Callable[[Result], str]] = {
    "digits": _digits,
    "text": _text,
    "jsonl": _jsonl,
    "csv": _csv,
    "ctm": _ctm,
    "trn": _trn,
}
