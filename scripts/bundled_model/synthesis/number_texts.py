"""What synthetic voices say: numbers in every wording, the phrases around them, and plain talk."""

import random
from collections.abc import Callable, Sequence

UNITS = "zero one two three four five six seven eight nine".split()
TEENS = "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen".split()
TENS = "twenty thirty forty fifty sixty seventy eighty ninety".split()

# Words as they are said, and the digits that they stand for.
Said = tuple[str, str]


def phrases(text: str) -> list[str]:
    return text.replace("\n", "|").split("|")


CALL_PHRASES = phrases("""\
my number is|my pin is|thanks|thank you|please|yes|no|okay|hello|hi there|goodbye|sorry|um|uh
let me see|hold on|just a moment|one moment please|hang on one second|I think so|is that right
did you get that|that's all|wait|say that again|good morning|I don't know|I need some help
operator|customer service|sure|thanks very much|cheers|bye|all right|yeah|well|oh I see|oh no
oh sorry|oh okay|oh hang on|oh dear|no one told me|a double espresso|let me double check
what for|me too|I want to talk to an agent|I need to find it|what's it for|for what
I'd like to pay|not today|fine|I ate already|it's too late|we won|go to the menu|for my wife
I forgot|no idea|nope|hmm|mm hmm|uh huh|please enter your account number
please say your phone number after the tone|your call is important|thank you for calling
to speak to someone please hold|can you hear me|I can't find my card|never mind|representative
main menu|go back|repeat that|cancel|it's not there|where is it|that's mine|so|right""")
LEAD_INS = phrases("""\
my number is|the number is|my pin is|the code is|it's|it's|it's|it is|that's|that was|area code
area code|my card number is|order number|my account number is|my phone number is|it ends in
number|you can call me on|you can reach me at|extension|the last digits are|yes it's|okay
okay it's|I said|the reference is|my zip code is|zip code|no it's|please dial|the answer is
I think it's|um|um,|uh|uh,|room|we are at|and then|try|the password is|sure,|yeah|yes,
let me see,|that would be|press|plus""")
SIGN_OFFS = phrases("""\
thanks|thanks|thank you|please|I think|goodbye|okay|that's it|right|bye|I believe|pound|hash""")
BREAKS = phrases(
    " dash | dash |, dash | hyphen | slash |, and then |, um, | um |, uh, | uh |, er, "
)
# Words that differ from a number word by a sound or two.
NEAR_WORDS = """
hero zone nero sarah want once run wan when none fun done tune tooth true do who free through thread
the these floor more door form fourth fall fine fire hive live file find sick sticks fix mix sex
seeks heaven several seventh kevin severe hate late eighth wait aid eat mine line nice night name go
so no low tin then tent pen tell elevator eleanor lemon shelf twelfth plenty twin dirty thirsty
thursday thirteenth sporty naughty fortune forte nifty filthy fifth city sixth safety lady katie
haiti mighty ninth nightly routine canteen between teen team hundreds hunted hungry housing
thousands trouble bubble dublin trip ripple simple people party pretty duty
""".split()


def digits(rng: random.Random, count: int = 0) -> Said:
    """Digit words alone. Repeated ones run together, and are the most easily heard as one."""
    values = [rng.randrange(10)]
    for _ in range((count or rng.randint(2, 4)) - 1):
        values.append(values[-1] if rng.random() < 0.15 else rng.randrange(10))
    zero = rng.choice(("zero", "oh"))
    return " ".join(UNITS[v] if v else zero for v in values), "".join(map(str, values))


def run_of_one_digit(rng: random.Random) -> Said:
    """One digit three to seven times, which a decoder easily miscounts."""
    parts = [digits(rng, 1)] * rng.randint(3, 7)
    parts.insert(rng.choice((0, len(parts))), digits(rng, rng.randint(1, 2)))
    return joined(*parts)


def long_string(rng: random.Random) -> Said:
    """Such as a phone number, in one breath."""
    return digits(rng, rng.randint(6, 10))


def teen(rng: random.Random) -> Said:
    value = rng.randrange(10)
    return TEENS[value], str(10 + value)


