"""`exemplar-asr redact`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Option

from exemplar_asr.cli import batch, options
from exemplar_asr.cli.listing import Listing
from exemplar_asr.cli.reviewing import FailOnReview, run_with_report
from exemplar_asr.errors import UsageError

RESULTS, REPORT = "masked.jsonl", "report.json"


def redact(
    output: Annotated[
        Path, Option(metavar="FILE_OR_FOLDER", help="The copy; for several recordings, a folder.")
    ],
    audio: options.Audio = None,
    manifest: options.Manifest = None,
    model: options.ModelFile = None,
    min_digits: Annotated[int, Option(min=1, metavar="N", help="Leave shorter numbers.")] = 1,
    cover: Annotated[
        str, Option("--with", metavar="silence|tone", help="What takes a number's place.")
    ] = "silence",
    threshold: Annotated[
        float | None, Option(metavar="P", help="From 0 to 1. A lower one hides more.")
    ] = None,
    passes: options.Passes = None,
    report: Annotated[
        Path | None,
        Option(metavar="FILE.json", help=f"The job's report. In a folder of copies, {REPORT}."),
    ] = None,
    fail_on_review: FailOnReview = False,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    keypad: options.Keypad = None,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Copy recordings with each number hidden, and print the times that were masked."""
    given = locals()
    listing = Listing.of("redact", given)

    from exemplar_asr.batch.copies import check_copies, with_copies
    from exemplar_asr.batch.job import Inputs
    from exemplar_asr.batch.output import resume_path

    to_folder = not listing.is_one_file or output.is_dir() or not output.suffix
    if to_folder and output.exists() and not output.is_dir():
        raise UsageError(f"{output} is a file: for several recordings, give --output a folder")
    results = output / RESULTS if to_folder else None
    # A copy that a killed run had not yet reported is made again.
    is_going_on = resume and results is not None and resume_path(results).exists()
    job = batch.job_of(given, action="redact", replaces=overwrite or is_going_on)
    with closing(Inputs(listing.utterances(output))) as listed:
        copies = Inputs(with_copies(listed, output, to_folder))
    with closing(copies):
        check_copies(copies, [manifest, model], overwrite=job.replaces)
        report = report or (output / REPORT if to_folder else None)
        run_with_report(listing, copies, job, results, report, fail_on_review)
