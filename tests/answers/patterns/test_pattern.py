import re
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from stdnum import luhn, verhoeff
from stdnum.us import rtn

from exemplar_asr import Candidates
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.errors import UsageError

QUICK = settings(max_examples=60, derandomize=True, deadline=None)
SHORT = ["".join(each) for length in range(1, 5) for each in product("0127", repeat=length)]
EXPRESSIONS = st.recursive(
    st.sampled_from(["0", "1", "27", r"\d", "[0-2]", "[^1]", "[17]"]),
    lambda inner: (
        st.builds("{}{}".format, inner, inner)
        | st.builds("({}|{})".format, inner, inner)
        | st.builds("(?:{}){}".format, inner, st.sampled_from(["?", "*", "+", "{2}", "{1,3}"]))
    ),
    max_leaves=5,
)


@pytest.mark.parametrize(
    ("digits", "check", "lengths"),
    [
        (6, None, {6}),
        (np.int64(6), None, {6}),
        ("6", None, {6}),
        (" 4 - 6 ", None, {4, 5, 6}),
        ("5,9", None, {5, 9}),
        ({5, 9}, None, {5, 9}),
        ("3,5-6", None, {3, 5, 6}),
        ((4, 6), "Luhn", {4, 5, 6}),
        ("1-3", "luhn", {2, 3}),
        (None, "luhn", set(range(2, 65))),
        (None, "aba", {9}),
    ],
)
def test_parse(digits, check, lengths):
    assert Pattern.parse(digits, check).lengths == lengths


@pytest.mark.parametrize(
    "digits", [0, -1, 65, "", "six", "4-", "6-4", "4-5-6", "9" * 5000, 4.5, True, (4,), ("4", "6")]
)
def test_wrong_lengths_are_refused(digits):
    with pytest.raises(UsageError, match=r"^digits: "):
        Pattern.parse(digits, None)


@pytest.mark.parametrize(("digits", "check"), [(None, "mod97"), (None, True), (1, "luhn")])
def test_wrong_checks_are_refused(digits, check):
    with pytest.raises(UsageError, match="check"):
        Pattern.parse(digits, check)


@pytest.mark.parametrize("number", ["79927398713", "4111111111111111", "378282246310005"])
def test_luhn_passes_published_test_numbers_and_no_single_slip(number):
    pattern = Pattern.parse(None, "luhn")
    for place in range(len(number)):
        slips = [f"{number[:place]}{digit}{number[place + 1 :]}" for digit in range(10)]
        assert list(filter(pattern.fits, slips)) == [number]


@QUICK
@given(
    st.text("0123456789", min_size=1, max_size=20), st.text("0123456789", min_size=8, max_size=8)
)
def test_check_digits_are_those_of_stdnum(body, routing):
    for check, oracle, start in (
        ("luhn", luhn, body),
        ("verhoeff", verhoeff, body),
        ("aba", rtn, routing),
    ):
        numbers = [f"{start}{digit}" for digit in range(10)]
        assert [*map(Pattern.parse(None, check).fits, numbers)] == [*map(oracle.is_valid, numbers)]


@QUICK
@given(EXPRESSIONS)
def test_an_expression_means_what_it_means_to_python(text):
    matching = [digits for digits in SHORT if re.fullmatch(text, digits)]
    assume(matching)
    pattern = Pattern.parse(pattern=text)
    assert list(filter(pattern.fits, SHORT)) == matching
    assert all(pattern.may_begin(digits[:end]) for digits in matching for end in range(5))


@pytest.mark.parametrize(
    "text",
    ["", "[a-z]+", r"\d{3}-\d{4}", "(12", r"(1)\1", "(?=1)1", r"\d*1\d{30}", "(" * 900, "1{99999}"],
)
def test_an_expression_that_is_not_of_digits_or_is_too_large_is_refused(text):
    with pytest.raises(UsageError, match=r"^pattern: "):
        Pattern.parse(pattern=text)


@QUICK
@given(st.sets(st.sampled_from(SHORT), min_size=1))
def test_a_list_knows_its_numbers_and_their_beginnings(listed):
    candidates = Candidates(listed)
    for digits in SHORT[::3]:
        assert (digits in candidates) == (digits in listed)
        assert candidates.begins_with(digits) == any(each.startswith(digits) for each in listed)


def test_a_file_of_candidates_may_have_separators_and_is_read_once(tmp_path):
    (path := tmp_path / "orders.txt").write_text("\ufeff0415\r\n\r\n202-555-0143\r\n")
    listed = Pattern.parse(candidates=path).candidates
    assert (len(listed), "0415" in listed, "2025550143" in listed) == (2, True, True)
    assert Pattern.parse(candidates=path).candidates is listed


@pytest.mark.parametrize("candidates", [[], [415], ["41x"], "no such file", 7])
def test_wrong_candidates_are_refused(candidates):
    with pytest.raises(UsageError, match="candidates"):
        Pattern.parse(candidates=candidates)
