"""Files that are written under another name and then renamed, so that none is ever half there."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from exemplar_asr.errors import OutputError


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once the block has ended well."""
    with _draft_of(path) as draft:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path.resolve())


def check_writable(path: Path) -> None:
    """Raise now what `replacing` would raise only after the work."""
    with _draft_of(path) as draft:
        draft.touch()


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    try:
        if path.exists() and not path.is_file():
            raise OutputError(f"{path}: it is a folder or a device: give the name of a file")
        draft = path.resolve().with_name(f".{secrets.token_hex(8)}.part")
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as cause:
        raise OutputError(
            f"{path}: it cannot be written ({cause.strerror or cause}): choose another place"
        ) from None
