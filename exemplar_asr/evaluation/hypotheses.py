"""Results read back, from any format that `transcribe` writes or from another recogniser."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.batch.results import Result, as_cell, as_line, as_token
from exemplar_asr.corpora.faults import Faults
from exemplar_asr.corpora.index import Index
from exemplar_asr.corpora.rows import find_rows
from exemplar_asr.corpora.transcripts import heard_words
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.corpora.values import label, number
from exemplar_asr.errors import CorpusError
from exemplar_asr.files.text import read_lines

_TRN = re.compile(r"(?P<text>[^\t()]*)\((?P<id>[^()]+)\)")
_CTM = re.compile(r"(?P<id>\S+) +\S+ +\d*\.\d+ +\d*\.\d+ +(?P<text>\S+)( +\S+)?")


class Hypothesis(NamedTuple):
    """What a system heard, and its confidence and its value if it gave them."""

    words: tuple[str, ...]
    confidence: float | None = None
    value: str | None = None

    @classmethod
    def of(cls, result: Result) -> "Hypothesis | None":
        heard = result.transcript
        if heard is None:
            return None
        # The confidence of a nomatch is no estimate of anything.
        confidence = None if heard.status == "nomatch" else heard.confidence
        return cls(tuple(heard.text.split()), confidence, heard.value)


# Where it stands, its id, what was heard, and whether the file is CTM.
_Line = tuple[str, str, Hypothesis | None, bool]


def read_hypotheses(path: Path, utterances: Iterable[Utterance]) -> Iterator[Hypothesis | None]:
    """For each utterance what the file says was heard, or None if it failed or is not there."""
    rows, lines = find_rows(path, read_lines(path), ("id",), Faults(at_once=True))
    entries = _from_lines(path, lines) if rows is None else (_from_row(*row) for row in rows)
    with closing(Index()) as index:
        unlisted, name, found = None, "", 0
        for where, name, hypothesis, is_ctm in entries:
            index.add(label(name), [hypothesis], where)
            # CTM has a line for each word, and so none where nothing was heard.
            unlisted = Hypothesis(()) if is_ctm else None
        for utterance in utterances:
            entry = next(filter(None, map(index.get, _spellings(utterance))), None)
            found += entry is not None
            yield entry[0] and Hypothesis(tuple(entry[0][0]), *entry[0][1:]) if entry else unlisted
        if index.count and not found:
            raise CorpusError(
                f"{path}: none of its ids, such as {name!r}, is in the corpus: "
                "make it with `transcribe --manifest` from the same corpus"
            )
        if index.count > found:
            message = f"{path}: {index.count - found} ids are not in the corpus, and are left out"
            warnings.warn(message, stacklevel=2)


def _words(text: object, where: str) -> tuple[str, ...]:
    return heard_words(text, where, english_numbers())


def _spellings(utterance: Utterance) -> Iterator[str]:
    """Its id in each format; then, for results made without the manifest, a whole file's path."""
    is_whole = not utterance.offset and utterance.duration is None
    for name in (utterance.id, str(utterance.path))[: 1 + is_whole]:
        yield from (label(spell(name)) for spell in (str, as_token, as_cell, as_line))


def _from_lines(path: Path, lines: Iterable[str]) -> Iterator[_Line]:
    split = (
        _split(f"{path}, line {count}", line.rstrip("\n"))
        for count, line in enumerate(lines, 1)
        if line.strip() and not line.startswith(";;")
    )
    for (name, is_ctm), group in groupby(split, lambda part: part[:2]):
        parts = [(where, _words(text, where), text.strip()) for _, _, where, text in group]
        if is_ctm:
            parts = [(parts[0][0], tuple(word for _, words, _ in parts for word in words), "")]
        for where, words, text in parts:
            yield where, name, Hypothesis(words, None, text or None), is_ctm


def _split(where: str, line: str) -> tuple[str, bool, str, str]:
    """The id, whether the line is CTM, its place and its text."""
    if found := _CTM.fullmatch(line.strip()):
        return found["id"], True, where, found["text"]
    if "\t" not in line and (found := _TRN.fullmatch(line.strip())):
        return found["id"], False, where, found["text"]
    name, _, text = line.partition("\t") if "\t" in line else line.strip().partition(" ")
    return name, False, where, text


def _from_row(where: str, row: dict[str, Any]) -> _Line:
    name = row.get("id", row.get("audio_filepath"))
    if name is None:
        raise CorpusError(f"{where}: it has no id: add one")
    if row.get("error"):
        return where, name, None, False
    # NeMo writes what it heard as pred_text, beside the reference in text.
    text = row.get("pred_text", row.get("text"))
    digits, value = row.get("digits"), row.get("value")
    if text is None and digits is None and value is not None:
        text = ""
    if text is None and digits is None:
        raise CorpusError(f"{where}: it has neither digits nor text: give a file of results")
    words = _words(digits if text is None else text, where)
    # Where the two disagree the digits count, unless a spreadsheet has only dropped their zeros.
    is_plain = isinstance(digits, str) and digits.isdecimal()
    if is_plain and not (words and str(digits).lstrip("0") == digits_of(words).lstrip("0")):
        words = _words(digits, where)
    confidence = number(row.get("confidence"))
    is_chance = confidence is not None and 0 <= confidence <= 1 and row.get("status") != "nomatch"
    written = None if value is None else str(value)
    return where, name, Hypothesis(words, confidence if is_chance else None, written), False
