"""Every value, put into words in each way, reads back as itself."""

import datetime
import string

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.answers.in_words import (
    INDIAN,
    cardinal,
    month_name,
    one_by_one,
    ordinal,
    two_places,
    value_of,
    years,
)

quick = settings(max_examples=60, derandomize=True, deadline=None)
TODAY = datetime.date.today()
NATO = """alpha,bravo,charlie,delta,echo,foxtrot,golf,hotel,india,juliet,kilo,lima,mike,november
oscar,papa,quebec,romeo,sierra,tango,uniform,victor,whiskey,x ray,yankee,zulu"""
BY_LETTER = {word[0].upper(): word for word in NATO.replace("\n", ",").split(",")}


def misread(texts, value, **options):
    return {text: read for text in texts if (read := value_of(text, **options)) != value}


def named_days(date):
    name, nth = month_name(date.month), ordinal(date.day)
    ordinals = [f"{name} {nth}", f"{name} the {nth}", f"the {nth} of {name}", f"{nth} {name}"]
    return [*ordinals, f"{name} {cardinal(date.day)}", f"{cardinal(date.day)} {name}"]


@quick
@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2025, 12, 31)))
def test_a_date_with_its_months_name(date):
    texts = [f"{day}, {year}" for day in named_days(date) for year in years(date.year)]
    assert misread(texts, date.isoformat(), expect="date") == {}


@quick
@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2025, 12, 31)), st.booleans())
def test_a_date_in_numbers(date, is_day_first):
    parts = (date.day, date.month) if is_day_first else (date.month, date.day)
    texts = [
        link.join([*map(say, parts), year])
        for say in (cardinal, two_places)
        for link in (", ", " slash ")
        for year in years(date.year)
    ]
    order = "dmy" if is_day_first else "mdy"
    assert misread(texts, date.isoformat(), expect="date", date_order=order) == {}


@quick
@given(st.integers(1, 70 * 365), st.booleans())
def test_a_year_of_two_digits_is_on_the_side_of_today_that_was_asked_for(days, is_future):
    date = TODAY + datetime.timedelta(days // 2 if is_future else -days)
    texts = [f"{day}, {two_places(date.year % 100)}" for day in named_days(date)]
    side = "future" if is_future else "past"
    assert misread(texts, date.isoformat(), expect="date", dates=side) == {}


@quick
@given(st.integers(1, 12), st.integers(TODAY.year - 3, TODAY.year + 15))
def test_an_expiry(month, year):
    months = [month_name(month), f"{month_name(month)} of", two_places(month)]
    months += [f"{cardinal(month)} slash"]
    texts = [f"{said} {end}" for said in months for end in (*years(year), two_places(year % 100))]
    texts += [one_by_one(f"{month:02}{year % 100}")]
    assert misread(texts, f"{year}-{month:02}", expect="expiry") == {}


@quick
@given(st.integers(1, 999) | st.integers(1, 99_999_999), st.integers(0, 99))
def test_an_amount(whole, cents):
    counts = cardinal(whole), cardinal(whole, link="and"), cardinal(whole, INDIAN)
    texts = [f"{count} point {one_by_one(f'{cents:02}')}" for count in counts]
    for count, unit, small in zip(
        counts, ("dollars", "pounds", "rupees"), ("cents", "pence", "paise"), strict=True
    ):
        if cents:
            texts += [f"{count} {unit} {link} {cardinal(cents)} {small}" for link in ("and", "")]
            texts += [f"{count} {unit} {two_places(cents)}"]
        else:
            texts += [count, f"{count} {unit}", f"{count} {unit} only", f"{unit} {count}"]
    assert misread(texts, f"{whole}.{cents:02}", expect="amount") == {}
    assert not cents or value_of(f"{cardinal(cents)} cents", expect="amount") == f"0.{cents:02}"


@quick
@given(st.text(string.ascii_uppercase + string.digits, min_size=2, max_size=8))
def test_a_code(code):
    forms = ("{0}", "{1}", "{0} as in {1},", "{0} for {1},")
    texts = [
        " ".join(
            form.format(each, BY_LETTER[each]) if each.isalpha() else one_by_one(each, "zero")
            for each in code
        )
        for form in forms
    ]
    # The name of the letter O is also a zero, and next to digits the likelier.
    assert misread(texts["O" in code :], code, expect="code") == {}


@quick
@given(st.text(string.digits, min_size=1, max_size=16))
def test_digits_one_by_one(digits):
    texts = [one_by_one(digits, zero) for zero in ("oh", "zero", "nought")]
    assert misread([*texts, texts[0].replace("nine", "niner")], digits) == {}


@quick
@given(st.integers(100_000, 999_999_999))
def test_millions_lakhs_and_crores(value):
    texts = [
        cardinal(value, INDIAN),
        *[cardinal(value), cardinal(value, link="and")] * (value > 1e6),
    ]
    assert misread(texts, str(value)) == {}
