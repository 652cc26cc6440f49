"""Check digits. Each function says whether a whole string of numerals passes."""

from collections.abc import Callable
from typing import NamedTuple


def luhn(digits: str) -> bool:
    """Every second digit from the end is doubled, and the sum of all the figures ends in 0."""
    doubled = (sum(divmod(2 * int(digit), 10)) for digit in digits[-2::-2])
    return (sum(doubled) + sum(map(int, digits[::-2]))) % 10 == 0


def verhoeff(digits: str) -> bool:
    """The digits, each permuted once for each place from the end, multiply to the identity of the
    pentagon's symmetries. 0 to 4 are its rotations and 5 to 9 its reflections."""
    product = 0
    for place, digit in enumerate(map(int, reversed(digits))):
        for _ in range(place % 8):
            digit = (1, 5, 7, 6, 2, 8, 3, 0, 9, 4)[digit]
        turn = (product + digit if product < 5 else product - digit) % 5
        product = turn + 5 * ((product < 5) != (digit < 5))
    return product == 0


def aba(digits: str) -> bool:
    """A US routing number: nine digits whose sum, weighted 3, 7, 1 in turn, ends in 0."""
    total = sum(int(digit) * (3, 7, 1)[place % 3] for place, digit in enumerate(digits))
    return len(digits) == 9 and total % 10 == 0


class Check(NamedTuple):
    passes: Callable[[str], bool]
    title: str
    lengths: range


# The longest number that a pattern may ask for: the search grows with it, and a request chooses it.
MAX_DIGITS = 64
CHECKS = {
    "luhn": Check(luhn, "Luhn", range(2, MAX_DIGITS + 1)),
    "verhoeff": Check(verhoeff, "Verhoeff", range(2, MAX_DIGITS + 1)),
    "aba": Check(aba, "ABA", range(9, 10)),
}
