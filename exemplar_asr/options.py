"""The options of recognition, which have the same names in every interface."""

import re
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.patterns.alphabets import ALPHABETS, KINDS
from exemplar_asr.answers.patterns.candidates import CandidateSource
from exemplar_asr.answers.patterns.pattern import Lengths, Pattern
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.errors import UsageError
from exemplar_asr.transcript import Transcript

if TYPE_CHECKING:
    from exemplar_asr.answers.question import Phrases, Question

_CHOICES = {
    "vocabulary": ("numbers", "digits"),
    "expect": KINDS,
    "date_order": ("mdy", "dmy"),
    "dates": ("past", "future"),
}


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
    passes: int | None = None
    expect: str | None = None
    phrases: "Phrases | None" = None
    date_order: str | None = None
    dates: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if self._choice(name) not in (None, *choices):
                allowed = f"{', '.join(choices[:-1])} or {choices[-1]}"
                raise UsageError(f"{name}: {getattr(self, name)!r:.40} is unknown; use {allowed}")
        if self.passes not in (None, 1, 2) or isinstance(self.passes, bool):
            raise UsageError(f"passes: {self.passes!r:.40} is not a count of passes; use 1 or 2")
        if self.phrases is not None:
            from exemplar_asr.answers.question import parse_phrases

            # An iterator can be read only once, and a resume file holds the list.
            listed = list(parse_phrases(self.phrases).values())
            object.__setattr__(self, "phrases", listed or None)
        if self.passes == 1 and (option := self._needing_two_passes):
            raise UsageError(f"{option}: it needs the second pass; leave out passes=1")
        _ = self.expected
        least = self.min_confidence
        if least is not None and not (hasattr(least, "__float__") and 0 <= least <= 1):
            raise UsageError(f"min_confidence: {least!r} is not a chance; use a number from 0 to 1")

    def __getstate__(self) -> dict[str, Any]:
        # A worker reads a file of candidates itself, once, and is not sent them with every task.
        return {name: getattr(self, name) for name in OPTION_NAMES}

    @cached_property
    def expected(self) -> Pattern | None:
        """What the answer must fit."""
        return Pattern.parse(self.digits, self.check, self.pattern, self.candidates, self.kind)

    @property
    def kind(self) -> str:
        """The value of `expect`, or its default."""
        return self._choice("expect") or "digits"

    @property
    def is_for_digits_alone(self) -> bool:
        """Whether the first pass could answer by itself."""
        return self._needing_two_passes is None

    def question(self) -> "Question":
        """For the second pass. It is made anew, since it holds today's date."""
        from exemplar_asr.answers.kinds.kind import Calendar
        from exemplar_asr.answers.question import Question, kind_named, parse_phrases

        calendar = Calendar(self._choice("date_order") == "dmy", self._choice("dates") == "future")
        return Question(kind_named(self.kind), self.expected, parse_phrases(self.phrases), calendar)

    def count_passes(self, has_second_pass: bool) -> int:
        """How many passes a model is to use. Options that it cannot serve raise UsageError."""
        name = self._needing_two_passes or ("passes" if self.passes == 2 else None)
        if name and not has_second_pass:
            raise UsageError(
                f"{name}: it needs a second pass, and this model has one pass: "
                "use the bundled model, or one adapted from it"
            )
        return self.passes or 1 + has_second_pass

    @property
    def _needing_two_passes(self) -> str | None:
        return "expect" if self.kind != "digits" else "phrases" if self.phrases else None

    def _choice(self, name: str) -> Any:
        value = getattr(self, name)
        return value.strip().lower() if isinstance(value, str) else value

    def digits_only(self, inventory: Inventory) -> bool:
        """Whether the search keeps to the digit words."""
        if self._choice("vocabulary") == "numbers" and len(inventory.entries) == len(
            inventory.words
        ):
            raise UsageError("vocabulary: this model knows only the digit words; use digits")
        return self._choice("vocabulary") == "digits"

    def given(self) -> dict[str, Any]:
        """Those that were not left out, as keyword arguments."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def changed(self, **changes: Any) -> "Options":
        """A list of candidates is not read again."""
        given = self.given()
        if self.expected is not None:
            given["candidates"] = self.expected.candidates
        return Options(**given | changes)

    def explain(self, result: Transcript) -> str | None:
        """For a `nomatch`, a clause such as "heard 4071, which is not 16 digits"."""
        if result.status != "nomatch":
            return None
        if not result.heard:
            said = f'"{result.said}"' if result.said else "speech"
            return f"heard {said}, which is not {ALPHABETS[self.kind].title.partition(' such')[0]}"
        if result.alternatives:
            return f"heard {' or '.join(each.value for each in result.alternatives)}, equally"
        objection = self.expected.objection(result.heard) if self.expected else None
        if self.min_confidence:
            doubt = f"no answer reaches a confidence of {self.min_confidence:g}"
            return (
                f"heard {result.heard}, {f'which {objection}, and' if objection else 'but'} {doubt}"
            )
        return f"heard {result.heard}, which {objection or 'is only a part of what was said'}"


OPTION_NAMES = tuple(each.name for each in fields(Options))
