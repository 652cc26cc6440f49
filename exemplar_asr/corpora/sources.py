"""A corpus as a program may give it: a path, or the rows of a manifest."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from exemplar_asr.errors import UsageError

Rows = Iterable[Mapping[str, Any]]
Corpus = str | os.PathLike[str] | Rows
Corpora = Corpus | Iterable[Corpus] | None


def corpora_of(given: Corpora) -> list[Corpus]:
    """Each as a Path, or as a list of rows, which can be read more than once."""
    if given is None:
        return []
    if isinstance(given, str | os.PathLike):
        return [Path(given)]
    if isinstance(given, Mapping | bytes) or not isinstance(given, Iterable):
        raise UsageError(
            "a corpus is a path, or a list of rows such as {'audio': ..., 'text': ...}"
        )
    items: list[Any] = list(given)
    if items and isinstance(items[0], Mapping):
        return [items]
    return [corpus for item in items for corpus in corpora_of(item)]


def name_of(*corpora: Corpus) -> str:
    return ", ".join(
        os.fspath(c) if isinstance(c, str | os.PathLike) else "the rows" for c in corpora
    )
