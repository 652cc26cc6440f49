"""English number words to digits, with every reading that the words allow and its cost.

Libraries such as text2num give one reading of written text. A recogniser needs them all, since a
pattern or a calendar may choose among them, and needs pauses to count.
"""

from collections.abc import Sequence
from functools import lru_cache

from exemplar_asr.answers.spoken import Parse, Spoken, Words, spread, texts_of, word_set
from exemplar_asr.answers.vocabulary.grammar import PAUSE, TALK, Grammar, number_grammar
from exemplar_asr.answers.vocabulary.inventory import WORDS
from exemplar_asr.answers.vocabulary.readings import timed_digits
from exemplar_asr.answers.vocabulary.table import english_numbers

ENGLISH = english_numbers()
VALUES = {entry.word: entry.value for entry in ENGLISH.entries if entry.value is not None}
SYNONYMS = {"nought": "zero", "naught": "zero", "niner": "nine", "treble": "triple"}
SCALES = {"thousand": 10**3, "lakh": 10**5, "lakhs": 10**5, "million": 10**6, "crore": 10**7}
SCALES |= {"crores": 10**7, "billion": 10**9}
PLURALS = {f"{word}s": word for word in WORDS if word != "six"}
PLURALS |= {"sixes": "six", "zeroes": "zero", "noughts": "zero"}
_FURTHER_WORDS = frozenset({*SYNONYMS, *SCALES, *PLURALS, "quadruple"} - {"thousand"})
NUMBER_WORDS = frozenset({*ENGLISH.index, *_FURTHER_WORDS} - {"and"})

_ORDINALS = """first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth
thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth"""
ORDINALS = {word: value for value, word in enumerate(_ORDINALS.split(), 1)} | {"thirtieth": 30}
_MONTHS = "january february march april may june july august september october november december"
MONTHS = {word: value for value, word in enumerate(_MONTHS.split(), 1)}

HESITATIONS = word_set("uh um er ah hmm mm")
# Words that stand between the groups of a number and mean nothing.
SEPARATORS = HESITATIONS | word_set("dash hyphen slash stroke dot and then")

# A gap of up to this length is no pause.
JOINED_SECONDS = 0.15

# The grammar's pauses are frames at this rate. After the longest, no place is still open.
_PAUSE_RATE, _LONGEST_PAUSE_SECONDS = 10.0, 1.5
# A reading that costs so much more than the best is dropped.
_MOST_COST = 9.0
_MOST_RUN = 12
_MULTIPLES = {"double": 2, "triple": 3, "quadruple": 4}
_MOST_CARDINAL_WORDS = 24


def cardinal(texts: Sequence[str]) -> int | None:
    """The value of a well-formed whole number, such as "a hundred and five" or "two lakh"."""
    texts = [SYNONYMS.get(text, text) for text in texts]
    if texts == ["zero"]:
        return 0
    if len(texts) > _MOST_CARDINAL_WORDS:
        return None
    scales = {text: SCALES.get(text, 100) for text in texts if text in SCALES or text == "hundred"}
    if not scales:
        values = [VALUES.get(text, 0) for text in texts]
        is_pair = len(values) == 2 and values[0] >= 20 and 0 < values[1] < 10
        return sum(values) if is_pair or (len(values) == 1 and values[0]) else None
    scale = max(scales, key=scales.__getitem__)
    place, size = texts.index(scale), scales[scale]
    head, tail = texts[:place], texts[place + 1 :]
    count = 1 if head in ([], ["a"]) else cardinal(head)
    rest = cardinal(tail[tail[0] == "and" :]) if tail else 0
    if not count or rest is None or rest >= size or (tail and not rest):
        return None
    return count * size + rest


def ordinal(texts: Sequence[str]) -> int | None:
    """Of a day of the month, such as "twenty first"."""
    if len(texts) == 2 and texts[0] in ("twenty", "thirty") and ORDINALS.get(texts[1], 10) < 10:
        return VALUES[texts[0]] + ORDINALS[texts[1]]
    return ORDINALS.get(texts[0]) if len(texts) == 1 else None


