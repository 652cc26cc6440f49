"""An `Explanation` as one picture."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.explain.explanation import Carrier, Explanation

_RANGE_DB = 55
_LONGEST_ID = 16


def draw_explanation(explanation: Explanation, inventory: Inventory) -> Figure:
    """Panels on one time axis, in the order of the pipeline."""
    heard = explanation.transcript
    width = max(9.0, 2.5 * heard.duration, 2.1 * len(heard.words))
    heights = (2.2, 1.3, 4.6, 2.2, 2.2)[: 4 + bool(explanation.finalists)]
    figure = Figure(figsize=(min(width, 60), sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    title = f"Heard {heard.value or 'no answer'}, with confidence {heard.confidence:.2f}"
    figure.suptitle(
        f"Heard {heard.heard}, which is refused" if heard.status == "nomatch" else title
    )
    seconds = (np.arange(len(explanation.path)) + 0.5) * heard.duration / len(explanation.path)
    _envelopes(panels[0], explanation)
    panels[1].stackplot(
        seconds,
        explanation.activations.T,
        labels=("numbers", "silence and noise", "other speech"),
        colors=("#0072b2", "#c8c8c8", "#e69f00"),
    )
    panels[1].set_ylabel("activation")
    panels[1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)
    panels[1].set_title("Exemplar activations", loc="left")
    _posteriors(panels[2], explanation, inventory, seconds)
    _carriers(panels[3], explanation, inventory)
    if explanation.finalists:
        _finalists(panels[4], explanation)
    panels[-1].set(xlabel="seconds", xlim=(0, heard.duration))
    return figure


def _finalists(panel: Axes, explanation: Explanation) -> None:
    for start, end in explanation.stretches:
        panel.axvspan(start, end, color="#009e73", alpha=0.1, linewidth=0)
    for row, each in enumerate(explanation.finalists):
        for word in each.words:
            middle, weight = (word.start + word.end) / 2, "normal" if row else "bold"
            panel.text(middle, row + 0.25, word.word, ha="center", size=9, weight=weight)
        first = "no opinion" if each.first is None else f"{each.first:.2g}"
        scores = f"first pass {first}, second {each.second:.2g}, together {each.combined:.2g}"
        panel.text(0.01, row - 0.15, f" {each.value or 'nothing'}: {scores}", size=8, color="#555")
    panel.set(ylim=(len(explanation.finalists) - 0.5, -0.6), yticks=[])
    panel.set_title("Second pass: the stretch that it heard, and the finalists", loc="left")


def _envelopes(panel: Axes, explanation: Explanation) -> None:
    levels_db = 20 * np.log10(explanation.envelopes.T / explanation.envelopes.max() + 1e-9)
    extent = (0, explanation.transcript.duration, -0.5, len(levels_db) - 0.5)
    panel.imshow(levels_db, "magma", origin="lower", aspect="auto", extent=extent, vmin=-_RANGE_DB)
    ticks = np.unique(np.linspace(0, len(levels_db) - 1, 5).round().astype(int))
    panel.set_yticks(ticks, [f"{explanation.centres_hz[band]:.0f}" for band in ticks])
    panel.set_ylabel("Hz")
    panel.set_title("Band envelopes", loc="left")


def _posteriors(
    panel: Axes, explanation: Explanation, inventory: Inventory, seconds: np.ndarray
) -> None:
    extent = (0, explanation.transcript.duration, -0.5, inventory.size - 0.5)
    # The root shows the runners-up too.
    shades = np.sqrt(explanation.posteriors.T)
    panel.imshow(shades, "Greys", origin="lower", aspect="auto", extent=extent, vmin=0, vmax=0.8)
    panel.plot(seconds, explanation.path, ".", color="#d55e00", markersize=2.5)
    names, firsts = inventory.rows()
    panel.hlines(np.subtract(firsts, 0.5), 0, extent[1], color="#dddddd", linewidth=0.5)
    panel.set_yticks((np.add(firsts, [*firsts[1:], inventory.size]) - 1) / 2, names)
    panel.set_ylim(inventory.size + 2, -2)
    panel.set_title("State posteriors, and the first pass's path", loc="left")


def _carriers(panel: Axes, explanation: Explanation, inventory: Inventory) -> None:
    """The lists are spread evenly, since quick words leave no room under them."""
    heard = explanation.transcript
    for place, (word, carriers) in enumerate(zip(heard.words, explanation.carriers, strict=True)):
        panel.axvspan(word.start, word.end, 0.88, 1, facecolor="#0072b2", edgecolor="white")
        column = (place + 0.5) * heard.duration / len(heard.words)
        panel.plot([(word.start + word.end) / 2, column], [0.88, 0.7], color="#0072b2", linewidth=1)
        title = f"{word.word} {word.confidence:.2f}"
        panel.text(column, 0.68, title, ha="center", va="top", weight="bold", size=9)
        lines = "\n".join(_describe(carrier, inventory) for carrier in carriers)
        panel.text(column, 0.55, lines, ha="center", va="top", size=8)
    panel.set_ylim(0, 1)
    panel.set_yticks([])
    panel.set_title(
        "The exemplars that carried each digit: number, state, share and origin", loc="left"
    )


def _describe(carrier: Carrier, inventory: Inventory) -> str:
    owner = inventory.owners[carrier.state] if carrier.state < inventory.size else -1
    state = "no number"
    if owner >= 0:
        state = (
            f"{inventory.entries[owner].word}.{inventory.chains[owner].index(carrier.state) + 1}"
        )
    # A long id keeps its end, and a dollar sign would begin a formula.
    recording = carrier.origin.recording
    recording = recording if len(recording) <= _LONGEST_ID else f"…{recording[1 - _LONGEST_ID :]}"
    origin = str(carrier.origin._replace(recording=recording)).replace("$", r"\$")
    return f"#{carrier.exemplar} {state} {carrier.share:.0%}\n{origin}".strip()