def tens(rng: random.Random, round_share: float = 0.3) -> Said:
    high, low = rng.randint(2, 9), 0 if rng.random() < round_share else rng.randint(1, 9)
    return TENS[high - 2] + (f" {UNITS[low]}" if low else ""), f"{high}{low}"


def pair(rng: random.Random, round_share: float = 0.3) -> Said:
    return teen(rng) if rng.random() < 0.36 else tens(rng, round_share)


def unit(rng: random.Random) -> Said:
    value = rng.randint(1, 9)
    return UNITS[value], str(value)


def pairs(rng: random.Random) -> Said:
    """Such as "one sixteen", "twelve oh six" and "forty one fifteen"."""
    last = unit(rng)
    return rng.choice(
        (
            pair(rng),
            joined(unit(rng), pair(rng)),
            joined(pair(rng), pair(rng)),
            joined(pair(rng), pair(rng)),
            joined(pair(rng), ("oh", "0"), last),
        )
    )


def repeated(rng: random.Random, word: str = "") -> Said:
    word = word or rng.choice(("double", "double", "triple"))
    said, value = digits(rng, 1)
    parts = [(f"{word} {said}", value * {"double": 2, "triple": 3, "treble": 3}.get(word, 4))]
    parts += [digits(rng, 1) for _ in range(rng.randint(0, 3))]
    rng.shuffle(parts)
    return joined(*parts)


def hundreds(rng: random.Random) -> Said:
    head = rng.choice((unit(rng), unit(rng), unit(rng), ("a", "1"), pair(rng, 0)))
    return _scaled(rng, head, "hundred", 2, rng.choice((pair(rng), pair(rng), unit(rng))))


def thousands(rng: random.Random) -> Said:
    head = rng.choice((unit(rng), unit(rng), unit(rng), ("a", "1"), pair(rng)))
    inner = _scaled(rng, unit(rng), "hundred", 2, pair(rng))
    return _scaled(rng, head, "thousand", 3, rng.choice((inner, pair(rng), unit(rng))))


def _scaled(rng: random.Random, head: Said, word: str, places: int, rest: Said) -> Said:
    if rng.random() < 0.45:
        return f"{head[0]} {word}", head[1] + "0" * places
    link = " and" if len(rest[1]) < 3 and rng.random() < 0.55 else ""
    return f"{head[0]} {word}{link} {rest[0]}", head[1] + rest[1].zfill(places)


def joined(*parts: Said) -> Said:
    return " ".join(said for said, _ in parts), "".join(value for _, value in parts)


def with_nought(rng: random.Random) -> Said:
    """The British "nought", or the radio's "niner"."""
    parts = [digits(rng, 1) for _ in range(rng.randint(2, 4))]
    special = rng.choice((("nought", "0"), ("nought", "0"), ("niner", "9")))
    for _ in range(rng.choice((1, 1, 2))):
        parts.insert(rng.randint(0, len(parts)), special)
    return joined(*parts)


def counted_run(rng: random.Random) -> Said:
    """Such as "five, three zeros, one" and "four times seven"."""
    count, value = rng.randint(2, 6), rng.choice((0, 0, 0, *range(10)))
    plural = {6: "sixes"}.get(value, f"{UNITS[value]}s")
    said = f"{UNITS[count]} {plural if rng.random() < 0.85 else f'times {UNITS[value]}'}"
    parts = [(said, str(value) * count), digits(rng, rng.randint(1, 2))]
    rng.shuffle(parts)
    if rng.random() < 0.4:
        parts.append(digits(rng, 1))
    return ", ".join(text for text, _ in parts), "".join(each for _, each in parts)


