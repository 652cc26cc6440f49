"""All of a manifest's bad lines, so that one pass of editing mends them."""

from collections.abc import Iterator
from contextlib import contextmanager

from exemplar_asr.errors import CorpusError

_MOST_SHOWN = 100


class Faults:
    """With `at_once`, the first is raised where it happens."""

    def __init__(self, at_once: bool = False) -> None:
        self._messages: list[str] = []
        self._at_once = at_once
        self.count = 0

    @contextmanager
    def noted(self) -> Iterator[None]:
        """A CorpusError ends the block, and is kept for `check`."""
        try:
            yield
        except CorpusError as error:
            if self._at_once:
                raise
            self.count += 1
            self._messages += [str(error)][: _MOST_SHOWN - len(self._messages)]

    def check(self) -> None:
        """Raise them as one error, with a line for each."""
        if self.count:
            lines, more = self._messages, self.count - len(self._messages)
            self._messages, self.count = [], 0
            raise CorpusError("\n".join([*lines, *[f"and {more} more"] * bool(more)]))
