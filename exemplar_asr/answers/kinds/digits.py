"""`expect=digits`: a string of digits, however it is worded."""

from exemplar_asr.answers.kinds.kind import Calendar, Kind
from exemplar_asr.answers.numerals import NUMBER_WORDS, read_digits
from exemplar_asr.answers.spoken import Parse, Words


def read(words: Words, calendar: Calendar) -> list[Parse]:
    if not any(each.word in NUMBER_WORDS for each in words):
        return []
    return [each for each in read_digits(words) if each.value]


KIND = Kind("digits", NUMBER_WORDS, read, has_length=True)
