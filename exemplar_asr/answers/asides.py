"""Talk around an answer: asides, whose number words are no digits, and corrections."""

import string
from collections.abc import Sequence

from exemplar_asr.answers.numerals import (
    JOINED_SECONDS,
    NUMBER_WORDS,
    SEPARATORS,
    VALUES,
    is_a_nought,
)
from exemplar_asr.answers.spoken import Words, phrase_length, phrase_list, texts_of, word_set

# What an aside's number word becomes, so that it is read as talk.
_TALK = "-"

# Words that callers put around any answer. More than a few others make it a sentence.
FILLERS = SEPARATORS | word_set(
    f"""{_TALK} a all an are at be believe bye can could for from guess hang have here hi hello hold
    i i'd i'll i'm is it it's just let like look me mean minute moment my now number of okay on
    please right said say second see should sir so sorry sure thank thanks that that's the think
    this to try wait want was well will would yeah yes you"""
)

_CORRECTIONS = phrase_list(
    """no, nope, sorry, i mean, i meant, scratch that, start again, start over, correction, oops,
    whoops, make that, actually, or rather, cancel that, my mistake, that's wrong, i repeat,
    once again, try again"""
)
# With nothing after them, these take back what was said. "Sorry" alone may be mere politeness.
_RETRACTIONS = tuple(each for each in _CORRECTIONS if each not in (("sorry",), ("actually",)))
_UNITS_OF_WAITING = word_set("moment moments second seconds sec secs minute minutes tick ticks")
_BEFORE_A_PRONOUN = word_set(
    """the this that which no any some every each another other new old right wrong same last first
    next only good"""
)
# A lone "one" after these words, or before those, is the digit.
_BEFORE_A_DIGIT = SEPARATORS | word_set(
    """is it's that's was be press enter dial number option extension code pin plus line room okay
    yes yeah just said say try to in at on mean meant sorry actually correction oops again"""
)
_AFTER_A_DIGIT = SEPARATORS | word_set("please thanks thank i okay pound hash sorry no bye goodbye")
_LETTERS = frozenset(string.ascii_lowercase) - {"a", "i"}
_NEVER_ALONE = word_set("oh double triple treble quadruple ones")


def without_asides(words: Words, answer_words: frozenset[str] = NUMBER_WORDS) -> Words:
    """With the number words of "one moment", "that's the one" and "oh, it's" turned into talk."""
    texts = texts_of(words)
    return tuple(
        word._replace(word=_TALK) if _is_an_aside(texts, place, answer_words) else word
        for place, word in enumerate(words)
    )


def _is_an_aside(texts: Sequence[str], place: int, answer_words: frozenset[str]) -> bool:
    word = texts[place]
    if word not in NUMBER_WORDS:
        return False
    before = texts[place - 1] if place else ""
    after, beyond = (*texts[place + 1 : place + 3], "", "")[:2]
    # In "twenty second" and "one second nineteen ninety", "second" is a day.
    is_a_day = "second" in answer_words and (word == "twenty" or beyond in answer_words)
    if after in _UNITS_OF_WAITING and VALUES.get(word, 0) in (1, 2) and not is_a_day:
        return True
    earlier = next((text for text in reversed(texts[:place]) if text not in SEPARATORS), "")
    later = next((text for text in texts[place + 1 :] if text not in SEPARATORS), "")
    is_waiting = later in ("one", "two") and beyond in _UNITS_OF_WAITING
    if earlier in answer_words or (later in answer_words and not is_waiting):
        return False
    if word == "one":
        is_led_in = not before or before in _BEFORE_A_DIGIT or before in _LETTERS
        return before in _BEFORE_A_PRONOUN or not (is_led_in and after in ("", *_AFTER_A_DIGIT))
    if word == "oh" and not later:
        return bool(earlier) and before not in _BEFORE_A_DIGIT
    return word in _NEVER_ALONE


def without_denied(words: Words, answer_words: frozenset[str]) -> Words:
    """With the "five" of "four, not five" and of "not five, four" turned into talk.

    Nothing is denied if no other answer would be left.
    """
    kept, is_denied, has_answer = [], False, False
    for place, word in enumerate(words):
        # Before the answer, a pause is all that ends the denial.
        has_ended = not has_answer and word.pause > JOINED_SECONDS
        is_answer = word.word in answer_words and word.word not in FILLERS
        if word.word == "not":
            is_denied = not is_a_nought(words, place)
        elif has_ended or not (is_answer or word.word in (*SEPARATORS, "the", "of", "a")):
            is_denied = False
        has_answer |= is_answer and not is_denied
        kept.append(word._replace(word=_TALK) if is_denied else word)
    return tuple(kept) if has_answer else words


def tries_of(words: Words) -> tuple[list[Words], list[bool]]:
    """The stretches between corrections, and for each whether the words after it retract it."""
    texts = texts_of(words)
    tries, retracted, start, place = [], [], 0, 0
    while place < len(words):
        if length := phrase_length(texts, place, _CORRECTIONS):
            tries.append(words[start:place])
            is_last = place + length == len(words)
            # "No thank you" and "no one knows" take nothing back.
            may_retract = is_last or length > 1 or texts[place + 1] in (*SEPARATORS, "no", "sorry")
            retracted.append(may_retract and phrase_length(texts, place, _RETRACTIONS) > 0)
            start = place + length
        place += length or 1
    return [*tries, words[start:]], [*retracted, False]


def ends_in_a_correction(words: Words) -> bool:
    """Whether the caller has begun to correct the answer, and has yet to give it again."""
    tries, _ = tries_of(words)
    return len(tries) > 1 and all(each.word in FILLERS for each in tries[-1])


def count_talk(words: Words, known: frozenset[str]) -> int:
    """The words that are neither `known` nor fillers."""
    return sum(each.word not in known and each.word not in FILLERS for each in words)
