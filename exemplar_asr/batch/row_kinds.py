"""A manifest's `kind` and `value`: what to expect of a line, and its right answer."""

import re
from dataclasses import replace

from exemplar_asr.answers.patterns.alphabets import ALPHABETS, KINDS
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import CorpusError, UsageError
from exemplar_asr.options import Options

# `letters` is a code that spells a word, and a `phrase` is listed as the line's one phrase.
_ROW_KINDS = (*KINDS, "letters", "phrase")


def kind_of_row(options: Options, utterance: Utterance) -> str | None:
    """The job's own `expect` comes first. None unless the line is to be scored by its `value`."""
    kind = str(utterance.fields.get("kind", "")).lower()
    if "value" not in utterance.fields:
        return None
    if options.expect is not None and kind != "phrase":
        return options.kind
    return kind if kind in _ROW_KINDS else None


def value_of_row(utterance: Utterance, kind: str) -> str:
    """As a result would have it. A spreadsheet's rewriting must not count as an error."""
    written = str(utterance.fields["value"])
    if kind == "phrase":
        return written
    alphabet = ALPHABETS["code" if kind == "letters" else kind]
    value = alphabet.cased(alphabet.ignored.sub("", written))
    if kind == "amount" and (short := re.fullmatch(r"(\d+)(?:\.(\d))?", value)):
        value = f"{short[1]}.{short[2] or 0}0"
    if not alphabet.form.fullmatch(value):
        raise CorpusError(
            f"{utterance.id}: its value {written[:40]!r} is not {alphabet.title}: correct it, "
            "and in a spreadsheet format the column as text"
        )
    return value


def options_of_row(options: Options, utterance: Utterance) -> Options:
    kind = kind_of_row(options, utterance)
    try:
        if kind == "letters":
            return replace(options, expect="code", pattern=options.pattern or "[A-Z]+")
        if kind == "phrase":
            return options.changed(phrases=options.phrases or [str(utterance.fields["value"])])
        return options if kind in (None, options.kind) else replace(options, expect=kind)
    except UsageError as error:
        raise UsageError(f"{utterance.id}, whose kind is {kind}: {error}") from None
