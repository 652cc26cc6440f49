"""A results file that a killed run can go on with.

Beside the results stands a resume file of JSON lines: a header that identifies the job, then a
checkpoint after each result. Results are written before their checkpoint, so the last checkpoint
whose checksum holds marks a prefix that an undisturbed run would have written too.
"""

import json
import os
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

from exemplar_asr.batch.job import Inputs, Job
from exemplar_asr.errors import ExemplarError, UsageError
from exemplar_asr.files.outputs import USUAL_MODE, file_digest, try_lock

RESUME_FORMAT = "exemplar-asr-resume"
RESUME_VERSION = 1

_START_AGAIN = "pass --overwrite to start again, or choose another --output"


class Checkpoint(NamedTuple):
    """How many inputs are done and how many of them failed; the results' length and CRC-32."""

    done: int = 0
    failed: int = 0
    size: int = 0
    crc32: int = 0


def resume_path(output: Path) -> Path:
    return output.with_name(output.name + ".resume")


def describe_job(inputs: Inputs, model: Path, job: Job, format_name: str) -> dict[str, Any]:
    """Whatever decides the results. An option that was not given is left out."""
    digest = file_digest(model)
    own = {"model": digest, "inputs": inputs.digest, "count": len(inputs), "format": format_name}
    return own | job.describe()


class ResultWriter:
    """Results as they come, to standard output or another file that cannot be gone back in."""

    def __init__(self, file: IO[bytes], name: str, own: bool = False) -> None:
        self._file, self._name, self._own = file, name, own
        self.reached = Checkpoint()

    def write(self, text: str, failed: bool) -> None:
        """Add the lines of one more input."""
        data = text.encode("utf-8", "surrogateescape")
        was = self.reached
        now = Checkpoint(
            was.done + 1, was.failed + failed, was.size + len(data), zlib.crc32(data, was.crc32)
        )
        try:
            _write_all(self._file, data)
            self._record(now)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise ExemplarError(f"{self._name}: {error.strerror}: {self._remedy()}") from None
        self.reached = now

    def close(self) -> None:
        if self._own:
            self._file.close()

    def _record(self, checkpoint: Checkpoint) -> None:
        return None

    def _remedy(self) -> str:
        return "the results are incomplete; write them where there is room"


class ResumableFile(ResultWriter):
    """`job` is from `describe_job`. With `resume`, `reached` says where to go on from."""

    def __init__(
        self, path: Path, job: dict[str, Any], resume: bool, overwrite: bool, mode: int = USUAL_MODE
    ) -> None:
        self._path = path
        if not (resume or overwrite) and path.exists() and path.stat().st_size:
            hint = "pass --resume to go on with it; or " if resume_path(path).exists() else ""
            raise UsageError(f"{path} already exists: {hint}{_START_AGAIN}")
        if resume and path.exists() and path.stat().st_size and not resume_path(path).exists():
            raise UsageError(f"{resume_path(path)} is missing, so --resume cannot: {_START_AGAIN}")
        with ExitStack() as files:
            super().__init__(files.enter_context(_opened(path, mode)), str(path))
            if not try_lock(self._file):
                raise UsageError(f"{path} is being written by another run: wait")
            self._log = files.enter_context(resume_path(path).open("a+b", buffering=0))
            kept = 0
            if resume and path.stat().st_size:
                self.reached, kept = self._last_checkpoint(job)
            # The log first: it must never vouch for results that are gone.
            self._log.truncate(kept)
            self._file.truncate(self.reached.size)
            if not kept:
                header = {"format": RESUME_FORMAT, "version": RESUME_VERSION, "job": job}
                _write_all(self._log, json.dumps(header).encode() + b"\n")
            self._files = files.pop_all()

    def close(self) -> None:
        self._files.close()

    def _record(self, checkpoint: Checkpoint) -> None:
        _write_all(self._log, json.dumps(checkpoint).encode() + b"\n")

    def _remedy(self) -> str:
        return f"{self.reached.done} results are safe; make room, then go on with --resume"

    def _last_checkpoint(self, job: dict[str, Any]) -> tuple[Checkpoint, int]:
        """The last one that the results reach, and the length of the log up to it."""
        with resume_path(self._path).open("rb") as log, self._path.open("rb") as results:
            self._check_header(log.readline(), job)
            reached, kept = Checkpoint(), log.tell()
            while (following := _parse_checkpoint(log.readline(), reached)) is not None:
                data = results.read(following.size - reached.size)
                if reached.size + len(data) < following.size:
                    break  # After a power cut the log may be ahead.
                if zlib.crc32(data, reached.crc32) != following.crc32:
                    raise UsageError(f"{self._path} was changed after its run: {_START_AGAIN}")
                reached, kept = following, log.tell()
            if reached.done == job["count"] and results.read(1):
                raise UsageError(f"{self._path} was added to after its run: {_START_AGAIN}")
        return reached, kept

    def _check_header(self, line: bytes, job: dict[str, Any]) -> None:
        name = resume_path(self._path)
        try:
            header = json.loads(line)
            newer = header["format"] == RESUME_FORMAT and header["version"] > RESUME_VERSION
            before = {} if newer else dict(header["job"])
        except (ValueError, KeyError, TypeError):
            raise UsageError(f"{name} is damaged: {_START_AGAIN}") from None
        if newer:
            raise UsageError(f"{name} is from a newer release: upgrade exemplar-asr")
        # An absent key is an option that was not given, so later releases can add options.
        changed = [key for key in job | before if job.get(key) != before.get(key)]
        if changed:
            what = ", ".join(_difference(key, before.get(key)) for key in changed)
            raise UsageError(
                f"{self._path} was started with {what}: repeat that call, or {_START_AGAIN}"
            )


def _opened(path: Path, mode: int) -> IO[bytes]:
    """To append, with no more permissions than `mode`, also if it was there before."""
    if path.exists() and (was := path.stat().st_mode & 0o777) & 0o066 & ~mode:
        path.chmod(was & (mode | 0o700))
    return open(path, "a+b", 0, opener=lambda name, flags: os.open(name, flags, mode))


def _difference(key: str, was: Any) -> str:
    fixed = {"model": "a different model", "inputs": "different inputs", "count": f"{was} of them"}
    fixed |= {"candidates": "different candidates", "action": "another command"}
    flag = "--" + key.replace("_", "-")
    return fixed.get(key, f"different options ({f'no {flag}' if was is None else f'{flag} {was}'})")


def _parse_checkpoint(line: bytes, last: Checkpoint) -> Checkpoint | None:
    """None at the end of the log, or at a line that was torn."""
    try:
        checkpoint = Checkpoint(*map(int, json.loads(line)))
    except (ValueError, TypeError, OverflowError):
        return None
    return checkpoint if line.endswith(b"\n") and checkpoint.size >= last.size else None


def _write_all(file: IO[bytes], data: bytes) -> None:
    """Past any buffer, so that nothing is left to fail again when the file is closed."""
    raw = getattr(file, "raw", file)
    while data:
        data = data[raw.write(data) :]
