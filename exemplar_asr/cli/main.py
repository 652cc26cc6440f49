"""The `exemplar-asr` command. Command files import the library inside their function."""

import atexit
import gc
import logging
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from exemplar_asr import __version__
from exemplar_asr.errors import ExemplarError, UsageError
from exemplar_asr.files.printable import printable

COMMANDS = (
    *("transcribe", "find", "redact", "audit", "serve", "score", "mix"),
    *("adapt", "build", "features", "explain", "info"),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"exemplar-asr {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Recognise spoken numbers, and the other answers of a call, in heavy noise."""


def make_app(commands: tuple[str, ...] = COMMANDS) -> typer.Typer:
    """Each command is the function of its own name in the file of its own name."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name in commands:
        app.command(name)(getattr(import_module(f"exemplar_asr.cli.{name}"), name))
    return app


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def main() -> None:
    # Importing numba makes many lasting objects: collecting among them is a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    warnings.showwarning = _show_warning
    notices = logging.getLogger("exemplar_asr.kernels")
    notices.handlers, notices.propagate = [logging.StreamHandler()], False
    notices.setLevel(logging.INFO)
    called = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    try:
        make_app(called or COMMANDS)()
    except ExemplarError as error:
        print(
            *(f"error: {printable(line)}" for line in str(error).split("\n")),
            sep="\n",
            file=sys.stderr,
        )
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        where = f"{printable(error.filename)}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
