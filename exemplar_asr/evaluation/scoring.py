"""One or two systems against a corpus's transcripts, an utterance at a time."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from exemplar_asr.answers.vocabulary.inventory import ENGLISH_DIGITS, Inventory
from exemplar_asr.batch.row_kinds import value_of_row
from exemplar_asr.corpora.rows import column_name
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.corpora.values import number
from exemplar_asr.errors import UsageError
from exemplar_asr.evaluation.edits import Pair, align, tally
from exemplar_asr.evaluation.hypotheses import Hypothesis
from exemplar_asr.evaluation.tally import Counts, Estimate, Figures, Summary, Tally

CONFIDENCE_BINS = 10
WORST_KEPT = 20
THRESHOLDS = (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)

Key = tuple[Any, ...]


class Mistake(NamedTuple):
    """Ordered so that the worst is the greatest: most errors, then most confident, then first."""

    errors: int
    confidence: float
    earliness: int
    id: str
    pairs: list[Pair]
    hypothesis: Hypothesis | None


@dataclass
class Bin:
    """The strings whose confidence fell in one tenth of the range."""

    count: int = 0
    confidence_sum: float = 0.0
    right: int = 0


@dataclass
class Details:
    """What the report shows of one system, beyond its counts."""

    confusions: Counter[Pair] = field(default_factory=Counter)
    bins: list[Bin] = field(default_factory=lambda: [Bin() for _ in range(CONFIDENCE_BINS)])
    worst: list[Mistake] = field(default_factory=list)
    # By threshold: the answers with at least that confidence, and how many of them are wrong.
    accepted: Counter[float] = field(default_factory=Counter)
    accepted_wrong: Counter[float] = field(default_factory=Counter)
    count: int = 0

    def thresholds(self) -> list[dict[str, Any]]:
        """For each, the share of all utterances that is accepted, and of those that is wrong."""
        return [
            {
                "threshold": least,
                "accepted": self.accepted[least] / self.count,
                "wrong": self.accepted_wrong[least] / self.accepted[least]
                if self.accepted[least]
                else None,
            }
            for least in (THRESHOLDS if any(each.count for each in self.bins) else ())
        ]

    def add(self, order: int, name: str, pairs: list[Pair], heard: Hypothesis | None) -> Counts:
        edits = tally(pairs)
        wrong = heard is None or edits.total > 0
        self.confusions.update(pairs)
        self.count += 1
        confidence = None if heard is None else heard.confidence
        if confidence is not None:
            tenth = self.bins[min(int(confidence * CONFIDENCE_BINS), CONFIDENCE_BINS - 1)]
            tenth.count += 1
            tenth.confidence_sum += confidence
            tenth.right += not wrong
            is_answer = heard is not None and bool(heard.words or heard.value)
            passed = [least for least in THRESHOLDS if is_answer and confidence >= least]
            self.accepted.update(passed)
            self.accepted_wrong.update(passed if wrong else ())
        if wrong:
            keep = heapq.heappush if len(self.worst) < WORST_KEPT else heapq.heappushpop
            keep(self.worst, Mistake(edits.total, confidence or 0.0, -order, name, pairs, heard))
        return Counts(1, len(pairs) - edits.insertions, *edits, int(wrong), int(heard is None))


class Scorecard:
    """Counts overall, and for each combination of values of the fields in each of `groupings`.

    "Oh" and "zero" are one digit unless `words` is set.
    """

    def __init__(
        self,
        systems: Sequence[str],
        groupings: Iterable[tuple[str, ...]] = (),
        words: bool = False,
        vocabulary: Inventory = ENGLISH_DIGITS,
    ) -> None:
        self.systems = tuple(systems)
        self.words, self.vocabulary = words, vocabulary
        self.details = [Details() for _ in systems]
        self._tallies: dict[tuple[str, ...], dict[Key, Tally]] = {
            fields: defaultdict(Tally) for fields in ((), *groupings)
        }
        self._summaries: dict[tuple[str, ...], dict[Key, Summary]] = {}
        self._count = 0

    def add(
        self, utterance: Utterance, hypotheses: Sequence[Hypothesis | None], kind: str | None = None
    ) -> None:
        """A hypothesis for each system. A missing one has every digit deleted, and is wrong.

        With a `kind` of answer, the utterance's `value` is scored in place of its digits.
        """
        value = None if kind is None else value_of_row(utterance, kind)
        said = self._tokens(Hypothesis(utterance.words or (), None, value), kind)
        counts = []
        for details, heard in zip(self.details, hypotheses, strict=True):
            pairs = align(said, self._tokens(heard or Hypothesis(()), kind))
            counts.append(details.add(self._count, utterance.id, pairs, heard))
        for fields, tallies in self._tallies.items():
            key = tuple(_value(utterance, name) for name in fields)
            tallies[key].add(utterance.fields.get("speaker"), counts)
        self._count += 1
        self._summaries.clear()

    def overall(self) -> Summary:
        return self.groups(())[()]

    def groups(self, fields: tuple[str, ...]) -> dict[Key, Summary]:
        """In order: those without a value first, and an SNR from high to low, as papers have it."""
        if fields not in self._summaries:
            tallies = self._tallies[fields]
            keys = sorted(tallies, key=lambda key: list(map(_rank, fields, key)))
            self._summaries[fields] = {key: tallies[key].summary() for key in keys}
        return self._summaries[fields]

    def to_dict(self, by: tuple[str, ...]) -> dict[str, Any]:
        """What `score --json` prints."""
        groups = self.groups(by) if by else {}
        second = {"second_thresholds": self.details[1].thresholds()} if self.details[1:] else {}
        return (
            {"systems": list(self.systems), "unit": "words" if self.words else "digits"}
            | _summary_dict(self.overall())
            | {
                "thresholds": self.details[0].thresholds(),
                **second,
                "groups": [
                    {"fields": dict(zip(by, key, strict=True))} | _summary_dict(summary)
                    for key, summary in groups.items()
                ],
            }
        )

    def _tokens(self, heard: Hypothesis, kind: str | None) -> Sequence[str]:
        """Digits, words, or a value's characters. A yes, a no or a phrase is one token."""
        if kind == "digits" and heard.value and heard.value.isdecimal() and not self.words:
            return heard.value
        if kind in (None, "digits") or heard.value is None:
            return heard.words if self.words else self.vocabulary.digits_of(heard.words)
        is_whole = kind in ("boolean", "phrase") and heard.value
        return [heard.value.lower()] if is_whole else heard.value.upper()


