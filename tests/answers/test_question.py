"""Words to values: the forms of each kind, corrections, asides and phrases."""

import pytest

from exemplar_asr.answers.numerals import HESITATIONS, has_further_words
from exemplar_asr.answers.spoken import spoken
from exemplar_asr.errors import UsageError
from exemplar_asr.options import Options
from tests.answers.in_words import readings, value_of

NO_MATCH, TALK = "", None


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("digits", "five three zeros one", "50001"),
        ("digits", "quadruple nine two", "99992"),
        ("digits", "seven not seven", "707"),
        ("digits", "one seven not not", "1700"),
        ("digits", "not not eight oh one", "00801"),
        ("digits", "not not not", TALK),
        ("digits", "treble eights one double sixes", "888166"),
        ("digits", "it's not seven", "7"),
        ("digits", "k h one", "1"),
        ("digits", "four times seven", "7777"),
        ("digits", "i want to speak to someone", TALK),
        ("boolean", "yeah that's right", "yes"),
        ("boolean", "correct", "yes"),
        ("boolean", "no, not that one", "no"),
        ("boolean", "that's not right", "no"),
        ("boolean", "yes, sorry, i mean no", "no"),
        ("boolean", "two", "no"),
        ("boolean", "i don't know", NO_MATCH),
        ("boolean", "yes and no", NO_MATCH),
        ("boolean", "he turned right at the old mill", TALK),
        ("date", "march third nineteen twenty eight", "1928-03-03"),
        ("date", "the ninth of september sixty four", "1964-09-09"),
        ("date", "five twenty six forty five", "1945-05-26"),
        ("date", "may twelve, nineteen eighty", "1980-05-12"),
        ("date", "february twenty ninth two thousand", "2000-02-29"),
        ("date", "february twenty ninth, nineteen ninety", NO_MATCH),
        ("date", "april thirty first, nineteen ninety", NO_MATCH),
        ("date", "march third", NO_MATCH),
        ("expiry", "oh three twenty seven", "2027-03"),
        ("expiry", "thirteen slash twenty seven", NO_MATCH),
        ("amount", "forty two dollars and five cents", "42.05"),
        ("amount", "four hundred twenty five dollars", "425.00"),
        ("amount", "six pounds fourteen", "6.14"),
        ("amount", "two and a half thousand", "2500.00"),
        ("amount", "a dollar", "1.00"),
        ("amount", "forty or fifty", NO_MATCH),
        ("code", "b as in bravo double l five eight", "BLL58"),
        ("code", "i think it's zed double u", "ZW"),
        ("code", "h k i made", NO_MATCH),
        ("code", "h k five eight, cheers", "HK58"),
        ("code", "a man came in to see the doctor", TALK),
    ],
)
def test_each_kind(kind, text, value):
    assert value_of(text, expect=kind) == value


