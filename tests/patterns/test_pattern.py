import numpy as np
import pytest

from exemplar_asr.patterns.pattern import Pattern
from exemplar_asr.errors import UsageError


@pytest.mark.parametrize(
    ("digits", "check", "pattern"),
    [
        (None, None, None),
        (6, None, Pattern(6, 6)),
        (np.int64(6), None, Pattern(6, 6)),
        ("6", None, Pattern(6, 6)),
        (" 4 - 6 ", None, Pattern(4, 6)),
        ((4, 6), "Luhn", Pattern(4, 6, "luhn")),
        ("1-3", "luhn", Pattern(2, 3, "luhn")),
        (None, "luhn", Pattern(2, None, "luhn")),
    ],
)
def test_parse(digits, check, pattern):
    assert Pattern.parse(digits, check) == pattern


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
