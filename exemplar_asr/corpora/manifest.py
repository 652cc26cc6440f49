"""A row of our own manifests or NeMo's, in JSON lines or a table, to an utterance."""

from pathlib import Path
from typing import Any

from exemplar_asr.corpora.utterance import ManifestLine, Utterance
from exemplar_asr.corpora.values import amount, clean_fields, label, locate
from exemplar_asr.errors import CorpusError


def manifest_entry(where: str, row: dict[str, Any], folder: Path) -> ManifestLine:
    written = row.pop("audio_filepath", None)
    if not isinstance(written, str) or not written.strip():
        raise CorpusError(f"{where}: it has no audio_filepath: add one, or remove the row")
    path = locate(written.strip(), [folder], where)
    if written.strip(" :").casefold() in ("total", "totals", "grand total", "sum"):
        raise CorpusError(f"{where}: {written!r} is a row of totals, not a recording: remove it")
    offset = amount(row.pop("offset", None), "offset", where)
    duration = amount(row.pop("duration", None), "duration", where)
    if offset is None:
        # Alone, a duration only describes the file, and is often rounded: it must cut no digit.
        row["duration"], duration = duration, None
    channel = _channel(row)
    given = row.pop("id", None)
    name = "" if given is None else label(given)
    if not name:
        name = label(written).replace("\\", "/")
        name += f"@{offset:.10g}" if offset else ""
        name += f"#{channel}" if channel else ""
    text = row.pop("text", None)
    utterance = Utterance(name, path, None, offset or 0.0, duration, clean_fields(row), channel)
    digits = row.get("digits")
    is_number = isinstance(digits, str) and (not digits or digits.isdecimal())
    return ManifestLine(where, utterance, text, digits if is_number else None)


def _channel(row: dict[str, Any]) -> int | None:
    """A `channel` that is a whole number picks one; any other, "mobile" say, is just a field."""
    written = str(row.get("channel"))
    return int(written) if written.isdecimal() and len(written) < 5 else None
