"""Files that are written under another name and then renamed, so that none is ever half there."""

import errno
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from exemplar_asr.errors import OutputError
from exemplar_asr.files.outputs import USUAL_MODE, try_lock


@contextmanager
def replacing(path: Path, mode: int = USUAL_MODE) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once the block has ended well."""
    with _draft_of(path, mode) as (draft, file):
        yield file
        file.flush()
        os.fsync(file.fileno())
        if os.name == "nt":  # It cannot rename an open file, and has no lock to keep.
            file.close()
        draft.replace(path.resolve())


def check_writable(path: Path) -> None:
    """Raise now what `replacing` would raise only after the work."""
    with _draft_of(path, USUAL_MODE):
        pass


@contextmanager
def _draft_of(path: Path, mode: int) -> Iterator[tuple[Path, IO[bytes]]]:
    try:
        if path.exists() and not path.is_file():
            raise OutputError(f"{path}: it is a folder or a device: give the name of a file")
        draft = _free_name(path.resolve())
        draft.parent.mkdir(parents=True, exist_ok=True)
        file = open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
        try:
            try_lock(file)
            yield draft, file
        finally:
            with suppress(OSError):  # On a full disk, closing tries the buffer's write again.
                file.close()
            draft.unlink(missing_ok=True)
    except OSError as cause:
        is_full = cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "make room, and try again" if is_full else "choose another place"
        raise OutputError(
            f"{path}: it cannot be written ({cause.strerror or cause}): {remedy}"
        ) from None


def _free_name(path: Path) -> Path:
    """A file's draft always has one name, so the next try removes what a killed one left."""
    draft = path.with_name(f".{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]}.part")
    try:
        with draft.open("rb") as left:
            is_abandoned = try_lock(left)
    except FileNotFoundError:
        return draft
    if is_abandoned:
        draft.unlink(missing_ok=True)
        return draft
    return path.with_name(f".{secrets.token_hex(8)}.part")
