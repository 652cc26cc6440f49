"""Build the five papers' systems and print the tables of docs/papers/README.md.

Models and results are kept in the work folder, so a run that is stopped carries on where it was.
After a change to the code, rather than to a recipe, delete that folder.
"""

import argparse
import io
import math
import re
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import cache
from itertools import cycle
from pathlib import Path

from benchmarks.common import ROOT, print_table
from benchmarks.papers.bench import Bench, Heard
from benchmarks.papers.tables import TABLES, Row, Table
from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.evaluation.tally import Counts, Tally

Benches = Callable[[str | None], Bench]


def count(utterance: Utterance, heard: Heard) -> Counts:
    said = digits_of(utterance.words or ())
    edits = count_edits(said, heard[utterance.id])
    return Counts(1, len(said), *edits, int(edits.total > 0), 0)


def accuracy(utterances: Sequence[Utterance], heard: Heard) -> float:
    counts = [count(each, heard) for each in utterances]
    errors = sum(each.substitutions + each.deletions + each.insertions for each in counts)
    return 100 * (1 - errors / sum(each.digits for each in counts))


def gain(utterances: Sequence[Utterance], baseline: Heard, heard: Heard) -> str:
    """In points, with its 95% interval from a paired bootstrap over speakers."""
    tally = Tally()
    for each in utterances:
        tally.add(each.speaker, [count(each, baseline), count(each, heard)])
    estimate = tally.summary().accuracy_gain
    value, low, high = (100 * share for share in (estimate.value, *estimate.interval))
    return f"{value:+.1f} ({low:+.1f} to {high:+.1f})"


def finished(table: Table, benches: Benches) -> list[tuple[Row, Heard]]:
    """The rows that have been decoded in full, as have their baselines."""
    needed = {each.id for each in benches("mixed").grid if table.covers(each)}
    return [
        (row, heard_by(row, benches))
        for row in table.rows
        if all(needed <= heard_by(each, benches).keys() for each in (row, row.baseline or row))
    ]


def heard_by(row: Row, benches: Benches) -> Heard:
    return benches(row.subset).heard(row.recipe)


def show(table: Table, benches: Benches) -> None:
    grid = benches("mixed").grid
    columns = [list(filter(part, grid)) for part in table.columns.values()]
    compared = [list(filter(part, grid)) for part in table.compared.values()]
    lines = []
    for row, heard in finished(table, benches):
        line = [row.recipe.name, *(f"{accuracy(p, heard):.1f}" if p else "" for p in columns)]
        if row.baseline:
            baseline = heard_by(row.baseline, benches)
            line += [row.baseline.recipe.name]
            line += [gain(part, baseline, heard) if part else "" for part in compared]
        elif compared:
            line += [""] * (1 + len(compared))
        lines.append(line)
    gains = ["against", *(f"gain, {name}" for name in table.compared)] if compared else []
    print_table(["system", *table.columns, *gains], lines)


def rewrite(page: Path, name: str, table: Table, benches: Benches) -> None:
    """Replace the table that follows the comment `<!-- name -->`."""
    with redirect_stdout(io.StringIO()) as printed:
        show(table, benches)
    marker = f"<!-- {name} -->\n"
    old = re.compile(re.escape(marker) + r"(\|.*\n)*\n")
    page.write_text(
        old.sub(lambda _: marker + printed.getvalue(), page.read_text("utf-8")), "utf-8"
    )


def plot(benches: Benches, path: Path) -> None:
    from matplotlib.figure import Figure

    table, figure = TABLES["curves"](), Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    parts = [list(filter(part, benches("mixed").grid)) for part in table.columns.values()]
    for (row, heard), marker in zip(finished(table, benches)[::-1], cycle("osD^vPX*")):
        values = [accuracy(part, heard) if part else math.nan for part in parts]
        axes.plot(
            list(table.columns), values, marker=marker, label=row.recipe.name.replace("`", "")
        )
    axes.set(title="AN4 strings", xlabel="SNR (dB)", ylabel="digit accuracy (%)", ylim=(0, 101))
    axes.grid(color="0.92")
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "papers")
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--no-run", action="store_true", help="print only what is finished")
    parser.add_argument("--plot", type=Path, help="draw the table `curves` in this file")
    parser.add_argument("--rewrite", type=Path, help="put the tables into this Markdown page")
    arguments = parser.parse_args()

    benches = cache(lambda subset: Bench(arguments.work, subset, arguments.split))
    for name in arguments.tables:
        table = TABLES[name]()
        for row in () if arguments.no_run else table.rows:
            benches(row.subset).decode(row.recipe, table.covers)
        if arguments.rewrite:
            rewrite(arguments.rewrite, name, table, benches)
        else:
            print(f"## {name}\n")
            show(table, benches)
    if arguments.plot:
        plot(benches, arguments.plot)


if __name__ == "__main__":
    main()
