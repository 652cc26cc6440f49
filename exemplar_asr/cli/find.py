"""`exemplar-asr find`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from exemplar_asr.cli import batch, options
from exemplar_asr.cli.listing import Listing, format_name


class Format(StrEnum):
    text = "text"
    jsonl = "jsonl"
    json = "json"
    csv = "csv"


def find(
    audio: options.Audio = None,
    manifest: options.Manifest = None,
    model: options.ModelFile = None,
    min_digits: Annotated[int, Option(min=1, metavar="N", help="Leave out shorter numbers.")] = 4,
    show: Annotated[
        str, Option(metavar="all|last4|none", help="Which of each number's digits to list.")
    ] = "all",
    format: Annotated[
        Format | None,
        Option(case_sensitive=False, help="By default --output's ending, or text."),
    ] = None,
    output: Annotated[Path | None, Option(help="Write the results to this file.")] = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    digits: options.Digits = None,
    check: options.Check = None,
    pattern: options.Pattern = None,
    candidates: options.Candidates = None,
    min_confidence: options.MinConfidence = None,
    vocabulary: options.Vocabulary = None,
    keypad: options.Keypad = None,
    passes: options.Passes = None,
    channel: options.Channel = None,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """List each number in long recordings, with its channel and times."""
    given = locals()
    listing, job = Listing.of("find", given), batch.job_of(given, action="find")
    listing.run(listing.utterances(), job, output, format_name(Format, format, output), "Searching")
