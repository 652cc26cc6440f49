"""What the commands that work through a list share: their job, a progress bar, error lines."""

import os
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from exemplar_asr.errors import UsageError
from exemplar_asr.files.printable import printable

if TYPE_CHECKING:
    from exemplar_asr.batch.job import Job
    from exemplar_asr.batch.results import Result

Item = TypeVar("Item")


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
        print(f"warning: {printable(warning)}", file=sys.stderr)
    if result.error is not None:
        print(f"error: {printable(result.error)}", file=sys.stderr)


def job_of(given: dict[str, Any], **more: Any) -> "Job":
    """From a command's arguments, by their names."""
    from exemplar_asr.batch.job import Job
    from exemplar_asr.options import OPTION_NAMES

    if given.get("sample_rate") is not None and given.get("encoding") is None:
        raise UsageError("--sample-rate is for headerless audio: add its --encoding, such as s16le")
    names = (*OPTION_NAMES, *Job.__dataclass_fields__)
    return Job.of(**{name: given[name] for name in names if name in given} | more)
