"""`exemplar-asr transcribe`."""

import sys
from contextlib import closing
from dataclasses import replace
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exemplar_asr.cli import batch
from exemplar_asr.patterns.pattern import Pattern
from exemplar_asr.errors import AudioError, UsageError

if TYPE_CHECKING:
    from exemplar_asr.batch.job import Inputs, Options
    from exemplar_asr.batch.output import ResultWriter


class Format(StrEnum):
    text = "text"
    jsonl = "jsonl"
    csv = "csv"
    ctm = "ctm"
    trn = "trn"


def transcribe(
    audio: Annotated[
        list[str] | None,
        typer.Argument(metavar="AUDIO_OR_FOLDER...", help="Recordings; - is standard input."),
    ] = None,
    manifest: Annotated[
        Path | None, typer.Option(help="A manifest or corpus folder, in place of recordings.")
    ] = None,
    model: Annotated[Path | None, typer.Option(help="A model file, or the bundled one.")] = None,
    format: Annotated[
        Format | None,
        typer.Option(case_sensitive=False, help="By default --output's ending, or text."),
    ] = None,
    output: Annotated[Path | None, typer.Option(help="Write the results to this file.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with an --output that was interrupted.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace --output.")] = False,
    digits: batch.Digits = None,
    check: batch.Check = None,
    vocabulary: batch.Vocabulary = None,
    channel: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Use this channel only; 0 is the left.")
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(help="Of headerless audio: s16le, s16be, s32le, f32le, s8, u8, mulaw, alaw."),
    ] = None,
    sample_rate: Annotated[
        int | None, typer.Option(metavar="HZ", help="Of headerless audio.")
    ] = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
) -> None:
    """Print the digits in recordings."""
    if bool(audio) == (manifest is not None):
        raise UsageError("give either recordings or --manifest: `exemplar-asr transcribe call.wav`")
    if resume and (overwrite or output is None):
        raise UsageError("--resume goes with --output, and not with --overwrite")
    Pattern.parse(digits, check)
    # A pipe can be read once, and by this process only.
    piped = any(name == "-" or name.startswith("/dev/") for name in audio or ())
    if piped and (resume or scheduler):
        raise UsageError("--resume and --scheduler cannot read a pipe: save the audio to a file")
    batch.use_one_thread()

    from exemplar_asr.batch.job import Inputs, listed_utterances
    from exemplar_asr.batch.results import header, render
    from exemplar_asr.batch.runner import model_file, transcribe_all
    from exemplar_asr.corpora.reader import read_corpus

    options = replace(
        _options(digits, check, channel, encoding, sample_rate), vocabulary=vocabulary
    )
    model = model_file(model)
    form = _format_name(format, output, audio)
    with closing(
        Inputs(read_corpus(manifest, any_word=True) if manifest else listed_utterances(audio or ()))
    ) as inputs:
        if output is not None:
            batch.refuse_to_replace(output, chain((manifest, model), (u.path for u in inputs)))
        with closing(_open(output, inputs, model, options, form, resume, overwrite)) as out:
            done = out.reached.done
            if done:
                print(f"{output}: {done} of {len(inputs)} were done already", file=sys.stderr)
            results = transcribe_all(
                inputs, model, options, jobs=1 if piped else jobs, scheduler=scheduler, skip=done
            )
            # Results that scroll by are their own progress bar.
            unseen = len(inputs) - done if output or not sys.stdout.isatty() else 0
            with closing(results):
                for result in batch.tracked(results, "Transcribing", unseen):
                    batch.complain(result)
                    start = "" if out.reached.done else header(form)
                    out.write(start + render(result, form), failed=result.error is not None)
    if out.reached.failed:
        if done:
            print(f"error: {out.reached.failed} of {len(inputs)} inputs failed", file=sys.stderr)
        raise typer.Exit(1)


def _options(
    digits: str | None,
    check: str | None,
    channel: int | None,
    encoding: str | None,
    rate: int | None,
) -> "Options":
    from exemplar_asr.audio.reader import check_options
    from exemplar_asr.batch.job import Options

    if rate is not None and encoding is None:
        raise UsageError("--sample-rate is for headerless audio: add its --encoding, such as s16le")
    try:
        check_options(rate, channel, encoding)
    except AudioError as error:
        raise UsageError(f"--sample-rate: {error}") from None
    return Options(digits, check, channel, encoding, rate)


def _format_name(chosen: Format | None, output: Path | None, audio: list[str] | None) -> str:
    from exemplar_asr.batch.job import is_folder

    ending = output.suffix[1:].lower() if output else ""
    name = chosen.value if chosen else ending if ending in Format.__members__ else "text"
    is_one_file = audio is not None and len(audio) == 1 and not is_folder(audio[0])
    return "digits" if name == "text" and is_one_file else name


def _open(
    output: Path | None,
    inputs: "Inputs",
    model: Path,
    options: "Options",
    form: str,
    resume: bool,
    overwrite: bool,
) -> "ResultWriter":
    from exemplar_asr.batch.output import ResultWriter, ResumableFile, describe_job
    from exemplar_asr.model import Model

    if output is None:
        return ResultWriter(sys.stdout.buffer, "standard output")
    if output.is_dir():
        raise UsageError(f"{output} is a folder: give --output a file's name")
    if output.exists() and (
        not output.is_file() or output.is_relative_to("/dev/fd") or output == Path("/dev/stdout")
    ):
        return ResultWriter(output.open("ab", buffering=0), str(output), own=True)
    if overwrite:
        Model.load(model)  # A model that cannot be used must not cost the old results.
    output.parent.mkdir(parents=True, exist_ok=True)
    return ResumableFile(output, describe_job(inputs, model, options, form), resume, overwrite)
