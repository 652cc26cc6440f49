"""What `transcribe`, `find` and `redact` share: from a list of recordings to written results."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, fields
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from exemplar_asr.cli import batch
from exemplar_asr.errors import UsageError
from exemplar_asr.files.outputs import check_output, narrowest_mode
from exemplar_asr.files.printable import printable

if TYPE_CHECKING:
    from exemplar_asr.batch.job import Inputs, Job
    from exemplar_asr.batch.output import ResultWriter
    from exemplar_asr.corpora.utterance import Utterance

_MOST_NAMED = 10
_OTHER_ENDINGS = {"ndjson": "jsonl"}
_NOT_WRITTEN = ("xlsx", "xls", "ods", "parquet", "srt", "vtt", "html", "xml", "yaml", "gz", "zip")


@dataclass(frozen=True)
class Listing:
    """The fields are the options of their names."""

    audio: list[str] | None
    manifest: Path | None
    model: Path | None
    resume: bool
    overwrite: bool
    jobs: int | None
    scheduler: str | None
    # The files in its folders that are not recordings.
    skipped: list[str] = field(default_factory=list, init=False)

    @classmethod
    def of(cls, command: str, given: dict[str, Any]) -> "Listing":
        made = cls(*(given[each.name] for each in fields(cls) if each.init))
        if bool(made.audio) == (made.manifest is not None):
            raise UsageError(
                f"give either recordings or --manifest: `exemplar-asr {command} call.wav`"
            )
        if made.resume and (made.overwrite or given["output"] is None):
            raise UsageError("--resume goes with --output, and not with --overwrite")
        if made.is_piped and (made.resume or made.scheduler):
            raise UsageError(
                "--resume and --scheduler cannot read a pipe: save the audio to a file"
            )
        batch.use_one_thread()
        return made

    @property
    def is_piped(self) -> bool:
        """A pipe can be read once, and by this process only."""
        return any(name == "-" or name.startswith("/dev/") for name in self.audio or ())

    @property
    def is_one_file(self) -> bool:
        from exemplar_asr.batch.job import is_folder

        return self.audio is not None and len(self.audio) == 1 and not is_folder(self.audio[0])

    def utterances(self, copies: Path | None = None) -> Iterator["Utterance"]:
        from exemplar_asr.batch.job import listed_utterances
        from exemplar_asr.corpora.reader import read_corpus

        if self.manifest is not None:
            return read_corpus(self.manifest, any_word=True)
        return listed_utterances(self.audio or (), self.skipped.append, copies)

    def run(
        self,
        utterances: Iterable["Utterance"],
        job: "Job",
        output: Path | None,
        form: str,
        description: str,
        echo: Callable[[str], object] = lambda _: None,
        then: Callable[[Path, int], object] = lambda model, mode: None,
    ) -> None:
        """Write each result to `output` or print it. Exits with 1 if any input failed.

        `then` is called before that, with the model and the permissions that an output may have.
        """
        from exemplar_asr.batch.job import Inputs
        from exemplar_asr.batch.results import Renderer
        from exemplar_asr.batch.runner import model_file, run_all

        model = model_file(self.model)
        with (
            closing(Inputs(utterances)) as inputs,
            closing(self._open(output, inputs, model, job, form)) as out,
        ):
            done, mode = out.reached.done, narrowest_mode(each.path for each in inputs)
            if self.skipped:
                names = ", ".join(map(printable, self.skipped[:_MOST_NAMED]))
                more = " and more" * (len(self.skipped) > _MOST_NAMED)
                count = (
                    f"{len(self.skipped)} files that are" if self.skipped[1:] else "1 file that is"
                )
                print(
                    f"warning: skipped {count} not audio in a known format: {names}{more}",
                    file=sys.stderr,
                )
            if done:
                print(f"{output}: {done} of {len(inputs)} were done already", file=sys.stderr)
            renderer = Renderer.of(form, job.action, len(inputs), output if done else None)
            jobs = 1 if self.is_piped else self.jobs
            results = run_all(inputs, model, job, jobs=jobs, scheduler=self.scheduler, skip=done)
            # Results that scroll by are their own progress bar.
            unseen = len(inputs) - done if output or not sys.stdout.isatty() else 0
            with closing(results):
                for result in batch.tracked(results, description, unseen):
                    batch.complain(result)
                    if result.transcript and (why := job.options.explain(result.transcript)):
                        print(f"{printable(result.id)}: no match: {why}", file=sys.stderr)
                    text = renderer.render(result, out.reached.done)
                    out.write(text, failed=result.error is not None)
                    echo(text)
        then(model, mode)
        if out.reached.failed:
            if done:
                print(
                    f"error: {out.reached.failed} of {len(inputs)} inputs failed", file=sys.stderr
                )
            raise typer.Exit(1)

    def _open(
        self, output: Path | None, inputs: "Inputs", model: Path, job: "Job", form: str
    ) -> "ResultWriter":
        from exemplar_asr.batch.output import ResultWriter, ResumableFile, describe_job, resume_path
        from exemplar_asr.model import Model

        if output is None:
            return ResultWriter(sys.stdout.buffer, "standard output")
        if output.is_dir():
            raise UsageError(f"{output} is a folder: give --output a file's name")
        for path, kind in ((output, None), (resume_path(output), "resume file")):
            sources = chain((self.manifest, model), job.files, (each.path for each in inputs))
            # The results file itself knows whether it is one that may be gone on with.
            check_output(path, sources, kind, overwrite=self.overwrite or kind is None)
        if output.exists() and (
            not output.is_file()
            or output.is_relative_to("/dev/fd")
            or output == Path("/dev/stdout")
        ):
            return ResultWriter(output.open("ab", buffering=0), str(output), own=True)
        if self.overwrite:
            # A model that cannot be used must not cost the old results.
            Model.load(model).check(job.options)
        output.parent.mkdir(parents=True, exist_ok=True)
        mode = narrowest_mode(each.path for each in inputs)
        described = describe_job(inputs, model, job, form)
        return ResumableFile(output, described, self.resume, self.overwrite, mode)


def format_name(formats: type[StrEnum], chosen: StrEnum | None, output: Path | None) -> str:
    """As chosen, or else by the ending of `output`, or else text."""
    ending = output.suffix[1:].lower() if output else ""
    ending = _OTHER_ENDINGS.get(ending, ending)
    if chosen is None and ending in _NOT_WRITTEN:
        print(f"warning: {output} will hold plain text: choose a --format", file=sys.stderr)
    return chosen.value if chosen else ending if ending in formats.__members__ else "text"
