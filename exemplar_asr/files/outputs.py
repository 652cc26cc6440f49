"""The one rule on what a command may replace.

Never an input. Without `overwrite`, nothing else either but an empty file, or one of the kind that
the command writes anew.
"""

import hashlib
import os
import re
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from exemplar_asr.errors import UsageError

AnyPath = str | os.PathLike[str]
USUAL_MODE = 0o666

# How a file of each kind begins.
_KINDS = {
    "model": rb'PK\x03\x04.{26}header\.json\{\s*"format": "exemplar-asr model"',
    "report": rb"(?i)\W*!doctype html",
    "picture": rb"\x89PNG|%PDF|.{0,400}<svg",
    "array": rb"\x93NUMPY",
    "job report": rb'\{\s*"format": "exemplar-asr-report"',
    "resume file": rb'\{"format": "exemplar-asr-resume"',
}
_KALDI_TABLES = ("wav.scp", "text", "segments", "utt2spk", "spk2gender")


def check_output(
    output: Path,
    inputs: Iterable[AnyPath | None],
    kind: str | None = None,
    overwrite: bool = False,
) -> None:
    """Raise UsageError unless `output` may be written. With no `kind`, no file is of the kind.

    A folder among the `inputs` stands for the recordings and the Kaldi tables in it.
    """
    if not os.path.isfile(output):  # noqa: PTH113 (it answers False for a name that is too long)
        return
    if any(_holds(Path(path), output) for path in inputs if path):
        raise UsageError(f"{output} is one of the inputs: write to another file")
    if overwrite:
        return
    with output.open("rb") as file:
        head = file.read(512)
    if head and not (kind and re.match(_KINDS[kind], head, re.DOTALL)):
        what = f"exists and is no {kind}" if kind else "already exists"
        raise UsageError(f"{output} {what}: write to another file, or pass --overwrite")


def narrowest_mode(inputs: Iterable[AnyPath | None]) -> int:
    """Permissions for an output that let nobody read it who cannot read every one of the inputs."""
    mode = USUAL_MODE
    for path in filter(None, inputs):
        with suppress(OSError, ValueError):
            if stat.S_ISREG((status := Path(path).stat()).st_mode):
                # The output's group will be ours, and may have other members than the input's.
                is_ours = not hasattr(os, "getegid") or status.st_gid == os.getegid()
                others = status.st_mode & 0o007
                mode &= 0o600 | others | (status.st_mode & 0o070 if is_ours else others << 3)
    return mode


def try_lock(file: IO[bytes]) -> bool:
    """Lock it until it is closed. False if another process has; True where there are no locks."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            pass  # Some network file systems have none.
    return True


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_identity(path: AnyPath) -> str | None:
    """The same for every name of one file; None if there is none."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return f"{status.st_dev}:{status.st_ino}"


def _holds(given: Path, output: Path) -> bool:
    if not os.path.isdir(given):  # noqa: PTH112
        return file_identity(given) == file_identity(output)
    if (given / "wav.scp").exists():
        return any(_holds(given / name, output) for name in _KALDI_TABLES)
    from exemplar_asr.audio.folders import looks_like_audio, walk

    files = filter(os.path.exists, walk(given))
    return any(output.samefile(path) and looks_like_audio(path) for path in files)
