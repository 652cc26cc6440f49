"""`expect=code`: letters and digits, one after another."""

import heapq
import string
from collections.abc import Iterator
from itertools import pairwise

from exemplar_asr.answers.asides import FILLERS, count_talk
from exemplar_asr.answers.kinds.kind import Calendar, Kind, partial
from exemplar_asr.answers.numerals import NUMBER_WORDS, SEPARATORS, read_digits
from exemplar_asr.answers.spoken import Parse, Words, phrase_length, phrase_list, texts_of, word_set

_NATO = """alpha alfa bravo charlie delta echo foxtrot golf hotel india juliet juliett kilo lima
mike november oscar papa quebec romeo sierra tango uniform victor whiskey whisky xray yankee zulu"""
_LETTERS = {word: word[0].upper() for word in (*string.ascii_lowercase, *_NATO.split())}
_LETTERS |= {"zed": "Z", "zee": "Z", "haitch": "H", "aitch": "H"}
# Ordinary words that a letter's name may be written as. They count only between other symbols.
_SOUNDS_LIKE = {"be": "B", "bee": "B", "see": "C", "sea": "C", "gee": "G", "eye": "I", "jay": "J"}
_SOUNDS_LIKE |= {"kay": "K", "pea": "P", "queue": "Q", "are": "R", "tea": "T", "you": "U"}
_SOUNDS_LIKE |= {"ex": "X", "why": "Y", "to": "2", "too": "2", "for": "4"}
_EXAMPLES = phrase_list("as in, as for, for, like, like in")
_REPEATS = {"double": 2, "triple": 3, "treble": 3, "quadruple": 4}
_SYMBOL_WORDS = NUMBER_WORDS | _LETTERS.keys()
_CONTEXT = word_set(
    """code reference booking confirmation postcode spelled spelt letter letters capital space name
    plate policy order ticket ray in as ends starts with"""
)

# In nats: of the less likely of "oh" and O, of "double U" for UU, and of the letter where its
# example begins with another ("B as in David").
_OTHER_ZERO_COST, _TWO_US_COST, _AGAINST_EXAMPLE_COST = 2.5, 2.5, 2.5
_MOST_READINGS = 32
_PAUSE_SECONDS = 0.25

# The ways to read a few words: each its symbols, its cost and the times of its digits.
Choices = list[tuple[str, float, Words]]


def read(words: Words, calendar: Calendar) -> list[Parse]:
    groups = list(_groups(words))
    used = tuple(word for own, _ in groups for word in own)
    talk = count_talk(tuple(each for each in words if each not in used), _CONTEXT)
    symbols = sum(len(choices[0][0]) for _, choices in groups)
    # Letters and numbers turn up in any sentence, but not so many as its other words.
    if not symbols or 2 * talk > symbols - 1:
        return []
    # Another word straight after a symbol is most likely a misheard one: the code is not whole.
    follows = (b for a, b in pairwise(words) if a in used and b not in used)
    if count_talk(tuple(each for each in follows if each.pause < _PAUSE_SECONDS), _CONTEXT):
        return partial(used, _SYMBOL_WORDS)
    readings: Choices = [("", 0.0, ())]
    for _, choices in groups:
        joined = ((a + b, x + y, s + t) for a, x, s in readings for b, y, t in choices)
        readings = heapq.nsmallest(_MOST_READINGS, joined, key=lambda each: each[1])
    return [Parse(value, cost, used, digits) for value, cost, digits in readings]


def _groups(words: Words) -> Iterator[tuple[Words, Choices]]:
    texts, place = texts_of(words), 0
    while place < len(words):
        length, choices = _letter(words, texts, place)
        if not length:
            length, choices = _number(words, texts, place)
        if length:
            yield words[place : place + length], choices
        place += length or 1


