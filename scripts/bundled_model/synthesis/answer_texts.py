"""The other answers of a phone call, in words, each with the value that it stands for.

A capital letter on its own is that letter's name. Values are drawn evenly, so that the second pass
learns no date, amount or code as likelier than another.
"""

import calendar
import random
import string
from collections.abc import Callable

from synthesis import number_texts as numbers
from synthesis.number_texts import UNITS, Said, cardinal, phrases

MONTHS = [name.lower() for name in calendar.month_name[1:]]
_ORDINALS = """first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth
thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth""".split()
NATO = """alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mike november
oscar papa quebec romeo sierra tango uniform victor whiskey x-ray yankee zulu""".split()
_EXAMPLES = """apple adam boy baker bombay cat charles dog david delhi edward elephant frank
father george girl henry house ice ida john jack king kite larry london mary mother nancy nose ocean
orange peter paul queen robert roger sam sugar tom tiger umbrella uncle victory van william water
xylophone yellow young zebra zoo""".split()
_CURRENCIES = (
    ("dollar", "dollars", "cent", "cents", 0.45),
    ("pound", "pounds", "penny", "pence", 0.27),
    ("rupee", "rupees", "paisa", "paise", 0.18),
    ("euro", "euros", "cent", "cents", 0.1),
)
YES = phrases("""\
yes|yes|yeah|yeah|yep|yup|correct|that's right|that's correct|right|sure|okay|yes please|yes it is
yes that's right|yeah that's it|absolutely|of course|definitely|that is correct|go ahead|I do
yes I do|exactly|that's the one|sounds good|all right|affirmative|certainly|please do|uh huh
yes sir|yes thank you|that's fine|confirm|true|indeed|perfect""")
NO = phrases("""\
no|no|no|nope|nope|nah|wrong|that's wrong|incorrect|no thanks|no thank you|no, not that one
that's not right|that's not correct|no it isn't|no it's not|not really|no way|negative|I don't
no I don't|absolutely not|of course not|definitely not|not at all|no, that's wrong|that's not it
no sir|false|I don't think so|not quite""")
REQUESTS = phrases("""\
agent|agent|agent|operator|representative|start again|start over|help|cancel|repeat|go back
main menu|customer service|I want an agent|speak to an agent please|can I talk to a person|human
advisor|repeat that|say that again|stop|billing|pay my bill|balance|new card|I don't have it
I don't know|supervisor|skip|goodbye|technical support|make a payment|sales|refund|lost card""")
CORRECTIONS = phrases("""\
no|no|sorry|sorry|no sorry|no, sorry|I mean|I mean|scratch that|start again|no wait|oh sorry
sorry I mean|let me start again|actually|I meant|correction|oops|make that|no no|start over""")
ASIDES_BEFORE = phrases("""\
one moment|one moment, it's|one second|hang on one second, it's|just one minute|oh, it's|oh it's
oh, that's|send it to|change it to|set it to|it goes to|transfer to|it's for|the one ending in
the new one is|oh yes,|oh okay,|give me two seconds,|wait a second,|that one is|this one is""")
ASIDES_AFTER = phrases("""\
that's the one|too|that one|I think that's the one|is the one|for now|for me|or so
is the new one""")
_LEAD_INS = {
    "date": phrases("it's|my date of birth is|I was born on|my birthday is|on|that's|um,|uh,"),
    "expiry": phrases("it expires|it's|expiry is|the expiry date is|valid until|expires|um,"),
    "amount": phrases("I'd like to pay|it's|pay|the amount is|I want to pay|just|um,|make it"),
    "code": phrases("it's|the code is|my reference is|the booking is|that's|it's spelled|um,"),
}


def ordinal(day: int) -> str:
    if day <= 20:
        return _ORDINALS[day - 1]
    return "thirtieth" if day == 30 else f"{numbers.TENS[day // 10 - 2]} {_ORDINALS[day % 10 - 1]}"


def two_places(value: int, rng: random.Random) -> str:
    """Such as "oh five" and "forty two"."""
    if value >= 10:
        return cardinal(value, rng)
    zero = rng.choice(("oh", "oh", "zero"))
    return f"{zero} {UNITS[value] if value else zero}"


def one_by_one(digits: str, rng: random.Random) -> str:
    zero = rng.choice(("oh", "zero"))
    return " ".join(UNITS[int(digit)] if digit != "0" else zero for digit in digits)


def year_words(year: int, rng: random.Random, short_share: float = 0.25) -> str:
    if rng.random() < short_share:
        return two_places(year % 100, rng)
    if year >= 2000 and (year < 2010 or rng.random() < 0.3):
        return cardinal(year, rng)
    if rng.random() < 0.06:
        return one_by_one(str(year), rng)
    return f"{cardinal(year // 100, rng)} {two_places(year % 100, rng)}"


def date(rng: random.Random) -> Said:
    """A past date. A month that is a number comes first."""
    year, month = rng.randint(1930, 2024), rng.randint(1, 12)
    day = rng.randint(1, calendar.monthrange(year, month)[1])
    name, nth, years = MONTHS[month - 1], ordinal(day), year_words(year, rng)
    comma = rng.choice(("", ","))
    forms = {
        f"{name} {nth}{comma} {years}": 0.32,
        f"{name} the {nth}{comma} {years}": 0.08,
        f"{name} {cardinal(day, rng)}, {years}": 0.1,
        f"the {nth} of {name}{comma} {years}": 0.16,
        f"{nth} of {name}{comma} {years}": 0.07,
        f"{nth} {name}{comma} {years}": 0.09,
        f"{cardinal(day, rng)} {name}{comma} {years}": 0.04,
        f"{cardinal(month, rng)}{comma} {cardinal(day, rng)}, {years}": 0.07,
        f"{two_places(month, rng)}{comma} {two_places(day, rng)}{comma} {years}": 0.05,
        f"{cardinal(month, rng)} slash {cardinal(day, rng)} slash {years}": 0.02,
    }
    return rng.choices(list(forms), list(forms.values()))[0], f"{year}-{month:02}-{day:02}"