def parse_fields(text: str, utterances: Iterable[Utterance]) -> tuple[str, ...]:
    """The names in "noise,snr", each of which some utterance must have."""
    wanted = tuple(dict.fromkeys(column_name(name) for name in text.split(",") if name.strip()))
    known = {"id"}
    for utterance in utterances:
        if known.issuperset(wanted):
            break
        known.update(utterance.fields)
    for name in wanted:
        if name not in known:
            raise UsageError(f"--by: no line has a field {name!r}: use {', '.join(sorted(known))}")
    return wanted


def _value(utterance: Utterance, name: str) -> Any:
    value = utterance.id if name == "id" else utterance.fields.get(name)
    is_plain = value is None or isinstance(value, str | bool) or number(value) is not None
    return value if is_plain else str(value)


def _rank(name: str, value: Any) -> tuple[int, float, str]:
    if (amount := number(value)) is not None:
        return 2, -amount if name == "snr" else amount, str(value)
    return int(value is not None), 0.0, str(value)


def _summary_dict(summary: Summary) -> dict[str, Any]:
    fields = _figures_dict(summary.systems[0]) | {"resampled": summary.resampled}
    if summary.accuracy_gain and summary.string_accuracy_gain:
        fields["second"] = _figures_dict(summary.systems[1])
        fields["difference"] = _estimates_dict(summary.accuracy_gain, summary.string_accuracy_gain)
        fields["differ"] = summary.accuracy_gain.excludes_zero
    return fields


def _figures_dict(figures: Figures) -> dict[str, Any]:
    return figures.counts._asdict() | _estimates_dict(figures.accuracy, figures.string_accuracy)


def _estimates_dict(accuracy: Estimate, strings: Estimate) -> dict[str, Any]:
    return {
        "accuracy": accuracy.value,
        "accuracy_interval": accuracy.interval,
        "string_accuracy": strings.value,
        "string_accuracy_interval": strings.interval,
    }
