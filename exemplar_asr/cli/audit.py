"""`exemplar-asr audit`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from exemplar_asr.cli import batch, options
from exemplar_asr.cli.listing import Listing
from exemplar_asr.cli.reviewing import FailOnReview, run_with_report


def audit(
    audio: options.Audio = None,
    manifest: options.Manifest = None,
    model: options.ModelFile = None,
    output: Annotated[Path | None, Option(help="Write the results to this file too.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE.json", help="Write a report.")] = None,
    fail_on_review: FailOnReview = False,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Check masked recordings: print where even one digit may still be audible."""
    given = locals()
    listing, job = Listing.of("audit", given), batch.job_of(given, action="audit")
    run_with_report(listing, listing.utterances(), job, output, report, fail_on_review)