def cardinal(value: int, rng: random.Random, indian: bool = False) -> str:
    """A whole number in words, with or without its "and"."""
    link = rng.choice(("", " and"))
    scales = [(10**7, "crore"), (10**5, "lakh")] if indian else [(10**6, "million")]

    def say(value: int) -> str:
        for size, name in (*scales, (1000, "thousand"), (100, "hundred")):
            if value >= size:
                rest = value % size
                tail = f"{link if rest < 100 else ''} {say(rest)}" if rest else ""
                return f"{say(value // size)} {name}{tail}"
        if value < 20:
            return (UNITS + TEENS)[value]
        return TENS[value // 10 - 2] + (f" {UNITS[value % 10]}" if value % 10 else "")

    return say(value)


def large(rng: random.Random, indian: bool = False) -> Said:
    """Millions, or lakhs and crores. Most such numbers are round."""
    size = rng.choice((10**5, 10**5, 10**5, 10**7)) if indian else 10**6
    value = rng.choice((rng.randint(1, 9), rng.randint(1, 99))) * size
    value += rng.choice((0, 1000 * rng.randint(1, 99), rng.randint(1, 99), 100 * rng.randint(1, 9)))
    return cardinal(value, rng, indian), str(value)


def dashed(rng: random.Random) -> Said:
    first, second = (rng.choice((digits, pairs))(rng) for _ in range(2))
    return f"{first[0]} dash {second[0]}", first[1] + second[1]


def hesitant(rng: random.Random) -> Said:
    first, second = digits(rng, 3), digits(rng, 4)
    return f"{first[0]}, {rng.choice(('um', 'uh'))}, {second[0]}", first[1] + second[1]


def in_a_phrase(rng: random.Random) -> Said:
    said, value = digits(rng, rng.randint(3, 6))
    return f"{rng.choice(LEAD_INS)} {said}, {rng.choice(SIGN_OFFS)}", value


WORDINGS: dict[str, Callable[[random.Random], Said]] = {
    "digits": lambda rng: digits(rng, rng.randint(3, 7)),
    "pairs": pairs,
    "double": lambda rng: repeated(rng, "double"),
    "triple": lambda rng: repeated(rng, "triple"),
    "hundred": hundreds,
    "thousand": thousands,
    "dash": dashed,
    "hesitation": hesitant,
    "phrase": in_a_phrase,
    "run": run_of_one_digit,
    "nought": with_nought,
    "quadruple": lambda rng: repeated(rng, rng.choice(("quadruple", "quadruple", "treble"))),
    "counted": counted_run,
    "million": large,
    "lakh": lambda rng: large(rng, indian=True),
}


def answer(rng: random.Random) -> str:
    """One to three groups in any wording, often within a phrase."""
    makers = (long_string, digits, pairs, repeated, hundreds, thousands)
    shares, text = (0.2, 0.2, 0.3, 0.09, 0.11, 0.1), ""
    for make in rng.choices(makers, shares, k=rng.choice((1, 1, 2, 2, 3))):
        gap = rng.choice(BREAKS) if rng.random() < 0.33 else rng.choice((" ", ", ", ", "))
        text += (gap if text else "") + make(rng)[0]
    if rng.random() < 0.35:
        text = f"{rng.choice(LEAD_INS)} {text}"
    if rng.random() < 0.4:
        text += rng.choice((" ", ", ")) + rng.choice(SIGN_OFFS)
    return text


def halting_answer(rng: random.Random) -> str:
    """Short groups with filled pauses, which are most easily taken for "oh", "eight" or "one"."""
    text = ""
    for _ in range(2):
        filler = rng.choice(("uh", "uh", "uh", "ah", "ah", "um", "um", "er"))
        before, after = rng.choice(((", ", ", "), (", ", ", "), (", ", " "), (" ", ", ")))
        text += rng.choice((digits(rng, rng.randint(1, 3)), pair(rng)))[0] + before + filler + after
    return text + digits(rng, rng.randint(1, 2))[0]


def talk(rng: random.Random, sentences: Sequence[str]) -> str:
    """Speech with no number in it. `sentences` are more to choose from."""
    kind = rng.random()
    if kind < 0.5:
        return rng.choice(CALL_PHRASES)
    if kind < 0.75 or not sentences:
        return rng.choice((" ", ", ")).join(rng.choices(NEAR_WORDS, k=rng.randint(1, 4)))
    return rng.choice(sentences)
