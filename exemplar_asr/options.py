"""The options of recognition, which have the same names in every interface."""

import re
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from exemplar_asr.errors import UsageError
from exemplar_asr.patterns.candidates import CandidateSource
from exemplar_asr.patterns.pattern import Lengths, Pattern
from exemplar_asr.transcript import Transcript
from exemplar_asr.vocabulary.inventory import Inventory


@dataclass(frozen=True, eq=False)
class Options:
    """`Recognizer.transcribe` describes each. Wrong ones raise UsageError at once."""

    digits: Lengths | None = None
    check: str | None = None
    pattern: str | re.Pattern[str] | None = None
    candidates: CandidateSource | None = None
    min_confidence: float | None = None
    vocabulary: str | None = None
    keypad: bool | None = None

    def __post_init__(self) -> None:
        _ = self.expected
        least = self.min_confidence
        if least is not None and not (hasattr(least, "__float__") and 0 <= least <= 1):
            raise UsageError(f"min_confidence: {least!r} is not a chance; use a number from 0 to 1")
        if self._vocabulary not in (None, "numbers", "digits"):
            raise UsageError(f"vocabulary: {self.vocabulary!r} is unknown; use numbers or digits")

    def __getstate__(self) -> dict[str, Any]:
        # A worker reads a file of candidates itself, once, and is not sent them with every task.
        return {name: getattr(self, name) for name in OPTION_NAMES}

    @cached_property
    def expected(self) -> Pattern | None:
        """What the answer must fit."""
        return Pattern.parse(self.digits, self.check, self.pattern, self.candidates)

    @property
    def _vocabulary(self) -> object:
        name = self.vocabulary
        return name.strip().lower() if isinstance(name, str) else name

    def digits_only(self, inventory: Inventory) -> bool:
        """Whether the search keeps to the digit words."""
        if self._vocabulary == "numbers" and len(inventory.entries) == len(inventory.words):
            raise UsageError("vocabulary: this model knows only the digit words; use digits")
        return self._vocabulary == "digits"

    def given(self) -> dict[str, Any]:
        """Those that were not left out, as keyword arguments."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def without(self, name: str) -> "Options":
        """With one left out. A list of candidates is not read again."""
        given = self.given() | {name: None}
        if self.expected is not None:
            given["candidates"] = self.expected.candidates
        return Options(**given)

    def explain(self, result: Transcript) -> str | None:
        """For a `nomatch`, a clause such as "heard 4071, which is not 16 digits"."""
        if result.status != "nomatch":
            return None
        objection = self.expected.objection(result.heard) if self.expected else None
        if self.min_confidence:
            doubt = f"no answer reaches a confidence of {self.min_confidence:g}"
            return (
                f"heard {result.heard}, {f'which {objection}, and' if objection else 'but'} {doubt}"
            )
        return f"heard {result.heard}, which {objection or 'is only a part of what was said'}"


OPTION_NAMES = tuple(each.name for each in fields(Options))
