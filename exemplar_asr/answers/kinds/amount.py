"""`expect=amount`: a sum of money, to two places."""

from collections.abc import Iterator

from exemplar_asr.answers.asides import count_talk
from exemplar_asr.answers.kinds.kind import Calendar, Kind, partial
from exemplar_asr.answers.numerals import (
    HESITATIONS,
    NUMBER_WORDS,
    SCALES,
    VALUES,
    cardinal,
    cost_of_cutting,
    read_digits,
)
from exemplar_asr.answers.spoken import Parse, Words, texts_of, word_set

_UNITS = word_set("dollar dollars buck bucks pound pounds quid rupee rupees euro euros")
_CENTS = word_set("cent cents penny pennies pence p paisa paise")
_POINTS = word_set("point dot")
_MULTIPLES = SCALES | {"hundred": 100, "grand": 1000, "k": 1000}
_CORE = NUMBER_WORDS | _UNITS | _CENTS | _POINTS | _MULTIPLES.keys()
_WORDS = _CORE | word_set("a and half")
_SKIPPED = HESITATIONS | word_set("us american canadian australian indian")
_CONTEXT = word_set("pay payment amount only make put total balance bill about exactly")

# In nats: of "one twenty five" or "one two five" for 125, and of "twelve fifty" for 12.50.
_GROUPED_COST, _BARE_CENTS_COST = 2.5, 0.0
_MOST_WORDS = 24
# A bare number in a sentence is seldom an amount.
_MOST_TALK = 1

# A value in hundredths, and its cost.
Sum = tuple[int, float]


def read(words: Words, calendar: Calendar) -> list[Parse]:
    runs = [run for run in _runs(words) if any(each.word in _CORE - {"p", "k"} for each in run)]
    with_money = [run for run in runs if not (_UNITS | _CENTS).isdisjoint(texts_of(run))]
    if not with_money and count_talk(words, _WORDS | _CONTEXT) > _MOST_TALK:
        return []
    # "Two payments of forty dollars" has one amount, and "forty or fifty" has none.
    chosen = with_money or runs
    sums = _sums(chosen[0]) if len(chosen) == 1 and len(chosen[0]) <= _MOST_WORDS else ()
    parses = [Parse(f"{cents // 100}.{cents % 100:02}", cost, chosen[0]) for cents, cost in sums]
    return parses or partial(words, _CORE - {"p", "k"})


def _runs(words: Words) -> Iterator[Words]:
    kept = [each for each in words if each.word not in _SKIPPED]
    start = 0
    for place in range(len(kept) + 1):
        if place == len(kept) or kept[place].word not in _WORDS:
            run = kept[start:place]
            while run and run[-1].word in ("a", "and"):
                del run[-1]
            yield tuple(run[1:] if run and run[0].word == "and" else run)
            start = place + 1


def _sums(run: Words) -> Iterator[Sum]:
    texts = texts_of(run)
    unit = next((place for place, text in enumerate(texts) if text in _UNITS), None)
    if unit == 0:  # "Rupees five hundred".
        yield from _sums(run[1:]) if len(run) > 1 else ()
    elif texts[-1] in _CENTS and unit is None:
        yield from ((cents, cost) for cents, cost in _wholes(run[:-1]) if cents < 1000)
        for place in (at for at, text in enumerate(texts) if text == "and"):
            yield from _added(_quantities(run[:place]), _cents(run[place + 1 :]))
    elif unit is None:
        yield from _quantities(run)
        for cut in range(1, len(run)):
            if len(texts) - cut > 1 or VALUES.get(texts[cut], 0) >= 10:
                cost = _BARE_CENTS_COST + cost_of_cutting(run[cut - 1], run[cut])
                whole = [] if (count := cardinal(texts[:cut])) is None else [(100 * count, cost)]
                yield from _added(iter(whole), _cents(run[cut:], is_bare=True))
    elif unit == len(run) - 1:
        yield from _quantities(run[:unit])
    else:
        rest = run[unit + 1 + (texts[unit + 1] == "and") :]
        yield from _added(_quantities(run[:unit]), _cents(rest))


def _added(wholes: Iterator[Sum], cents: list[Sum]) -> Iterator[Sum]:
    return ((a + b, x + y) for a, x in wholes if a % 100 == 0 for b, y in cents)


def _cents(words: Words, is_bare: bool = False) -> list[Sum]:
    """Without a unit before them, "four two" is no 42 cents, though "oh two" is 2."""
    if words and words[-1].word in _CENTS:
        words = words[:-1]
    if texts_of(words) == ["a", "half"]:
        return [(50, 0.0)]
    is_padded = len(words) == 2 and VALUES.get(words[0].word) == 0
    found = [(cents, 0.0 if is_padded else cost) for cents, cost in _wholes(words) if cents < 100]
    return [each for each in found if not (is_bare and each[1])]


def _quantities(words: Words) -> Iterator[Sum]:
    """Such as "forty two", "seven point two nine", "two and a half thousand" and "five grand"."""
    texts = texts_of(words)
    if not texts:
        return
    scale = _MULTIPLES.get(texts[-1], 1)
    body = words[:-1] if scale > 1 else words
    point = next((place for place, each in enumerate(body) if each.word in _POINTS), None)
    if texts_of(body) in (["half", "a"], ["a", "half"]):
        yield 50 * scale, 0.0
    elif texts_of(body[-3:]) == ["and", "a", "half"]:
        yield from (((100 * whole + 50) * scale, cost) for whole, cost in _wholes(body[:-3]))
    elif point is not None:
        for whole, cost in _wholes(body[:point]) if point else [(0, 0.0)]:
            for places in _digit_strings(body[point + 1 :]):
                cents, left = divmod(100 * scale * int(places.value), 10 ** len(places.value))
                if not left:
                    yield 100 * scale * whole + cents, cost + places.cost
    elif texts[-1] in ("grand", "k"):
        yield from ((100 * scale * whole, cost) for whole, cost in _wholes(body))
    else:
        yield from ((100 * whole, cost) for whole, cost in _wholes(words))


def _wholes(words: Words) -> list[tuple[int, float]]:
    texts = texts_of(words)
    if (value := 1 if texts == ["a"] else cardinal(texts)) is not None:
        return [(value, 0.0)]
    return [(int(each.value), each.cost + _GROUPED_COST) for each in _digit_strings(words)[:1]]


def _digit_strings(words: Words) -> list[Parse]:
    if not words or not all(each.word in NUMBER_WORDS for each in words):
        return []
    return [each for each in read_digits(words) if each.value]


def is_complete(parse: Parse) -> bool:
    """ "Forty two dollars" may yet get its cents."""
    return parse.words[-1].word in _CENTS


KIND = Kind("amount", _WORDS, read, is_complete)
