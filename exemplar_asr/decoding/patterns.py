"""What the caller knows about the digit string: its length and its check digit."""

import operator
import re
from dataclasses import dataclass

from exemplar_asr.errors import UsageError
from exemplar_asr.vocabulary.inventory import Inventory

CHECKS = ("luhn",)
# The search grows with the length, and a request chooses it.
MAX_DIGITS = 64

_LENGTHS = re.compile(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?")


def digits_only(vocabulary: str | None, inventory: Inventory) -> bool:
    """Whether the option `vocabulary` keeps the search to the digit words."""
    name = vocabulary.strip().lower() if isinstance(vocabulary, str) else vocabulary
    if name not in (None, "numbers", "digits"):
        raise UsageError(f"vocabulary: {vocabulary!r} is unknown; use numbers or digits")
    if name == "numbers" and len(inventory.entries) == len(inventory.words):
        raise UsageError("vocabulary: this model knows only the digit words; use digits")
    return name == "digits"


def luhn_term(digit: int, doubled: bool) -> int:
    """What a digit adds to the Luhn sum, in which every second digit from the end is doubled."""
    return sum(divmod(2 * digit, 10)) if doubled else digit


@dataclass(frozen=True)
class Pattern:
    """Strings of `shortest` to `longest` digits (None: no limit) that pass `check`."""

    shortest: int
    longest: int | None
    check: str | None = None

    @classmethod
    def parse(
        cls, digits: int | str | tuple[int, int] | None, check: str | None
    ) -> "Pattern | None":
        """Read `6`, `"4-6"` or `(4, 6)`, and `"luhn"`. None where nothing is asked for."""
        if check is not None:
            if not isinstance(check, str) or check.lower() not in CHECKS:
                raise UsageError(f"check: {check!r} is unknown; use {' or '.join(CHECKS)}")
            check = check.lower()
        if digits is None:
            # A check digit needs another digit to check.
            return cls(2, None, check) if check else None
        shortest, longest = _lengths(digits)
        if shortest > longest:
            raise UsageError(f"digits: {digits!r} runs backwards; use {longest}-{shortest}")
        if shortest < 1 or longest > MAX_DIGITS:
            raise UsageError(f"digits: {digits!r} is out of range; use 1 to {MAX_DIGITS}")
        if check and longest < 2:
            raise UsageError(f"digits: {digits!r} leaves no room for a check digit; use 2 or more")
        return cls(max(shortest, 2) if check else shortest, longest, check)

    def may_begin(self, prefix: str) -> bool:
        """False only if no string of the pattern begins so."""
        return self.longest is None or len(prefix) <= self.longest

    def fits(self, digits: str) -> bool:
        """Whether a string of numerals is one of the pattern's."""
        if len(digits) < self.shortest or len(digits) > (self.longest or len(digits)):
            return False
        if self.check is None:
            return True
        terms = (luhn_term(int(digit), place % 2 == 1) for place, digit in enumerate(digits[::-1]))
        return sum(terms) % 10 == 0


def _lengths(digits: int | str | tuple[int, int]) -> tuple[int, int]:
    wrong = UsageError(f"digits: {digits!r} is not a length; use a number (6) or a range (4-6)")
    if isinstance(digits, str):
        match = _LENGTHS.fullmatch(digits)
        if match is None:
            raise wrong
        return int(match[1]), int(match[2] or match[1])
    ends = digits if isinstance(digits, tuple | list) else (digits, digits)
    if len(ends) != 2 or any(isinstance(end, bool) for end in ends):
        raise wrong
    try:
        return operator.index(ends[0]), operator.index(ends[1])
    except TypeError:
        raise wrong from None
