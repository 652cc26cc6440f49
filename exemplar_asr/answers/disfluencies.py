"""Hesitations and slurred links within an answer, which would otherwise cut it in two."""

from exemplar_asr.answers.numerals import HESITATIONS, JOINED_SECONDS, NUMBER_WORDS, SCALES, VALUES
from exemplar_asr.answers.spoken import Spoken, Words, word_set

_SLURRED_AND = word_set("n an in")
_WITHIN_A_NUMBER = NUMBER_WORDS | {"and", "times"}
# A hesitation counts as a pause of at least so many seconds, however briefly it is timed.
_LEAST_PAUSE = 0.5


def fluent(words: Words, answer_words: frozenset[str]) -> Words:
    """With the "uh" of "double uh five" as a pause, and the "n" of "two hundred n five" as "and".

    `answer_words` stay as they are, such as the letter N in a code.
    """
    within = _WITHIN_A_NUMBER | answer_words
    # Where "and" is a word of the kind, it also follows a unit: "ten dollars and five cents".
    before_and = {
        *SCALES,
        "hundred",
        *(answer_words - NUMBER_WORDS if "and" in answer_words else ()),
    }
    kept: list[Spoken] = []
    for place, word in enumerate(words):
        before = kept[-1].word if kept else ""
        after = next((each.word for each in words[place + 1 :] if each.word not in HESITATIONS), "")
        if word.word in HESITATIONS and before in within and after in within:
            continue
        if kept and before not in HESITATIONS and words[place - 1].word in HESITATIONS:
            word = word._replace(pause=max(word.start - kept[-1].end, _LEAST_PAUSE))
        if word.word not in answer_words:
            if _is_a_short_uh(before, word, after):
                continue
            if word.word in _SLURRED_AND and before in before_and and after in NUMBER_WORDS:
                word = word._replace(word="and")
        kept.append(word)
    return tuple(kept)


def _is_a_short_uh(before: str, word: Spoken, after: str) -> bool:
    """The "a" of "twelve a thousand". After a pause it begins another number."""
    return (
        word.word == "a" and word.pause <= JOINED_SECONDS and before in VALUES and after in SCALES
    )
