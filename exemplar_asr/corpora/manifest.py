"""A row of our own manifests or NeMo's, in JSON lines or a table, to an utterance."""

import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from exemplar_asr.corpora.faults import Faults
from exemplar_asr.corpora.rows import column_name
from exemplar_asr.corpora.sources import Rows
from exemplar_asr.corpora.utterance import ManifestLine, Utterance
from exemplar_asr.corpora.values import amount, clean_fields, label, locate, number
from exemplar_asr.errors import CorpusError

# What other tools call each column. The first that a row has counts; the rest stay as fields.
PATH_COLUMNS = (
    *("audio_filepath", "audio_filename", "audio_file", "audio_path", "wav_filename", "filepath"),
    *("file_path", "filename", "file_name", "path", "file", "audio", "wav", "recording"),
)
_TEXT_COLUMNS = ("text", "normalized_text", "transcript", "transcription", "sentence")
_START_COLUMNS = ("start", "start_time", "begin", "start_seconds")
_END_COLUMNS = ("end", "end_time", "stop", "end_seconds")


def manifest_entry(where: str, row: dict[str, Any], folder: Path) -> ManifestLine:
    written = _first(row, PATH_COLUMNS)
    if not isinstance(written, str) or not written.strip():
        raise CorpusError(f"{where}: it has no audio_filepath: add one, or remove the row")
    # NeMo's paths may start where it is run, and Common Voice's in its folder of clips.
    path = locate(written.strip(), [folder, Path(), folder / "clips"], where)
    if written.strip(" :").casefold() in ("total", "totals", "grand total", "sum"):
        raise CorpusError(f"{where}: {written!r} is a row of totals, not a recording: remove it")
    offset, duration = _stretch(where, row)
    channel = _channel(row)
    given = row.pop("id", None)
    name = "" if given is None else label(given)
    if not name:
        name = label(written).replace("\\", "/")
        name += f"@{offset:.10g}" if offset else ""
        name += f"#{channel}" if channel else ""
    text = _first(row, _TEXT_COLUMNS)
    utterance = Utterance(name, path, None, offset or 0.0, duration, clean_fields(row), channel)
    digits = row.get("digits")
    is_number = isinstance(digits, str) and (not digits or digits.isdecimal())
    return ManifestLine(where, utterance, text, digits if is_number else None)


def row_entries(rows: Rows, faults: Faults) -> Iterator[ManifestLine]:
    """Rows that a program gave. `audio` may be a file's bytes, or samples with a `sample_rate`."""
    for place, given in enumerate(rows, 1):
        with faults.noted():
            where = f"the rows, row {place}"
            if not isinstance(given, Mapping):
                raise CorpusError(f"{where}: it is not a dictionary: give audio and text by name")
            row = {
                column_name(str(name)): os.fspath(value)
                if isinstance(value, os.PathLike)
                else value
                for name, value in given.items()
            }
            if isinstance(row.get("audio"), str | None):
                yield manifest_entry(where, row, Path())
                continue
            audio, rate = row.pop("audio"), row.pop("sample_rate", None)
            if rate is None and not isinstance(audio, bytes):
                raise CorpusError(f"{where}: samples do not say their rate: add sample_rate")
            line = manifest_entry(where, row | {"audio_filepath": f"row {place}"}, Path())
            yield line._replace(utterance=replace(line.utterance, audio=audio, sample_rate=rate))


def _first(row: dict[str, Any], names: tuple[str, ...]) -> Any:
    """Take out the value of the first of these columns."""
    return next((row.pop(name) for name in names if name in row), None)


def _stretch(where: str, row: dict[str, Any]) -> tuple[float | None, float | None]:
    """The offset and the duration to read. NeMo writes a duration of 0 for "to the end"."""
    offset = amount(row.pop("offset", None), "offset", where)
    duration = amount(row.pop("duration", None), "duration", where) or None
    start, end = _ends(where, row)
    if offset is None and (start, end) != (None, None):
        offset = start or 0.0
    if offset is None:
        # Alone, a duration only describes the file, and is often rounded: it must cut no digit.
        row["duration"] = duration
        return None, None
    if end is not None and (duration is None or start == offset):
        if end <= offset:
            raise CorpusError(f"{where}: it ends at {end:g} s, not after its start: correct it")
        duration = end - offset
    return offset, duration


def _ends(where: str, row: dict[str, Any]) -> list[float | None]:
    """Such columns may also hold the day or the hour of a call. They are then only fields."""
    names = [
        next((name for name in columns if row.get(name) not in (None, "")), "")
        for columns in (_START_COLUMNS, _END_COLUMNS)
    ]
    given = [name for name in names if name]
    if given and all(number(row[name]) is None for name in given):
        manifest = where.rpartition(", ")[0]
        message = f"{manifest}: `{given[0]}` is not in seconds, so it cuts nothing"
        warnings.warn(message, stacklevel=1)
        return [None, None]
    return [amount(row[name], name, where) if name else None for name in names]


def _channel(row: dict[str, Any]) -> int | None:
    """A `channel` that is a whole number picks one; any other, "mobile" say, is just a field."""
    written = str(row.get("channel"))
    return int(written) if written.isdecimal() and len(written) < 5 else None
