"""A batch job: its inputs, and the work that is done on each, wherever that runs."""

import hashlib
import json
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING

from exemplar_asr.batch.results import Result
from exemplar_asr.corpora.named import file_utterance, folder_utterances
from exemplar_asr.corpora.reader import load_blocks
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import AudioError, CorpusError, ExemplarError, UsageError

if TYPE_CHECKING:
    from exemplar_asr.recognizer import Recognizer

STANDARD_INPUT = "-"
_SPOOL_BYTES = 1 << 20


@dataclass(frozen=True)
class Options:
    """All that decides a result, besides the model and the input."""

    digits: str | None = None
    check: str | None = None
    channel: int | None = None
    encoding: str | None = None
    sample_rate: int | None = None
    vocabulary: str | None = None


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


def listed_utterances(arguments: Sequence[str]) -> Iterator[Utterance]:
    """The files, and the recordings in the folders, that a command line names."""
    if arguments.count(STANDARD_INPUT) > 1:
        raise UsageError("standard input can be read only once: give one '-'")
    for given in arguments:
        if given == STANDARD_INPUT:
            yield Utterance(given, Path("/dev/stdin"))
        elif is_folder(given):
            found = folder_utterances(given)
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
    options: Options
    folder: Path = field(default_factory=Path.cwd)

    def run(self, recognizer: "Recognizer") -> list[Result]:
        return [self._transcribe(recognizer, utterance) for utterance in self.utterances]

    def _transcribe(self, recognizer: "Recognizer", utterance: Utterance) -> Result:
        options = self.options
        notes: list[str] = []
        try:
            utterance = replace(
                utterance,
                channel=options.channel if utterance.channel is None else utterance.channel,
                encoding=options.encoding or utterance.encoding,
                sample_rate=options.sample_rate or utterance.sample_rate,
            )
            if utterance.id == STANDARD_INPUT and utterance.path == Path("/dev/stdin"):
                if sys.stdin is None or sys.stdin.isatty():
                    raise AudioError("standard input has no audio: pipe a recording into it")
                blocks = load_blocks(utterance, sys.stdin.buffer, notes.append)
            else:
                blocks = load_blocks(utterance, self.folder / utterance.path, notes.append)
            transcript = recognizer.transcribe_blocks(
                blocks, options.digits, options.check, vocabulary=options.vocabulary
            )
        except AudioError as error:
            return Result(utterance.id, error=str(error))
        except ExemplarError:
            raise  # The model or the options are at fault, so every other file would fail too.
        except Exception as error:  # A fault of ours on one file must not cost the others.
            return Result(
                utterance.id, error=f"{utterance.path}: it failed unexpectedly: {error!r}"
            )
        return Result(utterance.id, transcript, warnings=tuple(notes))


class WorkerDiedError(Exception):
    """A task took its worker process down."""


# Runs tasks and gives their results in order, or raises WorkerDiedError.
Runner = Callable[[list[Task]], Iterator[list[Result]]]
