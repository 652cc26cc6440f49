"""A transcript, however it is written or worded, to digit words."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby

from exemplar_asr.answers.vocabulary.grammar import TALK, number_grammar
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import timed_digits
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.errors import CorpusError

_TIDIGITS_SPELLINGS = {"z": "zero", "o": "oh"}
_LETTERS = r"""[^\d\s.,;:!?'"()/_+\-\u2010-\u2015\u2018-\u201e\u200b]+"""
_TOKEN = re.compile(rf"\d|{_LETTERS}(?:'{_LETTERS})*")
# What a spreadsheet makes of digits that it takes for a number, a date or a time.
_MANGLED = re.compile(
    r"\d+([.,]\d+)?e[+-]?\d+ | \d+\.\d+ | \d\d+,00? | \d{1,2}:\d\d(:\d\d)?"
    r"| \d{1,2}[/.]\d{1,2}[/.](19|20)\d\d | \d{1,2}/\d{1,2}/\d\d | (19|20)\d\d-[01]\d-[0-3]\d"
    r"| ((0?[1-9]|[12]\d|3[01])-){2}(19|20)\d\d | (19|20)\d\d[/.][01]?\d[/.][0-3]?\d"
    r"| \d+[-. ]+(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    re.VERBOSE,
)
# A sound that a transcriber noted, such as [noise], but not a word that they could not make out.
_SOUND = re.compile(r"(?![\[<](unk|unint|inaud|uncl|\?))(\[[a-z _/-]{1,30}\]|<[a-z _/-]{1,30}>)")
# A question mark that follows no word, or has a digit after it, stands for one that is unknown.
_UNKNOWN = re.compile(r"(?<![\w?!.\"')\]])\?|\?\d")
# In what another system heard, for each word that is no number.
ODD_WORD = "?"


def parse_transcript(
    text: object, where: str, vocabulary: Inventory | None = None
) -> tuple[str, ...]:
    """A word for each digit of `oh four`, `04`, `Zero Four.` or `forty-one`. 0 is "zero"."""
    vocabulary = vocabulary or english_numbers()
    return digit_words(spoken_words(text, where, vocabulary), vocabulary)


def spoken_words(
    text: object, where: str, vocabulary: Inventory, any_word: bool = False
) -> tuple[str, ...]:
    """The words as they were said. Only with `any_word` may they be outside the vocabulary."""
    if not isinstance(text, str):
        raise CorpusError(
            f"{where}: the transcript {text!r} is not a string, so leading zeros may have been "
            'lost: write it in quotes, as "0415"'
        )
    # ="0415" is how a CSV file tells a spreadsheet to keep the zero.
    plain = unicodedata.normalize("NFKC", text).strip().casefold().removeprefix("=")
    if _MANGLED.fullmatch(plain):
        raise CorpusError(
            f"{where}: the transcript {text.strip()!r} looks like a number or date that a "
            "spreadsheet has mangled: format the column as text and type the digits again"
        )
    spoken = _SOUND.sub(" ", plain.replace("\u2019", "'"))
    words = _TOKEN.findall(spoken)
    if _UNKNOWN.search(spoken) or (plain and spoken == plain and not words and plain != '""'):
        raise CorpusError(
            f"{where}: the transcript {text.strip()[:40]!r} does not say what was said: "
            "write the number, leave it empty if there was none, or remove the line"
        )
    words = [vocabulary.spell(word)[0] if word.isdecimal() else word for word in words]
    spelled = [_TIDIGITS_SPELLINGS.get(word, word) for word in words]
    if all(word in vocabulary.index for word in spelled):
        return tuple(spelled)
    for word in () if any_word else words:
        if word not in vocabulary.index and word not in vocabulary.fillers:
            raise CorpusError(
                f"{where}: {word[:40]!r} is not a digit or a number word: write numerals or words "
                f'such as "{vocabulary.words[0]}", '
                "or add a column `digits` with the number"
            )
    return tuple(words)


def heard_words(text: object, where: str, vocabulary: Inventory) -> tuple[str, ...]:
    """Like `parse_transcript` for a recogniser's output, in which any word may be wrong."""
    if isinstance(text, str) and not re.fullmatch(r"[\d.,]+e\+\d+|\d+\.0", text.strip().lower()):
        # Only a spreadsheet writes those two. Any other form is the recogniser's own.
        text = " ".join(_TOKEN.findall(_SOUND.sub(" ", text.casefold())))
    words: list[str] = []
    for is_known, run in groupby(
        spoken_words(text, where, vocabulary, any_word=True),
        lambda word: word in vocabulary.index or word in vocabulary.fillers,
    ):
        said = list(run)
        words += digit_words(said, vocabulary) if is_known else [ODD_WORD] * len(said)
    return tuple(words)


def digit_words(said: Sequence[str], vocabulary: Inventory) -> tuple[str, ...]:
    """The usual reading of some words, as a digit word for each digit."""
    if all(word in vocabulary.words for word in said):
        return tuple(said)
    places = (vocabulary.index.get(word, TALK) for word in said)
    segments = [(arc, 0, 0) for arc in number_grammar(vocabulary).readings(places, 1)[0].arcs]
    return tuple(word for word, _, _ in timed_digits(segments, vocabulary))
