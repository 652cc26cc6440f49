"""The progress of a job of many steps, on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from exemplar_asr.cli.batch import tracked
from exemplar_asr.files.printable import printable

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 30


class Steps:
    """A line for each step; then a bar on a terminal, or a line now and then in a log."""

    def track(self, items: Iterable[Item], description: str, total: int) -> Iterable[Item]:
        self.note(f"{description} ({total})")
        return (tracked if sys.stderr.isatty() else _logged)(items, description, total)

    def note(self, message: str) -> None:
        print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def _logged(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    last_line = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            print(f"{description}: {done} of {total}", file=sys.stderr, flush=True)
            last_line = time.monotonic()
