"""What `redact` and `audit` share: the job's report, and the exit code that calls for a review."""

import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exemplar_asr.cli.listing import Listing
from exemplar_asr.files.outputs import check_output
from exemplar_asr.files.printable import printable

if TYPE_CHECKING:
    from exemplar_asr.batch.job import Job
    from exemplar_asr.corpora.utterance import Utterance

NEEDS_REVIEW = 3

FailOnReview = Annotated[
    bool,
    typer.Option("--fail-on-review", help=f"Exit with {NEEDS_REVIEW} if anything needs a review."),
]


def run_with_report(
    listing: Listing,
    utterances: Iterable["Utterance"],
    job: "Job",
    results: Path | None,
    report: Path | None,
    fail_on_review: bool,
) -> None:
    """The results are JSON lines. They are printed, and written to `results` if it is given."""
    from exemplar_asr.batch.report import make_report, write_report

    if report is not None:
        inputs = [listing.manifest, listing.model, *(listing.audio or ())]
        check_output(report, inputs, "job report", listing.overwrite)
    printed: list[str] = []
    to_review = []

    def echo(text: str) -> None:
        if results is None:
            printed.append(text)
        else:
            print(text, end="", flush=True)

    def then(model: Path, mode: int) -> None:
        with ExitStack() as stack:
            lines = stack.enter_context(results.open(encoding="utf-8")) if results else printed
            made = make_report(lines, listing.skipped, job, model)
        to_review.extend(made["review"])
        if report is not None:
            write_report(made, report, mode)
        if to_review:
            where = f": see {printable(report)}" if report else ""
            print(f"{len(to_review)} to review{where}", file=sys.stderr)

    listing.run(utterances, job, results, "jsonl", f"{job.action.title()}ing", echo, then)
    if to_review and fail_on_review:
        raise typer.Exit(NEEDS_REVIEW)
