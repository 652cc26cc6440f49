"""A batch job: its inputs, and the work that is done on each, wherever that runs."""

import hashlib
import json
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING, Any, Literal

from exemplar_asr.answers.patterns.checks import MAX_DIGITS
from exemplar_asr.audio.reader import check_options
from exemplar_asr.batch.copies import COPY
from exemplar_asr.batch.results import Result
from exemplar_asr.batch.row_kinds import options_of_row
from exemplar_asr.corpora.named import file_utterance, folder_utterances
from exemplar_asr.corpora.reader import load_blocks
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import AudioError, CorpusError, ExemplarError, UsageError
from exemplar_asr.options import OPTION_NAMES, Options
from exemplar_asr.redaction.results import check_finding, check_redaction

if TYPE_CHECKING:
    from exemplar_asr.model import Model

STANDARD_INPUT = "-"
_SPOOL_BYTES = 1 << 20


@dataclass(frozen=True)
class Job:
    """All that decides a result, besides the model and the input. The fields are options' names."""

    options: Options = field(default_factory=Options)
    channel: int | None = None
    encoding: str | None = None
    sample_rate: int | None = None
    own_length: bool = False
    action: Literal["transcribe", "find", "redact", "audit"] = "transcribe"
    min_digits: int | None = None
    cover: str | None = None
    threshold: float | None = None
    show: str = "all"
    # Whether a manifest's `kind` says what to expect of its line.
    own_kind: bool = False
    # Whether a redacted copy may take the place of an older file.
    replaces: bool = False

    @classmethod
    def of(cls, **given: Any) -> "Job":
        """From the options of recognition and these fields, checked."""
        if isinstance(given.get("candidates"), str | os.PathLike):
            given["candidates"] = Path(given["candidates"]).absolute()
        job = cls(
            Options(**{name: given.pop(name) for name in OPTION_NAMES if name in given}), **given
        )
        try:
            check_options(job.sample_rate, job.channel, job.encoding)
        except AudioError as error:
            raise UsageError(f"--sample-rate: {error}") from None
        if job.action == "find":
            check_finding(job.min_digits or 1, job.show)
        if job.action == "redact":
            check_redaction(job.min_digits or 0, job.cover or "", job.threshold)
        return job

    @property
    def files(self) -> list[Path]:
        """Those that it reads besides the model and the recordings."""
        return [self.options.candidates] if isinstance(self.options.candidates, Path) else []

    def describe(self) -> dict[str, Any]:
        """For a resume file. What was not given is left out, so that options can be added."""
        own = {each.name: (getattr(self, each.name), each.default) for each in fields(self)[1:-1]}
        given = self.options.given() | {name: v for name, (v, usual) in own.items() if v != usual}
        if (expected := self.options.expected) is not None and expected.candidates is not None:
            given["candidates"] = expected.candidates.digest
        return given


class Inputs:
    """A list of utterances, read through once and kept in a temporary file. Close it after use.

    So a fault in a manifest's last line shows before any work, and a manifest may be a pipe, or
    change while the job runs. `digest` identifies the list.
    """

    def __init__(self, utterances: Iterable[Utterance]) -> None:
        self._spool = SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        self._count = 0
        digest = hashlib.sha256()
        for each in utterances:
            pickle.dump(each, self._spool)
            # Resume files keep this digest, so what goes into it must never change.
            stretch = [each.id, each.path.name, each.offset, each.duration, each.channel]
            digest.update(json.dumps(stretch).encode() + b"\n")
            self._count += 1
        self.digest = digest.hexdigest()

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Utterance]:
        position = 0
        for _ in range(self._count):
            self._spool.seek(position)
            utterance = pickle.load(self._spool)
            position = self._spool.tell()
            yield utterance

    def close(self) -> None:
        self._spool.close()


def is_folder(argument: str) -> bool:
    # Path("") is the current folder, and Path.is_dir raises for a name that is too long.
    return argument != STANDARD_INPUT and os.path.isdir(argument)  # noqa: PTH112


