"""All that is known about the value, as one test of strings and of their prefixes."""

import operator
import re
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from exemplar_asr.answers.patterns.alphabets import ALPHABETS
from exemplar_asr.answers.patterns.candidates import Candidates, CandidateSource, compiled
from exemplar_asr.answers.patterns.checks import CHECKS, MAX_DIGITS
from exemplar_asr.answers.patterns.expressions import Expression, compile_expression
from exemplar_asr.errors import UsageError

Lengths = int | str | tuple[int, int] | set[int] | frozenset[int]

_LENGTHS = re.compile(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?")


@dataclass(frozen=True)
class Pattern:
    """Strings that have one of `lengths`, pass `check`, match `expression` and are listed.

    `asked` has the lengths that were asked for by themselves, if any were.
    """

    lengths: frozenset[int]
    asked: frozenset[int] | None = None
    check: str | None = None
    expression: Expression | None = None
    candidates: Candidates | None = None
    expect: str = "digits"

    @classmethod
    def parse(
        cls,
        digits: Lengths | None = None,
        check: str | None = None,
        pattern: str | re.Pattern[str] | None = None,
        candidates: CandidateSource | None = None,
        expect: str = "digits",
    ) -> "Pattern | None":
        """From the options of these names. None where nothing is asked for."""
        if digits is None and check is None and pattern is None and candidates is None:
            return None
        if check is not None and expect != "digits":
            raise UsageError(f"check: it is for digits, not for expect={expect}; leave it out")
        if digits is not None and expect not in ("digits", "code"):
            raise UsageError(
                f"digits: it is for digits and codes, not for expect={expect}; leave it out"
            )
        asked = None if digits is None else _lengths(digits)
        lengths = asked or frozenset(range(1, MAX_DIGITS + 1))
        if check is not None:
            if not isinstance(check, str) or (check := check.strip().lower()) not in CHECKS:
                raise UsageError(f"check: {check!r} is unknown; use one of {', '.join(CHECKS)}")
            if not (lengths := lengths.intersection(CHECKS[check].lengths)):
                needed = _described(frozenset(CHECKS[check].lengths))
                raise UsageError(f"digits: {digits!r} cannot pass that check; it needs {needed}")
        expression = None
        if pattern is not None:
            text = getattr(pattern, "pattern", pattern)
            if not isinstance(text, str):
                raise UsageError(rf"pattern: {pattern!r} is not text; write one such as \d{{5}}")
            expression = compile_expression(text, expect)
            if not (lengths := lengths & expression.lengths()):
                raise UsageError(
                    f"pattern: it matches no number of {_described(asked or lengths)}"
                    f"{' that can pass the check' if check else ''}; correct one of them"
                )
        listed = None if candidates is None else compiled(candidates, expect)
        if listed is not None and not (lengths := lengths & listed.lengths):
            raise UsageError("candidates: none has a length that fits the other options")
        return cls(lengths, asked, check, expression, listed, expect)

    @property
    def longest(self) -> int:
        return max(self.lengths)

    def fits(self, digits: str) -> bool:
        return len(digits) in self.lengths and self.objection(digits) is None

    def may_begin(self, prefix: str) -> bool:
        """False only if no string that fits begins so."""
        return (
            len(prefix) <= self.longest
            and (self.candidates is None or self.candidates.begins_with(prefix))
            and (self.expression is None or self.expression.state_after(prefix) is not None)
        )

    def may_grow(self, digits: str) -> bool:
        """False only if no string that fits begins so and is longer."""
        return any(self.may_begin(digits + digit) for digit in ALPHABETS[self.expect].symbols)

    def objection(self, digits: str) -> str | None:
        """Why a string does not fit, to follow "which"; None if it does."""
        if self.asked is not None and len(digits) not in self.asked:
            unit = "digit" if self.expect == "digits" else "character"
            return f"is not {_described(self.asked).replace('digit', unit)}"
        expression, check = self.expression, CHECKS.get(self.check or "")
        if expression is not None and expression.state_after(digits) not in expression.accepting:
            return f"does not match {expression.text}"
        if check is not None and not (len(digits) in check.lengths and check.passes(digits)):
            return f"fails the {check.title} check"
        if self.candidates is not None and digits not in self.candidates:
            return "is not among the candidates"
        return None if len(digits) in self.lengths else f"is not {_described(self.lengths)}"


def _lengths(digits: Any) -> frozenset[int]:
    wrong = UsageError(
        f"digits: {digits!r:.40} is not a length; use a number (6), a range (4-6) or a choice (5,9)"
    )
    if isinstance(digits, str):
        matches = [_LENGTHS.fullmatch(part) for part in digits.split(",")]
        ranges: list[Any] = [(int(m[1]), int(m[2] or m[1])) if m else () for m in matches]
    elif isinstance(digits, set | frozenset):
        ranges = [(length, length) for length in digits] or [()]
    else:
        ranges = [digits if isinstance(digits, tuple | list) else (digits, digits)]
    lengths: set[int] = set()
    for ends in ranges:
        if len(ends) != 2 or any(isinstance(end, bool) for end in ends):
            raise wrong
        try:
            shortest, longest = map(operator.index, ends)
        except TypeError:
            raise wrong from None
        if shortest > longest:
            raise UsageError(f"digits: {digits!r:.40} runs backwards; use {longest}-{shortest}")
        if shortest < 1 or longest > MAX_DIGITS:
            raise UsageError(f"digits: {digits!r:.40} is out of range; use 1 to {MAX_DIGITS}")
        lengths.update(range(shortest, longest + 1))
    return frozenset(lengths)


def _described(lengths: frozenset[int]) -> str:
    """Such as "4 to 6 digits" or "5 or 9 digits"."""
    ordered = enumerate(sorted(lengths or (1, MAX_DIGITS)))
    runs = [[n for _, n in run] for _, run in groupby(ordered, lambda pair: pair[1] - pair[0])]
    words = " or ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return "1 digit" if words == "1" else f"{words} digits"
