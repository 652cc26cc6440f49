"""`expect=expiry`: a card's month and year."""

from exemplar_asr.answers.asides import count_talk
from exemplar_asr.answers.kinds.calendar_words import LINKS, WORDS, runs_of, ways_to_cut
from exemplar_asr.answers.kinds.date import is_complete
from exemplar_asr.answers.kinds.kind import Calendar, Kind, partial
from exemplar_asr.answers.spoken import Parse, Words, word_set

# A card that has run out is still an answer: the caller should be told so, not asked again.
_YEARS_BACK, _YEARS_AHEAD = 10, 25
_CONTEXT = word_set("expires expiry expiration expire date valid until through till card ends end")
# Two numbers in a sentence are seldom a month and a year.
_MOST_TALK = 3


def read(words: Words, calendar: Calendar) -> list[Parse]:
    parses, now = [], calendar.today.year
    is_a_sentence = count_talk(words, WORDS | LINKS | _CONTEXT) > _MOST_TALK
    for run in runs_of(words):
        for month, year in ways_to_cut(run, 2):
            whole = year.value + 2000 * (len(year.digits) == 2)
            if (
                len(month.digits) <= 2
                and 1 <= month.value <= 12
                and year.form not in ("name", "ordinal")
                and now - _YEARS_BACK <= whole <= now + _YEARS_AHEAD
                and (month.form == "name" or not is_a_sentence)
            ):
                cost = month.cost_as_day_or_month + year.cost
                parses.append(Parse(f"{whole}-{month.value:02}", cost, run))
    return parses or partial(words, WORDS)


KIND = Kind("expiry", WORDS | LINKS, read, is_complete)