def expiry(rng: random.Random) -> Said:
    year, month = rng.randint(2027, 2039), rng.randint(1, 12)
    years = year_words(year, rng, short_share=0.55)
    forms = {
        f"{MONTHS[month - 1]} {years}": 0.35,
        f"{MONTHS[month - 1]} of {years}": 0.08,
        f"{two_places(month, rng)}{rng.choice(('', ','))} {years}": 0.37,
        f"{two_places(month, rng)} slash {years}": 0.1,
        one_by_one(f"{month:02}{year % 100}", rng): 0.1,
    }
    return rng.choices(list(forms), list(forms.values()))[0], f"{year}-{month:02}"


def amount(rng: random.Random) -> Said:
    ((one, many, small_one, small_many, _),) = rng.choices(
        _CURRENCIES, [each[-1] for each in _CURRENCIES]
    )
    whole = rng.randint(1, rng.choice((20, 99, 99, 999, 9999)))
    cents = rng.randint(1, 99)
    count = cardinal(whole, rng)
    units = f"{count} {one if whole == 1 else many}"
    small = f"{cardinal(cents, rng)} {small_one if cents == 1 else small_many}"
    slang = {"dollar": "bucks", "pound": "quid"}.get(one, f"{many} only")
    forms = {
        (f"{units} and {small}", whole, cents): 0.3,
        (f"{units} {small}", whole, cents): 0.1,
        (f"{units} {two_places(cents, rng)}", whole, cents): 0.13,
        (f"{count} point {one_by_one(f'{cents:02}', rng)}", whole, cents): 0.17,
        (units, whole, 0): 0.17,
        (f"{count} {slang}", whole, 0): 0.05,
        (small, 0, cents): 0.08,
    }
    text, whole, cents = rng.choices(list(forms), list(forms.values()))[0]
    return text, f"{whole}.{cents:02}"


def _letter(letter: str, style: str, rng: random.Random) -> str:
    nato = NATO[ord(letter) - ord("A")].replace("x-ray", "X ray")
    if style == "nato":
        return nato
    name = "zed" if letter == "Z" and rng.random() < 0.4 else letter
    if style == "example":
        words = [nato, *(word for word in _EXAMPLES if word[0] == letter.lower())]
        return f"{name} {rng.choice(('as in', 'as in', 'for', 'for', 'like'))} {rng.choice(words)},"
    return name


def code(rng: random.Random) -> Said:
    style = rng.choices(("plain", "nato", "example"), (0.6, 0.25, 0.15))[0]
    digit_share, parts = rng.choice((0, 0.25, 0.5)), []
    for _ in range(rng.randint(2, 4) if style == "example" else rng.randint(3, 7)):
        if rng.random() < digit_share:
            parts.append(numbers.digits(rng, 1) if rng.random() < 0.8 else numbers.tens(rng, 0))
            continue
        letter = rng.choice(string.ascii_uppercase)
        if style == "plain" and rng.random() < 0.05 and letter != "U":
            parts.append((f"double {letter}", letter * 2))
        else:
            own = "plain" if style == "example" and rng.random() < 0.3 else style
            parts.append((_letter(letter, own, rng), letter))
    gap = rng.choice((" ", " ", ", "))
    text = gap.join(said for said, _ in parts).replace(",,", ",").rstrip(",")
    return text, "".join(value for _, value in parts)


def boolean(rng: random.Random) -> Said:
    return (rng.choice(YES), "yes") if rng.random() < 0.5 else (rng.choice(NO), "no")


def request(rng: random.Random) -> Said:
    text = rng.choice(REQUESTS)
    return text, text


def correction(rng: random.Random) -> Said:
    """A try that breaks off, and the whole number."""
    said, value = numbers.digits(rng, rng.randint(3, 5))
    first = [*said.split()[: rng.randint(0, len(value) - 2)], numbers.digits(rng, 1)[0]]
    return f"{' '.join(first)}, {rng.choice(CORRECTIONS)}{rng.choice(('', ','))} {said}", value


def aside(rng: random.Random) -> Said:
    said, value = numbers.digits(rng, rng.randint(3, 5))
    if rng.random() < 0.65:
        return f"{rng.choice(ASIDES_BEFORE)} {said}", value
    after = rng.choice(ASIDES_AFTER)
    return f"{said}{'' if after == 'too' else ','} {after}", value


# Each kind of text: how it is made, and the value of `expect` that reads it.
KINDS: dict[str, tuple[Callable[[random.Random], Said], str]] = {
    "boolean": (boolean, "boolean"),
    "date": (date, "date"),
    "expiry": (expiry, "expiry"),
    "amount": (amount, "amount"),
    "code": (code, "code"),
    "request": (request, "phrase"),
    "correction": (correction, "digits"),
    "aside": (aside, "digits"),
}


def in_context(kind: str, rng: random.Random) -> str:
    """An answer of the kind, sometimes with words around it."""
    text = KINDS[kind][0](rng)[0]
    if kind in _LEAD_INS and rng.random() < 0.18:
        text = f"{rng.choice(_LEAD_INS[kind])} {text}"
    if kind in _LEAD_INS and rng.random() < 0.05:
        text += f", {rng.choice(CORRECTIONS)}, {KINDS[kind][0](rng)[0]}"
    return text
