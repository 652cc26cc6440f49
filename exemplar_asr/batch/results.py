"""What became of one input, and the ways to write it down."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from exemplar_asr.redaction.results import Audit, Findings, Redaction
from exemplar_asr.transcript import Transcript

# New columns go last, for programs that count them.
CSV_COLUMNS = (
    *("id", "digits", "text", "confidence", "duration", "error", "status", "heard", "said"),
    *("kind", "value", "passes"),
)
_NUMBER_COLUMNS = (
    *("id", "channel", "start", "end", "digits", "text", "confidence", "said", "error", "track"),
)

# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]"


@dataclass(frozen=True)
class Result:
    """An outcome or an error, never both."""

    id: str
    outcome: Transcript | Findings | Redaction | Audit | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def transcript(self) -> Transcript | None:
        return self.outcome if isinstance(self.outcome, Transcript) else None

    def to_dict(self) -> dict[str, Any]:
        if self.outcome is None:
            return {"id": self.id, "error": self.error}
        return {"id": self.id} | self.outcome.to_dict()


@dataclass(frozen=True)
class Renderer:
    """Writes `count` results in one format. "digits" is text without the id."""

    format: str
    count: int = 1
    columns: tuple[str, ...] = CSV_COLUMNS

    @classmethod
    def of(cls, format: str, action: str, count: int, begun: Path | None = None) -> "Renderer":
        """A table that was `begun`, perhaps by an earlier release, keeps its own columns."""
        columns = _NUMBER_COLUMNS if action == "find" else CSV_COLUMNS
        if format == "csv" and begun is not None:
            with begun.open(encoding="utf-8", errors="replace") as file:
                return cls(format, count, tuple(file.readline().strip().split(",")))
        return cls(format, count, columns)

    def render(self, result: Result, place: int = 0) -> str:
        """The lines of the result that `place` others precede, if the format has any for it."""
        if self.format == "json":
            ending = "\n]\n" if place + 1 == self.count else ",\n"
            return "[\n" * (not place) + json.dumps(result.to_dict()) + ending
        if self.format == "csv":
            rows = (
                tuple(as_cell(str(r.get(name, ""))) for name in self.columns) for r in _rows(result)
            )
            return _csv_row(self.columns) * (not place) + "".join(map(_csv_row, rows))
        return _RENDERERS[self.format](result)


def as_token(name: str) -> str:
    """An id as one word, for NIST's formats: spaces and brackets are percent-encoded."""
    return re.sub(rf"[\s()]|^[;*]|{_CONTROL}", lambda found: quote(found[0], safe=""), name)


def as_line(name: str) -> str:
    """An id that can neither break a line of the text format nor drive a terminal."""
    return re.sub(_CONTROL, lambda found: quote(found[0]), name)


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run, and that cannot drive a terminal."""
    text = re.sub(rf"(?![\t\r\n]){_CONTROL}", lambda found: quote(found[0]), text)
    return f"'{text}" if _FORMULA.match(text) else text


def _digits(result: Result) -> str:
    return f"{result.transcript.value}\n" if result.transcript else ""


def _text(result: Result) -> str:
    if isinstance(result.outcome, Findings):
        return "".join(
            f"{as_line(result.id)}\t{n.channel}\t{n.start:.2f}\t{n.end:.2f}\t{n.digits}\n"
            for n in result.outcome.numbers
        )
    return f"{as_line(result.id)}\t{result.transcript.value}\n" if result.transcript else ""


def _jsonl(result: Result) -> str:
    return json.dumps(result.to_dict()) + "\n"


def _rows(result: Result) -> list[dict[str, Any]]:
    """One, or for findings one for each number."""
    fields = result.to_dict()
    return [fields | number for number in fields.get("numbers", [{}])]


def _csv_row(cells: tuple[str, ...]) -> str:
    # The writer quotes a cell for the line ends that it is given, so it is given both.
    row = io.StringIO()
    csv.writer(row, lineterminator="\r\n").writerow(cells)
    return row.getvalue().removesuffix("\r\n") + "\n"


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
    "ctm": _ctm,
    "trn": _trn,
}
