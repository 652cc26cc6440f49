"""`expect=date`: a day, a month and a year that exist."""

import datetime
from collections.abc import Iterator, Sequence

from exemplar_asr.answers.kinds.calendar_words import LINKS, WORDS, Part, runs_of, ways_to_cut
from exemplar_asr.answers.kinds.kind import Calendar, Kind, partial
from exemplar_asr.answers.numerals import VALUES
from exemplar_asr.answers.spoken import Parse, Words

_YEARS = range(1900, 2100)
_YEAR_FIRST_COST = 2.0


def read(words: Words, calendar: Calendar) -> list[Parse]:
    parses = [
        Parse(date.isoformat(), cost, run)
        for run in runs_of(words)
        for parts in ways_to_cut(run, 3)
        for date, cost in _dates(parts, calendar)
    ]
    return parses or partial(words, WORDS)


def _dates(parts: Sequence[Part], calendar: Calendar) -> Iterator[tuple[datetime.date, float]]:
    first, second, third = parts
    # A name or an ordinal shows which part is which. Otherwise `date_order` does.
    if "name" in (first.form, second.form):
        is_day_first = second.form == "name"
    elif (first.form == "ordinal") != (second.form == "ordinal"):
        is_day_first = first.form == "ordinal"
    else:
        is_day_first = calendar.day_first or first.form == "ordinal"
    orders = [(third, *((second, first) if is_day_first else (first, second)), 0.0)]
    if len(first.digits) == 4:
        orders.append((first, second, third, _YEAR_FIRST_COST))
    for year, month, day, cost in orders:
        if year.form in ("name", "ordinal") or day.form == "name" or len(year.digits) == 1:
            continue
        if max(len(month.digits), len(day.digits)) <= 2 and (
            date := _existing(year.digits, month.value, day.value, calendar)
        ):
            yield date, cost + year.cost + month.cost_as_day_or_month + day.cost_as_day_or_month


def _existing(year: str, month: int, day: int, calendar: Calendar) -> datetime.date | None:
    """A year of two digits is the nearest one on the right side of today."""
    today = calendar.today.timetuple()[:3]
    years = [int(year)] if len(year) == 4 else [century + int(year) for century in (1900, 2000)]
    if calendar.future:
        fitting = [each for each in years if (each, month, day) >= today]
    else:
        fitting = [each for each in reversed(years) if (each, month, day) <= today]
    try:
        return datetime.date(fitting[0], month, day) if fitting and fitting[0] in _YEARS else None
    except ValueError:
        return None


def is_complete(parse: Parse) -> bool:
    """ "Nineteen sixty" may go on to "nineteen sixty four", and "May first nineteen" to that."""
    return VALUES.get(parse.words[-1].word, 0) < 19


KIND = Kind("date", WORDS | LINKS, read, is_complete)
