"""A result's value as the timed tokens that other products' protocols have."""

from dataclasses import replace

from exemplar_asr.transcript import Transcript, Word


def tokens_of(result: Transcript) -> list[Word]:
    """A numeral for each digit; or for another kind of answer, its whole value."""
    words = result.words
    if result.kind == "digits":
        return [replace(word, word=digit) for word, digit in zip(words, result.digits, strict=True)]
    # A value with no digit has no word times, and ends no later than the result does.
    start, end = (words[0].start, words[-1].end) if words else (0.0, result.duration)
    return [Word(result.value, start, end, result.confidence)] if result.value else []