def test_two_dates_in_the_same_words_cost_the_same():
    first, second, *_ = readings("one one one ninety", expect="date")
    assert {first.value, second.value} == {"1990-01-11", "1990-11-01"}
    assert first.cost == pytest.approx(second.cost)


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("five eight seven, sorry, five eight three one", {}, "5831"),
        ("four five six, sorry, seven", {}, NO_MATCH),
        ("four five, no sorry, four six two", {"digits": 3}, "462"),
        ("one two three i mean one two four", {}, "124"),
        ("nine nine scratch that eight eight", {}, "88"),
        ("four five six, start again", {}, NO_MATCH),
        ("four five six, sorry", {}, "456"),
        ("ten dollars, no, twelve dollars", {"expect": "amount"}, "12.00"),
        ("may first, sorry, may second nineteen ninety", {"expect": "date"}, "1990-05-02"),
        ("four, not five", {}, "4"),
        ("not five, four", {}, "4"),
        ("it's not five one it's five two", {}, "52"),
        ("four one, two six, not four one, two seven", {}, "4126"),
        ("i'm not sure, four five", {}, "45"),
        ("ten dollars, not twelve dollars", {"expect": "amount"}, "10.00"),
        ("the first of may nineteen ninety, not the second", {"expect": "date"}, "1990-05-01"),
        ("h k five b, not d", {"expect": "code"}, "HK5B"),
    ],
)
def test_two_tries_are_never_joined(text, options, value):
    assert value_of(text, **options) == value


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("digits", "twelve uh thousand", "12000"),
        ("digits", "twelve, uh, um, thousand and five", "12005"),
        ("digits", "two hundred and uh five", "205"),
        ("digits", "three uh lakh uh forty one", "300041"),
        ("digits", "one double uh five", "155"),
        ("digits", "quadruple um five", "5555"),
        ("digits", "four times uh seven", "7777"),
        ("digits", "eight hundred uh five five five", "800555"),
        ("digits", "five uh a hundred", "5100"),
        ("digits", "two hundred n five", "205"),
        ("digits", "three lakh an forty one", "300041"),
        ("amount", "two hundred n five dollars", "205.00"),
        ("amount", "two hundred uh fifty dollars", "250.00"),
        ("date", "may fifth two uh thousand and uh five", "2005-05-05"),
        ("date", "may fifth two thousand n five", "2005-05-05"),
        ("code", "b double uh five", "B55"),
        ("code", "one hundred n five", "100N5"),
        ("digits", "twelve a thousand and five", "12005"),
        ("digits", "twelve, a thousand", "121000"),
        ("amount", "ten dollars n five cents", "10.05"),
        ("date", "may twenty uh first nineteen ninety", "1990-05-21"),
        ("code", "double uh b five", "BB5"),
        ("code", "b as in uh bravo five", "B5"),
    ],
)
def test_a_hesitation_or_a_slurred_and_does_not_cut_a_number(kind, text, value):
    assert value_of(text, expect=kind) == value


@pytest.mark.parametrize("sound", sorted(HESITATIONS))
@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("amount", "ten us dollars and five cents", "10.05"),
        ("date", "the twenty first of may nineteen ninety", "1990-05-21"),
        ("expiry", "may twenty thirty", "2030-05"),
        ("code", "double b five x ray", "BB5X"),
    ],
)
def test_any_hesitation_may_stand_between_any_two_words(kind, text, value, sound):
    words = text.split()
    for place in range(len(words) + 1):
        assert value_of(" ".join([*words[:place], sound, *words[place:]]), expect=kind) == value


def test_a_hesitation_is_read_as_a_pause():
    paused = [(each.value, each.cost) for each in readings("twenty, four")]
    assert [(each.value, each.cost) for each in readings("twenty uh four")] == paused
    assert {value for value, _ in paused} == {"24", "204"}


def test_a_not_after_a_pause_may_still_be_a_nought():
    assert [each.value for each in readings("nine eight, not five six")] == ["98", "98056"]
    assert [each.value for each in readings("not five, four")] == ["4"]


@pytest.mark.parametrize(
    "text",
    [
        "one moment, four oh seven one",
        "hang on one second, four oh seven one",
        "oh, it's four oh seven one",
        "send it to four oh seven one",
        "four oh seven one, that's the one",
        "four oh extension seven one",
    ],
)
def test_an_aside_adds_nothing(text):
    assert value_of(text) == "4071"


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("agent", "digits", "Agent"),
        ("can i talk to an agent please", "date", "Agent"),
        ("no, agent", "boolean", "Agent"),
        ("four five, start again", "digits", "start again"),
        ("four five, start again, six seven eight", "digits", "678"),
        ("the agent told me that our train came late and nobody knew why", "digits", TALK),
    ],
)
def test_a_phrase_wins_unless_an_answer_follows(text, kind, value):
    assert value_of(text, expect=kind, phrases="Agent, start again") == value


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"expect": "time"}, "expect"),
        ({"expect": "date", "check": "luhn"}, "check"),
        ({"expect": "amount", "digits": 4}, "digits"),
        ({"expect": "date", "passes": 1}, "second pass"),
        ({"phrases": "agent", "passes": 1}, "second pass"),
        ({"phrases": "option 2"}, "numbers in words"),
        ({"date_order": "ymd"}, "date_order"),
        ({"passes": 3}, "passes"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(UsageError, match=cause):
        Options(**options)


def test_the_first_pass_has_no_vote_on_words_that_it_lacks():
    texts = ("five times zero", "six not six", "two lakh", "one hundred and five times", "not six")
    assert [has_further_words(spoken(each)) for each in texts] == [True, True, True, False, False]
