"""Hesitations and slurred links within a number, which would otherwise cut it in two."""

from exemplar_asr.answers.numerals import HESITATIONS, NUMBER_WORDS, SCALES
from exemplar_asr.answers.spoken import Spoken, Words, word_set

_SLURRED_AND = word_set("n an in")
_WITHIN_A_NUMBER = NUMBER_WORDS | {"and", "times"}
# A hesitation counts as a pause of at least so many seconds, however briefly it is timed.
_LEAST_PAUSE = 0.5


def fluent(words: Words, answer_words: frozenset[str]) -> Words:
    """With the "uh" of "double uh five" as a pause, and the "n" of "two hundred n five" as "and".

    `answer_words` stay as they are, such as the letter N in a code.
    """
    kept: list[Spoken] = []
    for place, word in enumerate(words):
        before = kept[-1].word if kept else ""
        after = next((each.word for each in words[place + 1 :] if each.word not in HESITATIONS), "")
        if word.word in HESITATIONS and before in _WITHIN_A_NUMBER and after in _WITHIN_A_NUMBER:
            continue
        if kept and kept[-1].word not in HESITATIONS and words[place - 1].word in HESITATIONS:
            word = word._replace(pause=max(word.start - kept[-1].end, _LEAST_PAUSE))
        is_a_link = (before in SCALES or before == "hundred") and after in NUMBER_WORDS
        if is_a_link and word.word in _SLURRED_AND and word.word not in answer_words:
            word = word._replace(word="and")
        kept.append(word)
    return tuple(kept)
