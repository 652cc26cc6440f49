"""The one corpus reader: a manifest, a Kaldi folder or a folder of audio, each known by itself."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.reader import read_blocks, warn
from exemplar_asr.audio.sources import Source
from exemplar_asr.corpora.index import Index
from exemplar_asr.corpora.kaldi import kaldi_entries
from exemplar_asr.corpora.lhotse import is_lhotse, lhotse_entry
from exemplar_asr.corpora.manifest import manifest_entry
from exemplar_asr.corpora.named import folder_utterances
from exemplar_asr.corpora.rows import find_rows
from exemplar_asr.corpora.text import read_lines
from exemplar_asr.corpora.transcripts import digit_words, spoken_words
from exemplar_asr.corpora.utterance import ManifestLine, Utterance
from exemplar_asr.errors import CorpusError
from exemplar_asr.vocabulary.inventory import Inventory
from exemplar_asr.vocabulary.table import english_numbers

# More than any rounding of a duration explains.
_UNEXPECTED_SECONDS = 1.0


def read_corpus(
    path: str | Path,
    *,
    need_text: bool = False,
    vocabulary: Inventory | None = None,
    any_word: bool = False,
) -> Iterator[Utterance]:
    """The utterances in the corpus's own order, one at a time. No audio is decoded.

    A fault raises CorpusError, with its line, when that line is reached. Without `need_text` a
    transcript may be missing, and one that is no number is dropped with a warning. Transcripts
    are in `vocabulary`, or else in English; with `any_word` they may have other words too.
    """
    is_folder = Path(path).is_dir() and not Path(path, "wav.scp").exists()
    if is_folder:
        utterances = _read_folder(path, need_text)
    else:
        utterances = _read_listed(path, need_text, vocabulary or english_numbers(), any_word)
    if (first := next(utterances, None)) is None:
        lacks = "the folder has no audio" if is_folder else "it is empty: it lists no recording"
        raise CorpusError(f"{path}: {lacks}: check the path")
    yield first
    yield from utterances


def load_samples(utterance: Utterance) -> Floats:
    """An utterance's audio: mono, 8 kHz."""
    return np.concatenate(list(load_blocks(utterance)))


def load_blocks(
    utterance: Utterance, source: Source | None = None, on_warning: Callable[[str], None] = warn
) -> Iterator[Floats]:
    """The same in bounded memory. `source` is where the audio is, if not at its path."""
    count = 0
    for block in read_blocks(
        utterance.path if source is None else source,
        sample_rate=utterance.sample_rate,
        channel=utterance.channel,
        encoding=utterance.encoding,
        offset=utterance.offset,
        duration=utterance.duration,
        name=utterance.id if Path(utterance.id) == utterance.path else str(utterance.path),
        on_warning=on_warning,
    ):
        count += len(block)
        yield block
    listed, seconds = utterance.fields.get("duration"), count / SAMPLE_RATE
    if isinstance(listed, float) and 0 < listed < seconds - _UNEXPECTED_SECONDS:
        on_warning(
            f"{utterance.path}: all {seconds:.2f} s were used, though the manifest's duration is "
            f"{listed:g} s; to use only those, add an offset of 0"
        )


def _read_folder(folder: str | Path, need_text: bool) -> Iterator[Utterance]:
    for utterance in folder_utterances(folder):
        if need_text and utterance.words is None:
            raise CorpusError(
                f"{utterance.id}: it has no transcript: in place of the folder, give a manifest "
                "with audio_filepath and text"
            )
        yield replace(utterance, said=utterance.words or ())


def _read_listed(
    path: str | Path, need_text: bool, vocabulary: Inventory, any_word: bool
) -> Iterator[Utterance]:
    warned = False
    with closing(Index()) as ids:
        for where, utterance, text, digits in _entries(Path(path)):
            ids.add(utterance.id, None, where)
            if text is None and need_text:
                raise CorpusError(
                    f"{where}: {utterance.id!r} has no text: add its transcript, "
                    "or an empty one if it has no digits"
                )
            try:
                if text is not None:
                    free = any_word or digits is not None or "alignment" in utterance.fields
                    said = spoken_words(text, where, vocabulary, free)
                    words = digit_words(said, vocabulary)
                    if words != said and digits not in (None, vocabulary.digits_of(words)):
                        words = tuple(vocabulary.spell(digits))
                    utterance = replace(utterance, words=words, said=said)
            except CorpusError as error:
                if need_text:
                    raise
                if not warned:
                    warnings.warn(f"{error} (this job needs none, and goes on)", stacklevel=2)
                warned = True
            yield utterance


def _entries(path: Path) -> Iterator[ManifestLine]:
    # A pipe is in no folder.
    folder = path if path.is_dir() else path.parent if path.is_file() else Path()
    # Kaldi's and Lhotse's paths start from where their recipe ran, which is usually above.
    search = [folder, Path(), *folder.resolve().parents[:3]]
    if path == folder or (path.name == "wav.scp" and path.exists()):
        yield from kaldi_entries(folder, search)
        return
    rows, lines = find_rows(path, read_lines(path), "audio_filepath")
    if rows is None and any(line.strip() for line in lines):
        raise CorpusError(
            f"{path}: it is neither JSON lines nor a table with a column named audio_filepath: "
            "give it a header row such as `audio_filepath,text`"
        )
    for where, row in rows or ():
        if is_lhotse(row):
            yield lhotse_entry(where, row, search)
        else:
            yield manifest_entry(where, row, folder)
