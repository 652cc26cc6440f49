"""Build the five papers' systems and print the tables of docs/papers/README.md.

Models and results are kept in the work folder, so a run that is stopped carries on where it was.
After a change to the code, rather than to a recipe, delete that folder.
"""

import argparse
import io
import re
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path

from benchmarks.common import ROOT, print_table
from benchmarks.papers.bench import SNRS_DB, Bench, Heard
from benchmarks.papers.tables import TABLES, Part, Row, Table
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.evaluation.tally import Counts, Tally
from exemplar_asr.vocabulary.inventory import digits_of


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


def finished(table: Table, bench: Bench) -> list[tuple[Row, Heard]]:
    """The rows that have been decoded in full, as have their baselines."""
    needed = {each.id for each in bench.grid if table.covers(each)}
    return [
        (row, bench.heard(row.recipe))
        for row in table.rows
        if all(needed <= bench.heard(each.recipe).keys() for each in (row, row.baseline or row))
    ]


def show(table: Table, bench: Bench) -> None:
    columns = [list(filter(part, bench.grid)) for part in table.columns.values()]
    compared = [list(filter(part, bench.grid)) for part in table.compared.values()]
    lines = []
    for row, heard in finished(table, bench):
        line = [row.recipe.name, *(f"{accuracy(p, heard):.1f}" if p else "" for p in columns)]
        if row.baseline:
            baseline = bench.heard(row.baseline.recipe)
            line += [row.baseline.recipe.name]
            line += [gain(part, baseline, heard) if part else "" for part in compared]
        elif compared:
            line += [""] * (1 + len(compared))
        lines.append(line)
    gains = ["against", *(f"gain, {name}" for name in table.compared)] if compared else []
    print_table(["system", *table.columns, *gains], lines)


def rewrite(page: Path, name: str, table: Table, bench: Bench) -> None:
    """Replace the table that follows the comment `<!-- name -->`."""
    with redirect_stdout(io.StringIO()) as printed:
        show(table, bench)
    marker = f"<!-- {name} -->\n"
    old = re.compile(re.escape(marker) + r"(\|.*\n)*\n")
    page.write_text(
        old.sub(lambda _: marker + printed.getvalue(), page.read_text("utf-8")), "utf-8"
    )


def plot(bench: Bench, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.5), layout="constrained")
    curves, bars = figure.subplots(1, 2)
    snrs = (None, *SNRS_DB)
    parts = [list(filter(Part((snr,)), bench.grid)) for snr in snrs]
    for row, heard in finished(TABLES["whole-grid"](), bench):
        style = "o-" if "gmm" in type(row.recipe.scorer).__name__.lower() else "s--"
        values = [accuracy(part, heard) for part in parts]
        curves.plot(values, style, markersize=4, label=row.recipe.name.strip("`"))
    curves.set_xticks(range(len(snrs)), ["clean", *map(str, SNRS_DB)])
    curves.set(
        title="The whole grid", xlabel="SNR (dB)", ylabel="digit accuracy (%)", ylim=(0, 100)
    )
    curves.legend(frameon=False, fontsize="small")

    table = TABLES["strings"]()
    rows = finished(table, bench)[::-1]
    names = [row.recipe.name.strip("`") for row, _ in rows]
    for (label, part), marker in zip(table.columns.items(), "os^", strict=True):
        utterances = list(filter(part, bench.grid))
        bars.plot([accuracy(utterances, heard) for _, heard in rows], names, marker, label=label)
    bars.set(title="AN4 strings", xlabel="digit accuracy (%)", xlim=(0, 102))
    bars.grid(axis="y", color="0.9")
    bars.legend(frameon=False, fontsize="small", ncols=3, loc=(0.2, -0.22))
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "papers")
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--no-run", action="store_true", help="print only what is finished")
    parser.add_argument("--plot", type=Path, help="draw the first two tables in this file")
    parser.add_argument("--rewrite", type=Path, help="put the tables into this Markdown page")
    arguments = parser.parse_args()

    bench_for = cache(lambda subset: Bench(arguments.work, subset, arguments.split))
    for name in arguments.tables:
        table = TABLES[name]()
        bench = bench_for(table.subset)
        for row in () if arguments.no_run else table.rows:
            bench.decode(row.recipe, table.covers)
        if arguments.rewrite:
            rewrite(arguments.rewrite, name, table, bench)
        else:
            print(f"## {name}\n")
            show(table, bench)
    if arguments.plot:
        plot(bench_for("mixed"), arguments.plot)


if __name__ == "__main__":
    main()
