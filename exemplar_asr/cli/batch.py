"""What the commands that work through a list share: options, a progress bar, error lines."""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from exemplar_asr.errors import UsageError

if TYPE_CHECKING:
    from exemplar_asr.batch.results import Result

Item = TypeVar("Item")

Digits = Annotated[
    str | None, typer.Option(metavar="N|N-M", help="How many digits to expect: 6, or 4-6.")
]
Check = Annotated[str | None, typer.Option(metavar="luhn", help="The check digit to require.")]
Vocabulary = Annotated[
    str | None,
    typer.Option(metavar="numbers|digits", help='With "digits", only the digit words are heard.'),
]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes to use; by default, all cores.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def use_one_thread() -> None:
    """Call before numpy loads. The products are too small to share out: a job is one core."""
    if "numpy" not in sys.modules:
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(name, "1")


def tracked(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """With a progress bar, if someone is watching."""
    if total < 2 or not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        yield from progress.track(items, total, description=description)


def complain(result: "Result") -> None:
    """A line on standard error for each thing that was wrong with an input."""
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if result.error is not None:
        print(f"error: {result.error}", file=sys.stderr)


def refuse_to_replace(output: Path, inputs: Iterable[Path | None]) -> None:
    if output.is_file():
        for path in filter(None, inputs):
            if os.path.exists(path) and output.samefile(path):  # noqa: PTH110
                raise UsageError(f"{output} is one of the inputs: write to another file")