def read_digits(words: Words) -> list[Parse]:
    """The digit strings that the words may stand for, the usual one first. Others are talk."""
    plain = _in_plain_words(words)
    symbols: list[int] = []
    timed: list[Spoken] = []
    for word in plain:
        pauses = round(min(word.pause, _LONGEST_PAUSE_SECONDS) * _PAUSE_RATE) if symbols else 0
        symbols += [*[PAUSE] * pauses, ENGLISH.index.get(word.word, TALK)]
        timed += [word] * (pauses + 1)
    said = tuple(each for place, each in enumerate(words) if _is_read(words, place))
    parses = []
    readings = _readings(tuple(symbols))
    for reading in readings:
        if (cost := reading.cost - readings[0].cost) <= _MOST_COST:
            # The last arc is the end of the words, whose times are not used.
            arcs = zip(reading.arcs, (*timed, Spoken("")), strict=True)
            segments = [(arc, w.start, w.end) for arc, w in arcs if arc.word != PAUSE or arc.digits]
            digits = tuple(Spoken(*each) for each in timed_digits(segments, ENGLISH))
            parses.append(Parse(reading.digits, cost, said, digits))
    return parses


def cost_of_cutting(before: Spoken, after: Spoken) -> float:
    """In nats: of taking two adjacent number words for the ends of different numbers."""
    parses = read_digits((before, after)) if VALUES.get(before.word, 0) >= 20 else []
    apart = "".join(read_digits((each,))[0].value for each in (before, after)) if parses else ""
    return next((each.cost for each in parses if each.value == apart), 0.0)


@lru_cache(maxsize=1024)
def _readings(symbols: tuple[int, ...]) -> list:
    return _grammar().readings(symbols)


def _grammar() -> Grammar:
    return number_grammar(ENGLISH, frame_rate=_PAUSE_RATE)


def _is_read(words: Words, place: int) -> bool:
    word, before = words[place].word, words[place - 1].word if place else ""
    if word == "and":
        return before in SCALES or before == "hundred"
    if word in NUMBER_WORDS or is_a_nought(words, place):
        return True
    return _counted_run(texts_of(words[place - 1 : place + 2]), 0)[0] == 3


def is_a_nought(words: Words, place: int) -> bool:
    """Many callers say "nought" as "not": one between two digits is read so, or more beside one.

    In "four, not five" a pause comes first.
    """
    if words[place].word != "not":
        return False
    start, stop = place, place + 1
    while start > 0 and words[start - 1].word == "not":
        start -= 1
    while stop < len(words) and words[stop].word == "not":
        stop += 1
    sides = sum(0 <= at < len(words) and words[at].word in WORDS for at in (start - 1, stop))
    return sides > 0 if stop - start > 1 else sides == 2 and words[place].pause <= JOINED_SECONDS


def has_further_words(words: Words) -> bool:
    """Whether some are read as digits although the first pass lacks them."""
    return any(
        each.word not in ENGLISH.index and _is_read(words, place)
        for place, each in enumerate(words)
    )


def _in_plain_words(words: Words) -> Words:
    """With the further number words put into those of the grammar."""
    texts = [
        "zero" if is_a_nought(words, place) else SYNONYMS.get(each.word, each.word)
        for place, each in enumerate(words)
    ]
    plain: list[Spoken] = []
    place = 0
    while place < len(words):
        length, replacement = _counted_run(texts, place)
        if not length:
            length, replacement = _large_number(texts, place)
        if length:
            plain += spread(replacement, words[place : place + length])
        else:
            plain.append(words[place]._replace(word=texts[place]))
        place += length or 1
    return tuple(plain)


def _counted_run(texts: Sequence[str], place: int) -> tuple[int, list[str]]:
    """How many words "three zeros", "four times seven" or "quadruple nine" has, and its digits."""
    first, second, third = (*texts[place : place + 3], "", "", "")[:3]
    count = VALUES.get(first, 0)
    if first == "quadruple" and second in WORDS:
        return 2, [second] * 4
    if first in _MULTIPLES and second in PLURALS:
        return 2, [PLURALS[second]] * _MULTIPLES[first]
    if 2 <= count <= _MOST_RUN and second in PLURALS:
        return 2, [PLURALS[second]] * count
    if 2 <= count <= _MOST_RUN and second == "times" and third in WORDS:
        return 3, [third] * count
    return 0, []


def _large_number(texts: Sequence[str], place: int) -> tuple[int, list[str]]:
    """The same for the longest number from here that has a scale above a thousand."""
    ahead = texts[place : place + _MOST_CARDINAL_WORDS]
    large = [at for at, text in enumerate(ahead) if SCALES.get(text, 0) > 1000]
    if not large or ahead[0] not in (*VALUES, "a"):
        return 0, []
    for length in range(len(ahead), large[0], -1):
        if (value := cardinal(ahead[:length])) is not None:
            return length, ENGLISH.spell(str(value))
    return 0, []
