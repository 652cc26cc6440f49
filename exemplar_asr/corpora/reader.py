"""The one corpus reader: a manifest, a Kaldi folder or a folder of audio, each known by itself."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.folders import looks_like_audio
from exemplar_asr.audio.reader import read_blocks, warn
from exemplar_asr.audio.sources import Source
from exemplar_asr.corpora.faults import Faults
from exemplar_asr.corpora.index import Index
from exemplar_asr.corpora.kaldi import kaldi_entries
from exemplar_asr.corpora.lhotse import is_lhotse, lhotse_entries
from exemplar_asr.corpora.manifest import PATH_COLUMNS, manifest_entry, row_entries
from exemplar_asr.corpora.named import folder_utterances
from exemplar_asr.corpora.rows import Row, find_rows, is_data
from exemplar_asr.corpora.sources import Corpus, Rows, name_of
from exemplar_asr.corpora.transcripts import digit_words, spoken_words
from exemplar_asr.corpora.utterance import ManifestLine, Utterance
from exemplar_asr.errors import CorpusError
from exemplar_asr.files.text import read_lines

# More than any rounding of a duration explains.
_UNEXPECTED_SECONDS = 1.0


def read_corpus(
    path: Corpus,
    *,
    need_text: bool = False,
    vocabulary: Inventory | None = None,
    any_word: bool = False,
) -> Iterator[Utterance]:
    """The utterances in the corpus's own order, one at a time. No audio is decoded.

    At a fault they stop, and one CorpusError lists every bad line. Without `need_text` a
    transcript may be missing, and one that is no number is dropped with a warning. Transcripts
    are in `vocabulary`, or else in English; with `any_word` they may have other words too.
    """
    corpus = Path(path) if isinstance(path, str | os.PathLike) else path
    is_folder = isinstance(corpus, Path) and corpus.is_dir() and not (corpus / "wav.scp").exists()
    if is_folder:
        utterances = _read_folder(name_of(path), need_text)
    else:
        utterances = _read_listed(corpus, need_text, vocabulary or english_numbers(), any_word)
    if (first := next(utterances, None)) is None:
        lacks = "the folder has no audio" if is_folder else "it is empty: it lists no recording"
        raise CorpusError(f"{name_of(path)}: {lacks}: check the path")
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
        utterance.source if source is None else source,
        sample_rate=utterance.sample_rate,
        channel=utterance.usual_channel if utterance.channel is None else utterance.channel,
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
    path: Path | Rows, need_text: bool, vocabulary: Inventory, any_word: bool
) -> Iterator[Utterance]:
    faults, warned = Faults(), False
    with closing(Index()) as ids, faults.noted():
        for line in _entries(path, faults) if isinstance(path, Path) else row_entries(path, faults):
            with faults.noted():
                ids.add(line.utterance.id, None, line.where)
                try:
                    utterance = _transcribed(line, need_text, vocabulary, any_word)
                except CorpusError as error:
                    if need_text:
                        raise
                    if not warned:
                        warnings.warn(f"{error} (this job needs none, and goes on)", stacklevel=2)
                    utterance, warned = line.utterance, True
                if not faults.count:
                    yield utterance
    faults.check()


def _transcribed(
    line: ManifestLine, need_text: bool, vocabulary: Inventory, any_word: bool
) -> Utterance:
    where, utterance, text, digits = line
    if isinstance(text, CorpusError):
        raise text
    has_value = "value" in utterance.fields and (any_word or "kind" in utterance.fields)
    if text is None:
        if need_text and not has_value:
            raise CorpusError(
                f"{where}: {utterance.id!r} has no text: add its transcript, "
                "or an empty one if it has no digits"
            )
        return utterance
    free = any_word or has_value or digits is not None or "alignment" in utterance.fields
    said = spoken_words(text, where, vocabulary, free)
    words = digit_words(said, vocabulary)
    if words != said and digits is not None and digits != vocabulary.digits_of(words):
        words = tuple(vocabulary.spell(digits))
    in_numerals = bool(words) and not any(map(str.isalpha, str(text)))
    return replace(utterance, words=words, said=said, in_numerals=in_numerals)


def _entries(path: Path, faults: Faults) -> Iterator[ManifestLine]:
    # A pipe is in no folder.
    folder = path if path.is_dir() else path.parent if path.is_file() else Path()
    # Kaldi's and Lhotse's paths start from where their recipe ran, which is usually above.
    search = [folder, Path(), *folder.resolve().parents[:3]]
    if path == folder or (path.name == "wav.scp" and path.exists()):
        yield from kaldi_entries(folder, search, faults)
        return
    rows, lines = find_rows(path, read_lines(path), PATH_COLUMNS, faults)
    for where, row in _listed_paths(path, lines) if rows is None else rows:
        with faults.noted():
            if is_lhotse(row):
                yield from lhotse_entries(where, row, search)
            else:
                yield manifest_entry(where, row, folder)


def _listed_paths(path: Path, lines: Iterator[str]) -> Iterator[Row]:
    """A path on each line. The first must look like a recording's, or this is something else."""
    listed = ((n, line.strip().strip('"')) for n, line in enumerate(lines, 1) if is_data(line))
    for place, (number, written) in enumerate(listed):
        if not place and ("\0" in written or not looks_like_audio(path.parent / written)):
            raise CorpusError(
                f"{path}: it is neither JSON lines, nor a list of recordings, nor a table with a "
                "column named audio_filepath: give it a header row such as `audio_filepath,text`"
            )
        yield f"{path}, line {number}", {"audio_filepath": written}
