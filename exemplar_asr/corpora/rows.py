"""JSON lines and spreadsheet tables to rows of named values."""

import csv
import json
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from exemplar_asr.corpora.faults import Faults
from exemplar_asr.errors import CorpusError
from exemplar_asr.files.nesting import MAX_DEPTH, is_too_deep

# Where in the file a row stands, for messages, and its values.
Row = tuple[str, dict[str, Any]]

_SEPARATORS = ",\t;|"
_LINES_ABOVE_HEADER = 50
_NOT_DATA = ("#", "//", "```")


def column_name(name: str) -> str:
    """The one spelling of `Audio Filepath`, `audio-file-path` and `audio_filepath`."""
    words = re.sub(r"[\s_-]+", "_", name.strip().casefold())
    return "audio_filepath" if words.replace("_", "") == "audiofilepath" else words


def find_rows(
    path: str | Path, lines: Iterator[str], keys: Collection[str], faults: Faults
) -> tuple[Iterator[Row] | None, Iterator[str]]:
    """The rows of JSON lines, or of a table with one of the `keys`; or None and the lines again."""
    top = list(islice(lines, _LINES_ABOVE_HEADER))
    lines = chain(top, lines)
    first = next((line.strip() for line in top if is_data(line)), "")
    if re.match(r"\[\s*(\{|\]|$)", first):
        return _array_rows(path, lines, faults), lines
    if not first.startswith("{"):
        for above, line in enumerate(top):
            for separator in _SEPARATORS:
                cells = line.split(separator)
                if any(column_name(cell.strip().strip('"')) in keys for cell in cells):
                    table = islice(lines, above, None)
                    return _table_rows(path, table, separator, above, faults), lines
    if any(line.lstrip().startswith("{") for line in top):
        return _json_rows(path, lines, faults), lines
    return None, lines


def is_data(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(_NOT_DATA)


def _json_rows(path: str | Path, lines: Iterable[str], faults: Faults) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if is_data(line):
            with faults.noted():
                value = _parse(path, line.strip().rstrip(","), number)
                yield _object(f"{path}, line {number}", value)


def _array_rows(path: str | Path, lines: Iterable[str], faults: Faults) -> Iterator[Row]:
    text = "".join(line if is_data(line) else "\n" for line in lines)
    for number, value in enumerate(_parse(path, text, 1), 1):
        with faults.noted():
            yield _object(f"{path}, item {number}", value)


def _parse(path: str | Path, text: str, first_line: int) -> Any:
    if is_too_deep(text):
        raise CorpusError(
            f"{path}, line {first_line}: the JSON is nested over {MAX_DEPTH} deep: flatten it"
        )
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        remedy = "double each backslash" if "escape" in error.msg else "write one object a line"
        where = f"{path}, line {first_line + error.lineno - 1}"
        raise CorpusError(
            f"{where}: not valid JSON at column {error.colno} ({error.msg}): {remedy}"
        ) from None
    except (ValueError, RecursionError):
        raise CorpusError(f"{path}, line {first_line}: the JSON is too large to read") from None


def _object(where: str, value: Any) -> Row:
    if not isinstance(value, dict):
        raise CorpusError(f"{where}: not a JSON object: write one {{...}} a line")
    return where, dict(zip(_names(where, value), value.values(), strict=True))


def _names(where: str, cells: Iterable[str]) -> list[str]:
    names = [column_name(cell) for cell in cells]
    if len(set(names)) < len(names):
        for name in filter(None, names):
            if names.count(name) > 1:
                raise CorpusError(f"{where}: {name!r} is there twice: remove or rename one")
    return names


def _table_rows(
    path: str | Path, lines: Iterable[str], separator: str, above: int, faults: Faults
) -> Iterator[Row]:
    # Strict, since a quote that is never closed would swallow the rows below it.
    unfenced = ("\n" if line.startswith("```") else line for line in lines)
    reader = csv.reader(unfenced, delimiter=separator, skipinitialspace=True, strict=True)
    where = f"{path}, line {above + 1}"
    try:
        header = next(reader)
        names = _names(where, header)
        width = max((place for place, name in enumerate(names, 1) if name), default=0)
        while True:
            where = f"{path}, line {above + reader.line_num + 1}"
            if (cells := next(reader, None)) is None:
                return
            with faults.noted():
                if any(cell.strip() for cell in cells[width:]):
                    raise CorpusError(
                        f"{where}: more values than the header has columns: put quotes around a "
                        f"value with {separator!r} in it, such as a decimal comma"
                    )
                if cells != header and any(cell.strip() for cell in cells):
                    yield where, {n: c.strip() for n, c in zip(names, cells, strict=False) if n}
    except csv.Error as error:
        raise CorpusError(f"{where}: not valid CSV ({error}): check the quotes") from None
