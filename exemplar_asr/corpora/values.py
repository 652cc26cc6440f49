"""A manifest's paths, numbers and labels, as people write them."""

import math
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from exemplar_asr.errors import CorpusError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def locate(written: str, folders: Iterable[Path], where: str) -> Path:
    """The file that a manifest means: under the first folder that has it, else under the first.

    A manifest is data, so a command or an address in place of a path is refused.
    """
    _refuse_unless_path(written, where)
    spellings = [written]
    if "\\" in written or not written.isascii():
        # Windows writes backslashes, and macOS stores accents apart from their letters.
        slashes = written.replace("\\", "/")
        spellings = [slashes, written, *(unicodedata.normalize(f, slashes) for f in ("NFC", "NFD"))]
    if written.startswith("~"):
        spellings.insert(0, os.path.expanduser(spellings[0]))  # noqa: PTH111 (it never raises)
    paths = [folder / spelling for folder in folders for spelling in spellings]
    if len(paths) == 1:
        return paths[0]
    # os.path.exists, unlike Path.exists, answers False for a name that the system refuses.
    return next(filter(os.path.exists, paths), Path(unicodedata.normalize("NFC", str(paths[0]))))


def _refuse_unless_path(written: str, where: str) -> None:
    if written.endswith("|") or written.startswith(("|", "pipe:")):
        cause = "is a command, and commands are never run: save its output as a file"
    elif re.match(r"[A-Za-z][\w+.-]+://", written):
        cause = "is a URL, and those are never fetched: download the file and give its path"
    elif os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", written):
        cause = "is on a Windows drive: give the path relative to the manifest"
    elif re.search(r"[\0-\x1f]", written):
        cause = "has a control character: in JSON, double each backslash"
    else:
        return
    raise CorpusError(f"{where}: {written[:120]!r} {cause}")


def number(value: Any) -> float | None:
    """A finite number, from a number or from text with a decimal point or comma; else None."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFKC", value).strip().replace("\u2212", "-")
        # Accountants write -5 as (5) or 5-.
        text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)
        value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) < 1e15 and math.isfinite(value) else None


def amount(value: Any, name: str, where: str) -> float | None:
    """Seconds, a rate or a channel: None if left empty, an error if not a number from 0 up."""
    if value is None or value == "":
        return None
    found = number(value)
    if found is None or found < 0:
        raise CorpusError(f"{where}: the {name} {value!r} is not a number from 0 up: correct it")
    return found


def label(value: Any) -> str:
    """An id or a name, spelled so that two that look the same are the same."""
    return unicodedata.normalize("NFC", str(value).strip())


def clean_fields(row: dict[str, Any]) -> dict[str, Any]:
    """A row's other columns without the empty ones, and the same from a table as from JSON."""
    fields = {
        name: label(value) if isinstance(value, str) else value
        for name, value in row.items()
        if value is not None and not (isinstance(value, float) and math.isnan(value))
    }
    if isinstance(gender := fields.get("gender"), str):
        fields["gender"] = unicodedata.normalize("NFKC", gender).casefold().rstrip(".")
    if "speaker" in fields:
        fields["speaker"] = label(fields["speaker"])
    if (snr := number(fields.get("snr"))) is not None:
        fields["snr"] = int(snr) if snr.is_integer() else snr
    return {name: value for name, value in fields.items() if value != ""}
