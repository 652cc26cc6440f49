"""`exemplar-asr transcribe`."""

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
    ctm = "ctm"
    trn = "trn"


def transcribe(
    audio: options.Audio = None,
    manifest: options.Manifest = None,
    model: options.ModelFile = None,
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
    expect: options.Expect = None,
    phrases: options.Phrases = None,
    date_order: options.DateOrder = None,
    dates: options.Dates = None,
    channel: options.Channel = None,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Print the answer in each recording."""
    given = locals()
    listing = Listing.of("transcribe", given)
    form = format_name(Format, format, output)
    form = "digits" if form == "text" and listing.is_one_file else form
    listing.run(listing.utterances(), batch.job_of(given), output, form, "Transcribing")
