"""The named lists of candidates, which are read again when their files change."""

import asyncio
from collections.abc import Mapping
from pathlib import Path

from exemplar_asr.answers.patterns.candidates import Candidates
from exemplar_asr.errors import ExemplarError

from .access_log import log

POLL_SECONDS = 1.0


class Lists:
    """A list is replaced whole, so a prompt in progress keeps the one that it began with."""

    def __init__(self, paths: Mapping[str, str]) -> None:
        self._paths = {name: Path(path) for name, path in paths.items()}
        self._read = {name: _version(path) for name, path in self._paths.items()}
        self._seen = dict(self._read)
        self.by_name = {name: Candidates.read(path) for name, path in self._paths.items()}

    async def watch(self) -> None:
        while self._paths:
            await asyncio.sleep(POLL_SECONDS)
            await asyncio.to_thread(self.reload)

    def reload(self) -> None:
        """A file is read once it has stayed the same for a turn, since it may be half written."""
        for name, path in self._paths.items():
            before, self._seen[name] = self._seen[name], _version(path)
            if before == self._seen[name] != self._read[name]:
                self._read[name] = before
                try:
                    self.by_name[name] = Candidates.read(path)
                except (ExemplarError, OSError):
                    # The error quotes the file, whose lines may be account numbers.
                    log.warning("list=%s cannot be read, so its last version stays", name)
                else:
                    log.info("list=%s reloaded entries=%d", name, len(self.by_name[name]))


def _version(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size