def _letter(words: Words, texts: list[str], place: int) -> tuple[int, Choices]:
    """How many words from here stand for a letter, or for a letter said twice; and which."""
    word, after = texts[place], texts[place + 1] if place + 1 < len(texts) else ""
    before = texts[place - 1] if place else ""
    if word == "double" and after in ("u", "you"):
        return 2, [("W", 0.0, ()), ("UU", _TWO_US_COST, ())]
    if word in _REPEATS and after in _LETTERS and after != "o":
        return 2, [(_LETTERS[after] * _REPEATS[word], 0.0, ())]
    if word == "x" and after == "ray":
        return 2, [("X", 0.0, ())]
    is_between = before in _SYMBOL_WORDS and after in _SYMBOL_WORDS
    letter = "O" if word == "oh" else _LETTERS.get(word) or _SOUNDS_LIKE.get(word, "")
    link = phrase_length(texts, place + 1, _EXAMPLES) if letter.isalpha() else 0
    # The second pass may write "B four bravo" for "B for bravo".
    link = link or (after == "four" and _LETTERS.get("".join(texts[place + 2 :][:1])) == letter)
    example = "".join(texts[place + 1 + link :][:1]) if link else ""
    if len(example) > 1 and example not in (*NUMBER_WORDS, *FILLERS):
        choices: Choices = [(example[0].upper(), 0.0, ())]
        return 2 + link, choices + [(letter, _AGAINST_EXAMPLE_COST, ())] * (letter != choices[0][0])
    if example == "x":  # Of "X ray".
        return 1 + link, [("", 0.0, ())]
    if word in ("o", "oh"):
        return 0, []
    if word in _SOUNDS_LIKE:
        digit = (words[place]._replace(word={"2": "two", "4": "four"}.get(letter, "")),)
        return (1, [(letter, 0.0, digit * letter.isdigit())]) if is_between else (0, [])
    # "I think" and "a booking" have no letter.
    is_a_word = word in ("a", "i") and after not in ("", *_SYMBOL_WORDS, *SEPARATORS, *_SOUNDS_LIKE)
    is_a_word = is_a_word and (before not in _SYMBOL_WORDS or after in ("think", "believe", "said"))
    is_a_word = is_a_word or (word == "a" and after in ("hundred", "thousand"))
    return (1, [(letter, 0.0, ())]) if letter and not is_a_word else (0, [])


def _number(words: Words, texts: list[str], place: int) -> tuple[int, Choices]:
    """The same for number words. A lone "oh" may be the letter, most likely among letters."""
    repeats = texts[place] in _REPEATS and texts[place + 1 :][:1] in (["o"], ["oh"])
    if repeats or texts[place] in ("o", "oh"):
        length, count = (2, _REPEATS[texts[place]]) if repeats else (1, 1)
        earlier = (text for text in reversed(texts[:place]) if text not in ("o", "oh"))
        later = (text for text in texts[place + length :] if text not in ("o", "oh"))
        near = (next(earlier, ""), next(later, ""))
        lean = sum((text in _LETTERS) - (text in NUMBER_WORDS) for text in near)
        is_letter = lean > 0 if lean else texts[place + length - 1] == "o"
        zeros = (words[place + length - 1]._replace(word="oh"),) * count
        both: Choices = [("O" * count, 0.0, ()), ("0" * count, 0.0, zeros)]
        first, second = both if is_letter else both[::-1]
        return length, [first, (second[0], _OTHER_ZERO_COST, second[2])]
    end = place
    while end < len(texts) and (
        (texts[end] in NUMBER_WORDS and texts[end] != "oh")
        or (texts[end] == "and" and end > place and texts[end - 1] in ("hundred", "thousand"))
    ):
        if end > place and texts[end] in _REPEATS:
            break
        end += 1
    found = [each for each in read_digits(words[place:end]) if each.value] if end > place else []
    return (end - place, [(e.value, e.cost, e.digits) for e in found]) if found else (0, [])


KIND = Kind("code", _SYMBOL_WORDS | word_set("as in for like ray"), read, has_length=True)
