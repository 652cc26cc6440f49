"""A scorecard in words and rows, for the terminal and for the report."""

from exemplar_asr.evaluation.scoring import Details, Scorecard
from exemplar_asr.evaluation.tally import Estimate, Figures, Summary

# With fewer, a bootstrap's intervals are too narrow.
_ENOUGH_UNITS = 10


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"


def score_rows(card: Scorecard, by: tuple[str, ...]) -> tuple[list[list[str]], int]:
    """A header, a row for each group and system, and the total; and how many columns are labels."""
    labels = [*(by or ("",)), *(("system",) if len(card.systems) > 1 else ())]
    unit = "words" if card.words else "digits"
    figures = [unit, "sub", "del", "ins", "accuracy %", "95% interval"]
    rows = [[*labels, *figures, "strings", "right %", "95% interval"]]
    groups = [
        (["-" if value is None else str(value) for value in key], summary)
        for key, summary in (card.groups(by) if by else {}).items()
    ]
    for names, summary in [*groups, (["all"] + [""] * (len(by) - 1), card.overall())]:
        for system, each in zip(card.systems, summary.systems, strict=True):
            rows.append([*[*names, system][: len(labels)], *_cells(each)])
    return rows, len(labels)


def remarks(card: Scorecard) -> list[str]:
    """What is missing, how far the intervals can be trusted, and whether two systems differ."""
    summary = card.overall()
    lines = [
        f"{system} has no result for {each.counts.missing} of {each.counts.utterances} "
        "utterances, which count as wrong."
        for system, each in zip(card.systems, summary.systems, strict=True)
        if each.counts.missing
    ]
    if summary.units > 1:
        doubt = ", too few to trust them" if summary.units < _ENOUGH_UNITS else ""
        lines.append(
            f"Intervals are from a bootstrap over {summary.units} {summary.resampled}{doubt}."
        )
    return lines + _verdict(card.systems, summary)


def threshold_rows(details: Details) -> list[list[str]]:
    """What each `min_confidence` would accept; no rows if the results have no confidences."""
    figures = details.thresholds()
    return [
        ["min confidence", *(f"{each['threshold']:g}" for each in figures)],
        ["accepted %", *(percent(each["accepted"]) for each in figures)],
        ["of those, wrong %", *(percent(each["wrong"]) for each in figures)],
    ] * bool(figures)


def as_text(card: Scorecard, by: tuple[str, ...]) -> str:
    lines = [*_aligned(*score_rows(card, by)), "", *remarks(card)]
    for system, details in zip(card.systems, card.details, strict=True):
        if rows := threshold_rows(details):
            lines += ["", *[f"{system}:"] * (len(card.systems) > 1), *_aligned(rows, 1)]
    return "\n".join(lines).rstrip() + "\n"


def _aligned(rows: list[list[str]], labels: int) -> list[str]:
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if place < labels else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _cells(figures: Figures) -> list[str]:
    counts = figures.counts
    return [
        *map(str, (counts.digits, counts.substitutions, counts.deletions, counts.insertions)),
        percent(figures.accuracy.value),
        _interval(figures.accuracy),
        str(counts.utterances),
        percent(figures.string_accuracy.value),
        _interval(figures.string_accuracy),
    ]


def _interval(estimate: Estimate) -> str:
    return " to ".join(map(percent, estimate.interval)) if estimate.interval else "-"


def _verdict(systems: tuple[str, ...], summary: Summary) -> list[str]:
    gain = summary.accuracy_gain
    if gain is None:
        return []
    if gain.value is None or gain.interval is None:
        return ["There are too few digits or utterances to say whether the systems differ."]
    verdict = "The systems differ" if gain.excludes_zero else "No significant difference"
    return [
        f"{verdict}: the accuracy of {systems[1]} minus that of {systems[0]} is "
        f"{100 * gain.value:+.1f} points (95% interval {_interval(gain)})."
    ]
