"""A scorecard as one HTML file that loads nothing and runs nothing."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from exemplar_asr.corpora.transcripts import ODD_WORD
from exemplar_asr.evaluation.charts import Axis, Point, line_chart
from exemplar_asr.evaluation.edits import Pair
from exemplar_asr.evaluation.scoring import Details, Scorecard
from exemplar_asr.evaluation.tables import percent, remarks, score_rows, threshold_rows

# The groupings that a scorecard needs for its report.
REPORT_GROUPINGS = (("set", "noise", "snr"), ("set", "snr"), ("snr",))

_MOST_SNRS = 16
_MOST_DIGITS_SHOWN = 60
_STYLE = """
:root { color-scheme: light dark; --line: #8884; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1, h2, p { overflow-wrap: anywhere } h1 { font-size: 1.5rem } h2 { margin-top: 2.5rem }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid var(--line) }
th, td { white-space: nowrap } .label { text-align: left } tbody th { font-weight: normal }
figure { margin: 1rem 0; max-width: 38rem } figcaption span { margin-right: 1rem }
figcaption span { display: inline-block } svg text { fill: currentColor; font-size: 13px }
svg text:not([text-anchor]) { text-anchor: middle }
.grid { stroke: var(--line) } .guide { stroke: #888; stroke-dasharray: 4 4 }
code { font-size: 1rem; white-space: pre } mark { background: #d55e0055; color: inherit }
"""


def render_report(card: Scorecard, by: tuple[str, ...], corpus: str) -> str:
    rows, labels = score_rows(card, by)
    body = [
        f"<h1>Scores on {escape(corpus)}</h1>",
        f"<p>{escape(' against '.join(card.systems))}. Accuracy is (N &minus; substitutions "
        "&minus; deletions &minus; insertions) / N.</p>",
        _table(rows[0], ([_cell(text) for text in row] for row in rows[1:]), labels),
        *(f"<p>{escape(line)}</p>" for line in remarks(card)),
    ]
    for index, (system, details) in enumerate(zip(card.systems, card.details, strict=True)):
        sections = {
            "Accuracy by noise and SNR": _noise_section(card, index),
            "Confusion matrix": _confusions(
                details, card.vocabulary.words if card.words else "0123456789"
            ),
            "Confidence against accuracy": _calibration(details),
            "Choosing a threshold": _thresholds(details),
            "Worst utterances": _worst(details),
        }
        whose = f": {escape(system)}" if len(card.systems) > 1 else ""
        body += [f"<h2>{title}{whose}</h2>{content}" for title, content in sections.items()]
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy"',
            """ content="default-src 'none'; style-src 'unsafe-inline'">""",
            f"<title>Scores on {escape(corpus)}</title><style>{_STYLE}</style></head><body>",
            *body,
            "</body></html>\n",
        ]
    )


# A cell's attributes and its content, both already HTML.
_Cell = tuple[str, str]


def _cell(text: str, shade: float = 0.0, colour: str = "213 94 0") -> _Cell:
    style = f' style="background: rgb({colour} / {0.6 * min(shade, 1):.2f})"' if shade > 0 else ""
    return style, escape(text)


def _table(header: Sequence[str], rows: Iterable[Sequence[_Cell]], labels: int) -> str:
    """The first `labels` columns name the row."""
    head = "".join(
        f'<th scope="col" class="{"label" if place < labels else "figure"}">{escape(name)}</th>'
        for place, name in enumerate(header)
    )
    lines = [
        "".join(f'<th scope="row" class="label">{content}</th>' for _, content in row[:labels])
        + "".join(f"<td{attributes}>{content}</td>" for attributes, content in row[labels:])
        for row in rows
    ]
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def _noise_section(card: Scorecard, system: int) -> str:
    snrs = [snr for (snr,) in card.groups(("snr",))]
    if snrs == [None]:
        return "<p>The corpus has no <code>snr</code> field; <code>mix</code> makes one.</p>"
    if len(snrs) > _MOST_SNRS:
        return f"<p>The corpus has {len(snrs)} different SNRs: round them to see this table.</p>"
    noises, sets, overall = (_accuracies(card, fields, system) for fields in REPORT_GROUPINGS)
    curves = noises or sets or overall
    if len(sets) > 1 and noises:
        noises |= {f"{name}: all": row for name, row in sets.items()}
    rows = (noises or sets) | overall
    names = ["clean" if snr is None else str(snr) for snr in snrs]
    table = _table(
        ["noise", *(f"{n} dB" if n[-1].isdigit() else n for n in names)],
        (
            [_cell(name), *(_cell(percent(row.get(snr)), 1 - row.get(snr, 1)) for snr in snrs)]
            for name, row in rows.items()
        ),
        labels=1,
    )
    lines: dict[str, Sequence[Point]] = {
        name: [
            Point(x, row[snr], f"{percent(row[snr])}%") for x, snr in enumerate(snrs) if snr in row
        ]
        for name, row in curves.items()
    }
    lowest = min((point.y for points in lines.values() for point in points), default=0)
    x_axis = Axis("SNR (dB)", dict(enumerate(names)))
    note = "<p>Clean speech that names no noise is repeated in every row.</p>" * (None in snrs)
    return note + table + line_chart(lines, x_axis, _percent_axis("accuracy (%)", lowest))


def _accuracies(
    card: Scorecard, fields: tuple[str, ...], system: int
) -> dict[str, dict[Any, float]]:
    """By name, then by SNR. A grid's clean speech has no noise, and starts every noise's row."""
    rows: dict[str, dict[Any, float]] = {}
    clean: dict[Any, float] = {}
    for (*names, snr), summary in card.groups(fields).items():
        if (accuracy := summary.systems[system].accuracy.value) is None:
            continue
        if not names or names[-1] is not None:
            name = ": ".join(str(name) for name in names if name is not None) or "all"
            rows.setdefault(name, {})[snr] = accuracy
        elif snr is None:
            clean[None] = accuracy
    return {name: clean | row for name, row in rows.items()}


def _percent_axis(title: str, lowest: float = 0) -> Axis:
    """Insertions can take accuracy below zero."""
    step = 20 * math.ceil((1 - min(lowest, 0)) / 2)
    ticks = range(100, math.floor(100 * min(lowest, 0)) - step, -step)
    return Axis(title, {tick / 100: str(tick) for tick in ticks})


def _confusions(details: Details, tokens: Sequence[str]) -> str:
    counts = details.confusions
    most = max((count for (said, heard), count in counts.items() if said != heard), default=1)

    def cell(pair: Pair) -> _Cell:
        if not counts[pair]:
            return _cell("")
        if pair[0] == pair[1]:
            return _cell(str(counts[pair]), 0.3, "0 114 178")
        return _cell(str(counts[pair]), counts[pair] / most)

    tokens = [*tokens, *[ODD_WORD] * any(heard == ODD_WORD for _, heard in counts)]
    sides = [*tokens, None]
    rows = (
        [_cell(said or "inserted"), *(cell((said, heard)) for heard in sides)] for said in sides
    )
    table = _table(["said", *tokens, "deleted"], rows, labels=1)
    return f"<p>A row is what was said, and a column what was heard.</p>{table}"


def _calibration(details: Details) -> str:
    bins = [each for each in details.bins if each.count]
    if not bins:
        return "<p>These results have no confidences.</p>"
    points = [
        Point(b.confidence_sum / b.count, b.right / b.count, f"{b.right} of {b.count} right")
        for b in bins
    ]
    x_axis, y_axis = _percent_axis("confidence (%)"), _percent_axis("strings right (%)")
    rows = [
        [_cell("strings"), *(_cell(str(each.count)) for each in bins)],
        [_cell("right %"), *(_cell(percent(point.y)) for point in points)],
    ]
    return (
        "<p>Strings are grouped by tenths of confidence. An honest one follows the diagonal.</p>"
        + line_chart({"whole strings": points}, x_axis, y_axis, diagonal=True)
        + _table(["mean confidence %", *(percent(point.x) for point in points)], rows, labels=1)
    )


def _thresholds(details: Details) -> str:
    if not (rows := threshold_rows(details)):
        return "<p>These results have no confidences.</p>"
    return "<p>An answer is accepted if it has a value and at least this confidence.</p>" + _table(
        rows[0], ([_cell(text) for text in row] for row in rows[1:]), labels=1
    )


def _worst(details: Details) -> str:
    if not details.worst:
        return "<p>Every string was right.</p>"
    rows = []
    for mistake in sorted(details.worst, reverse=True):
        heard = mistake.hypothesis
        rows.append(
            [
                _cell(mistake.id),
                ("", _aligned(mistake.pairs, 0)),
                ("", _aligned(mistake.pairs, 1)) if heard else _cell("no result"),
                _cell(str(mistake.errors)),
                _cell(percent(heard.confidence if heard else None)),
            ]
        )
    return _table(["id", "said", "heard", "errors", "confidence %"], rows, labels=3)


def _aligned(pairs: list[Pair], side: int) -> str:
    shown = [
        f"{pair[side]}" if pair[0] == pair[1] else f"<mark>{pair[side] or '&middot;'}</mark>"
        for pair in pairs[:_MOST_DIGITS_SHOWN]
    ]
    more = " &hellip;" if len(pairs) > _MOST_DIGITS_SHOWN else ""
    return f"<code>{' '.join(shown)}{more}</code>"
