"""From file to digits beside PocketSphinx and Whisper: accuracy, speed and peak memory.

Each system runs in a process of its own, on one thread, and is timed after loading and one file.
Whisper takes seconds a file, so its answers are kept in `whisper_answers.json` and it is timed on
two files; delete that file to have it hear them all again.
"""

import argparse
import json
import sys
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from benchmarks import peers
from benchmarks.speed.timing import Run, run
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.utterance import Utterance

WHISPER_ANSWERS = Path(__file__).with_name("whisper_answers.json")
NAMES = {"exemplar_asr": "exemplar-asr", "pocketsphinx": "PocketSphinx", "whisper": "Whisper-small"}
CONDITIONS = {"clean": "clean", "unseen_0": "unseen noise, 0 dB"}


def run_whisper(utterances: list[Utterance]) -> Run:
    kept = json.loads(WHISPER_ANSWERS.read_text()) if WHISPER_ANSWERS.exists() else {}
    # Its cost hardly depends on a file's length, so files of mean length give the speed on all.
    mean = sum(each.fields["duration"] for each in utterances) / len(utterances)
    typical = sorted(utterances, key=lambda each: abs(each.fields["duration"] - mean))[:2]
    unheard = [each for each in utterances if each.id not in kept]
    result = run("whisper", unheard or typical)
    if changed := [
        name for name, digits in result.heard.items() if kept.get(name, digits) != digits
    ]:
        sys.exit(f"Whisper now hears {changed[0]} differently: delete {WHISPER_ANSWERS}")
    result.heard |= kept
    if unheard:
        WHISPER_ANSWERS.write_text(json.dumps(result.heard, indent=0, sort_keys=True) + "\n")
    return result


def report(title: str, groups: dict[str, list[Utterance]], runs: dict[str, Run]) -> None:
    print(title, end="\n\n")
    rows = [
        [
            NAMES[system],
            *(f"{peers.accuracy(group, result.heard):.1f}" for group in groups.values()),
            f"{result.speed:.0f}" if result.speed >= 10 else f"{result.speed:.2g}",
            f"{runs['exemplar_asr'].speed / result.speed:,.1f}",
            f"{result.megabytes:,.0f}",
        ]
        for system, result in runs.items()
    ]
    accuracies = [f"accuracy: {name}" for name in groups]
    print_table(["system", *accuracies, "x real time", "ours / this", "peak MB"], rows)


def plot(groups: dict[str, list[Utterance]], runs: dict[str, Run], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    speeds = [result.speed for result in runs.values()]
    scores = [
        [peers.accuracy(g, result.heard) for result in runs.values()] for g in groups.values()
    ]
    axes.vlines(speeds, *scores, color="0.8", zorder=1)
    for name, row, marker in zip(groups, scores, "os", strict=True):
        axes.scatter(speeds, row, s=50, marker=marker, label=name, zorder=2)
    for system, speed, score in zip(runs, speeds, scores[0], strict=True):
        axes.annotate(
            NAMES[system], (speed, score), (0, 8), textcoords="offset points", ha="center"
        )
    axes.set(xscale="log", xlim=(min(speeds) / 3, max(speeds) * 3), ylim=(0, 110))
    axes.set(xlabel="speed on one core (times real time)", ylabel="digit accuracy (%)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(title="AN4 test strings", loc="lower left", frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", help="the test grid's grid.jsonl")
    parser.add_argument("--model", help="a model file, in place of the bundled one")
    parser.add_argument(
        "--every", type=int, default=17, help="the second table's share of the grid"
    )
    parser.add_argument("--no-whisper", action="store_true")
    parser.add_argument("--plot", type=Path, help="draw the first table in this image file")
    arguments = parser.parse_args()
    grid = list(read_corpus(arguments.grid))

    def run_both(utterances: list[Utterance]) -> dict[str, Run]:
        return {
            "exemplar_asr": run("exemplar_asr", utterances, model=arguments.model),
            "pocketsphinx": run("pocketsphinx", utterances),
        }

    strings = [each for each in grid if each.fields["source"] == "an4"]
    groups = {
        label: [each for each in strings if each.fields["condition"] == condition]
        for condition, label in CONDITIONS.items()
    }
    strings = [each for group in groups.values() for each in group]
    runs = run_both(strings)
    if not arguments.no_whisper:
        runs["whisper"] = run_whisper(strings)
    report(f"The AN4 test strings: {len(strings)} files", groups, runs)
    if arguments.plot:
        plot(groups, runs, arguments.plot)

    sample = grid[:: arguments.every]
    title = f"One file in {arguments.every} of the whole grid: {len(sample)} files"
    report(title, {"all conditions": sample}, run_both(sample))


if __name__ == "__main__":
    main()
