import re
import sys
from typing import NamedTuple

import pytest

from exemplar_asr.cli.main import main


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, monkeypatch):
    """Run `exemplar-asr` with some arguments in this process, which saves its start-up."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["exemplar-asr", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfd.readouterr()
        # Whichever test comes first compiles the kernels.
        return Finished(stop.value.code, out, re.sub(r"Compiling for .*\n", "", err))

    return run
