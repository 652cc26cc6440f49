"""Where each recording's redacted copy goes."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from exemplar_asr.corpora.index import Index
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import UsageError
from exemplar_asr.files.outputs import AnyPath, check_output, file_identity

COPY = "copy"
# One of these is added to the name of a copy whose own format cannot be written.
_FALLBACK_ENDINGS = (".wav", ".mka", ".mkv")


def with_copies(listed: Iterable[Utterance], output: Path, to_folder: bool) -> Iterator[Utterance]:
    """Each whole recording once, with its copy's path as the field COPY.

    In a folder the copies lie as the recordings do, below the folder that holds them all.
    """
    root = ""
    for each in listed:
        folder = os.path.dirname(os.path.abspath(each.path))  # noqa: PTH100, PTH120 (links stay)
        root = os.path.commonpath([root or folder, folder])
    with closing(Index()) as seen:
        for each in listed:
            relative = os.path.relpath(each.path, root)
            if seen.get(relative) is None:
                seen.add(relative, True, "")
                copy = output / relative if to_folder else output
                name = each.id if (each.offset, each.duration) == (0, None) else str(each.path)
                fields = {COPY: str(copy.absolute())}
                yield Utterance(
                    name, each.path, None, 0, None, fields, None, each.encoding, each.sample_rate
                )


def check_copies(
    copies: Iterable[Utterance], others: Iterable[AnyPath | None], overwrite: bool
) -> None:
    """The rule of `check_output` for every copy, before any is written. No two may be one file."""
    with closing(Index()) as inputs:
        for each in copies:
            inputs.add(each.fields[COPY], str(each.path), "")
            if (identity := file_identity(each.path)) and inputs.get(identity) is None:
                inputs.add(identity, str(each.path), "")
        for each in copies:
            copy = Path(each.fields[COPY])
            check_output(copy, [*others, inputs.get(file_identity(copy) or "")], None, overwrite)
            for fallback in (Path(f"{copy}{ending}") for ending in _FALLBACK_ENDINGS):
                check_output(fallback, [inputs.get(file_identity(fallback) or "")], None, True)
                if (other := inputs.get(str(fallback))) is not None:
                    raise UsageError(
                        f"{each.path} and {other} could both be copied to {fallback}: rename one"
                    )
            if copy.is_dir():
                raise UsageError(f"{copy} is a folder: choose another --output")