def listed_utterances(
    arguments: Sequence[str], skip: Callable[[str], object], copies: Path | None = None
) -> Iterator[Utterance]:
    """The files, and the recordings in the folders, that a command line names.

    `skip` is told of the other files. A folder of `copies` within one of them is left out.
    """
    if arguments.count(STANDARD_INPUT) > 1:
        raise UsageError("standard input can be read only once: give one '-'")
    for given in arguments:
        if given == STANDARD_INPUT:
            yield Utterance(given, Path("/dev/stdin"))
        elif is_folder(given):
            is_within = copies is not None and Path(given).resolve() in copies.resolve().parents
            found = folder_utterances(
                given, skip, copies.resolve() if copies and is_within else None
            )
            if (first := next(found, None)) is None:
                hint = "use --manifest" if Path(given, "wav.scp").exists() else "check the path"
                raise CorpusError(f"{given}: the folder has no audio: {hint}")
            yield first
            yield from found
        else:
            yield file_utterance(given)


@dataclass(frozen=True)
class Task:
    """Some consecutive inputs. Relative paths start at `folder`, whatever a worker's own is."""

    utterances: tuple[Utterance, ...]
    job: Job
    folder: Path = field(default_factory=Path.cwd)

    def run(self, model: "Model") -> list[Result]:
        return [self._attempt(model, utterance) for utterance in self.utterances]

    def _attempt(self, model: "Model", utterance: Utterance) -> Result:
        job = self.job
        notes: list[str] = []
        try:
            utterance = replace(
                utterance,
                channel=job.channel if utterance.channel is None else utterance.channel,
                encoding=job.encoding or utterance.encoding,
                sample_rate=job.sample_rate or utterance.sample_rate,
            )
            source = self.folder / utterance.path if utterance.audio is None else utterance.audio
            if utterance.id == STANDARD_INPUT and utterance.path == Path("/dev/stdin"):
                if sys.stdin is None or sys.stdin.isatty():
                    raise AudioError("standard input has no audio: pipe a recording into it")
                source = sys.stdin.buffer
            result = _act(job, model, utterance, source, notes.append)
        except AudioError as error:
            return Result(utterance.id, error=str(error))
        except ExemplarError:
            raise  # The model or the options are at fault, so every other file would fail too.
        except Exception as error:  # A fault of ours on one file must not cost the others.
            return Result(
                utterance.id, error=f"{utterance.path}: it failed unexpectedly: {error!r}"
            )
        return replace(result, warnings=tuple(notes))


def _act(
    job: Job, model: "Model", utterance: Utterance, source: Any, warn: Callable[[str], None]
) -> Result:
    # A pool's parent does without numba.
    from exemplar_asr.pipeline.recording import transcribe_recording

    options = job.options
    if job.action == "transcribe":
        if job.own_length and 0 < len(utterance.words or ()) <= MAX_DIGITS:
            with suppress(UsageError):  # The other options may rule this length out.
                options = replace(options, digits=len(utterance.words or ()))
        if job.own_kind:
            options = options_of_row(options, utterance)
        blocks = load_blocks(utterance, source, warn)
        return Result(utterance.id, transcribe_recording(model, blocks, options))

    from exemplar_asr.redaction.calls import audit, find, redact
    from exemplar_asr.redaction.opening import Call

    rate, encoding, name = utterance.sample_rate, utterance.encoding, str(utterance.path)
    call = Call(source, rate, encoding, 1, utterance.offset, utterance.duration, None, name, warn)
    if job.action == "find":
        found = find(model, call, utterance.channel, options, job.min_digits or 1, job.show)
        return Result(utterance.id, found)
    if job.action == "audit":
        return Result(utterance.id, audit(model, call, options))
    redaction = redact(
        model,
        call,
        Path(utterance.fields[COPY]),
        options,
        min_digits=job.min_digits or 1,
        cover=job.cover or "",
        threshold=job.threshold,
        overwrite=job.replaces,
    )
    return Result(utterance.id, redaction)


class WorkerDiedError(Exception):
    """A task took its worker process down."""


# Runs tasks and gives their results in order, or raises WorkerDiedError.
Runner = Callable[[list[Task]], Iterator[list[Result]]]
