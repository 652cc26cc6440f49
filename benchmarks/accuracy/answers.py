"""Callers' answers, as `exemplar-asr mix --wait` writes them, and figures of whole numbers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.evaluation.tally import Counts, Estimate, Figures, Summary, Tally

AS_RECORDED = "as recorded"


def said(utterance: Utterance) -> str:
    """The right value."""
    return str(utterance.fields.get("value", digits_of(utterance.words or ())))


def by_condition(manifest: Path) -> dict[str, list[Utterance]]:
    groups = defaultdict(list)
    for each in read_corpus(manifest, need_text=True, any_word=True):
        snr, name = each.fields.get("snr"), each.fields.get("condition", "clean")
        plain = AS_RECORDED if name == "clean" else name
        groups[plain if snr is None else f"{snr:g} dB"].append(each)
    return dict(groups)


def summary(utterances: Iterable[Utterance], *systems: Mapping[str, str]) -> Summary:
    """Of one system's values by id, or of two, with their paired difference."""
    tally = Tally()
    for each in utterances:
        edits = [count_edits(said(each), heard[each.id]) for heard in systems]
        tally.add(
            each.speaker, [Counts(1, len(said(each)), *e, int(e.total > 0), 0) for e in edits]
        )
    return tally.summary()


def figures(utterances: Iterable[Utterance], heard: Mapping[str, str]) -> Figures:
    return summary(utterances, heard).systems[0]


def share_by_speaker(flags: Iterable[tuple[str, bool]]) -> str:
    """Of speakers with whether each trial succeeded: the percentage, its interval and the count."""
    tally, count = Tally(), 0
    for speaker, flag in flags:
        tally.add(speaker, [Counts(1, 1, int(not flag), 0, 0, int(not flag), 0)])
        count += 1
    return f"{percent(tally.summary().systems[0].string_accuracy)} of {count}" if count else "-"


def percent(estimate: Estimate, interval: bool = True, places: int = 1) -> str:
    def number(share: float) -> str:
        return f"{100 * share:.{places}f}"

    text = number(estimate.value or 0)
    if interval and estimate.interval:
        text += " ({} to {})".format(*map(number, estimate.interval))
    return text


def share(flags: Iterable[bool]) -> str:
    flags = list(flags)
    return f"{sum(flags)} of {len(flags)} ({sum(flags) / max(len(flags), 1):.1%})"


def calibration_error(results: Iterable[tuple[float, bool]]) -> float:
    """Of confidences and whether each was right, in ten bins."""
    gaps, count = [0.0] * 10, 0
    for confidence, right in results:
        gaps[min(int(10 * confidence), 9)] += confidence - right
        count += 1
    return sum(map(abs, gaps)) / max(count, 1)
