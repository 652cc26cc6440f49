"""`expect=boolean`: yes or no."""

from exemplar_asr.answers.asides import FILLERS
from exemplar_asr.answers.kinds.kind import Calendar, Kind
from exemplar_asr.answers.spoken import Parse, Words, phrase_length, phrase_list, texts_of, word_set

_OUTRIGHT = {
    "yes": phrase_list("yes, yeah, yep, yup, yah, aye, affirmative, uh huh, mm hmm"),
    "no": phrase_list("no, nope, nah, negative, uh uh"),
}
# These are common in other talk, so they count only in a short answer. "Not" turns one around.
_AGREEING = phrase_list(
    """correct, right, true, absolutely, definitely, certainly, exactly, indeed, of course, confirm,
    confirmed, perfect, go ahead, please do, sounds good, i do, i am, it is, i did, i have,
    i would, i agree, agreed, i think so, that's it, that's the one, that's me"""
)
_DISAGREEING = phrase_list(
    """wrong, incorrect, false, never, not really, not at all, not quite, not that one, not yet,
    not now, i don't, i do not, i didn't, i'm not, i am not, it isn't, it's not, it is not,
    that's not it, i don't think so"""
)
# These also begin any sentence, so they give way to whatever else is said.
_MILD = phrase_list("okay, ok, sure, all right, alright, fine, good")
_UNDECIDED = phrase_list(
    """i don't know, i do not know, not sure, i'm not sure, i am not sure, no idea, no one, maybe,
    perhaps, no problem, i don't understand, i don't remember, i didn't hear, i didn't catch,
    i didn't understand, i didn't get, yes and no, yes or no"""
)
_NEGATIONS = word_set("not isn't wasn't")
_CORRECTING = word_set("sorry mean meant actually wait")
_KEYS = {"one": "yes", "two": "no"}
_TABLES = (
    (_UNDECIDED, "", 3),
    (_OUTRIGHT["yes"], "yes", 2),
    (_OUTRIGHT["no"], "no", 2),
    (_AGREEING, "yes", 1),
    (_DISAGREEING, "no", 1),
    (_MILD, "yes", 0),
)
_WORDS = frozenset(word for table, _, _ in _TABLES[1:] for each in table for word in each)
_OPPOSITE = {"yes": "no", "no": "yes", "": ""}
# "Yes" and "no" may be followed by a sentence, but not stand far into one.
_MOST_WORDS_BEFORE, _MOST_TALK = 1, 1


def read(words: Words, calendar: Calendar) -> list[Parse]:
    texts = texts_of(words)
    if len(texts) == 1 and texts[0] in _KEYS:
        return [Parse(_KEYS[texts[0]], words=words)]
    votes: list[tuple[int, str, int]] = []  # Its strength, its value, and the talk before it.
    place = talk = 0
    while place < len(texts):
        length, value, strength = max(
            ((phrase_length(texts, place, table), vote, rank) for table, vote, rank in _TABLES),
            key=lambda found: found[0],
        )
        if length:
            around = (texts[place - 1] if place else "", *texts[place + length :][:1])
            is_negated = strength < 2 and not _NEGATIONS.isdisjoint(around)
            votes.append(
                (max(strength, is_negated), _OPPOSITE[value] if is_negated else value, talk)
            )
        elif texts[place] in _CORRECTING and any(
            phrase_length(texts, later, table)
            for table, _, _ in _TABLES[1:3]
            for later in range(place, len(texts))
        ):
            votes = []
        else:
            talk += texts[place] not in FILLERS and texts[place] not in (*_NEGATIONS, "oh")
        place += length or 1
    counted = [
        (strength, value)
        for strength, value, before in votes
        if (before <= _MOST_WORDS_BEFORE if strength >= 2 else talk <= _MOST_TALK * strength)
    ]
    values = {value for strength, value in counted if strength} or {v for _, v in counted}
    if len(values) != 1 or values == {""}:
        return [Parse("", words=words, role="partial")] if counted else []
    return [Parse(values.pop(), words=words)]


KIND = Kind("boolean", _WORDS | _NEGATIONS, read, lambda parse: True, has_corrections=False)
