"""The files that a corpus consists of, so that no output replaces one."""

import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from exemplar_asr.corpora.sources import Corpus
from exemplar_asr.errors import ExemplarError
from exemplar_asr.files.outputs import AnyPath


def corpus_files(*corpora: Corpus | None) -> Iterator[AnyPath]:
    """Each corpus and the recordings that it lists, read only if they are asked for."""
    from exemplar_asr.corpora.reader import read_corpus

    for corpus in filter(None, corpora):
        if isinstance(corpus, str | os.PathLike):
            yield corpus
        # A corpus that cannot be read stops the command later, with the reason.
        paths: list[Path] = []
        with suppress(ExemplarError), warnings.catch_warnings(action="ignore"):
            paths += (each.path for each in read_corpus(corpus, any_word=True))
        yield from paths
