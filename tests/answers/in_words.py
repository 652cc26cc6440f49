"""Values put into words in each way that callers do: the oracle for reading them back."""

import calendar

from exemplar_asr.answers.spoken import spoken
from exemplar_asr.options import Options

SMALL = """zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen
fifteen sixteen seventeen eighteen nineteen""".split()  # noqa: SIM905
TENS = [None, None, "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"]
WESTERN = (("million", 10**6), ("thousand", 1000), ("hundred", 100))
INDIAN = (("crore", 10**7), ("lakh", 10**5), ("thousand", 1000), ("hundred", 100))
_IRREGULAR = {"one": "first", "two": "second", "three": "third", "five": "fifth"}
_IRREGULAR |= {"eight": "eighth", "nine": "ninth", "twelve": "twelfth"}


def cardinal(value, scales=WESTERN, link=""):
    """`link` is the British "and"."""
    for name, size in scales:
        if value >= size:
            head, rest = divmod(value, size)
            joint = link if rest < 100 else ""
            tail = f" {joint} {cardinal(rest, scales, link)}" if rest else ""
            return f"{cardinal(head, scales, link)} {name}{tail}"
    if value < 20:
        return SMALL[value]
    return TENS[value // 10] + (f" {SMALL[value % 10]}" if value % 10 else "")


def ordinal(value):
    *first, last = cardinal(value).split()
    return " ".join([*first, _IRREGULAR.get(last) or f"{last}th".replace("yth", "ieth")])


def one_by_one(digits, zero="oh"):
    return " ".join(zero if digit == "0" else SMALL[int(digit)] for digit in digits)


def two_places(value):
    return cardinal(value) if value > 9 else one_by_one(f"{value:02}")


def month_name(month):
    return calendar.month_name[month].lower()


def years(year):
    """Each way to say all four digits."""
    century, rest = divmod(year, 100)
    in_pairs = f"{cardinal(century)} {two_places(rest) if rest else 'hundred'}"
    as_a_count = [cardinal(year), cardinal(year, link="and")] * (year >= 2000)
    return [*[in_pairs] * (year != 2000), one_by_one(str(year)), *as_a_count]


def readings(text, **options):
    return Options(**options).question().read(spoken(text))


def value_of(text, **options):
    """The likeliest reading if it is an answer, "" if it is not whole, and None if it is talk."""
    best = next(iter(readings(text, **options)), None)
    return best and ("" if best.role == "partial" else best.value)
