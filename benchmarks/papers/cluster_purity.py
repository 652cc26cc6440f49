"""How well k-means clusters of the speech exemplars match states (Ahmadi et al. 2014, figure 8).

Purity is the share of exemplars that have their cluster's commonest label. LDA is fitted on the
exemplars that it is then judged on, as in the paper, so the analysis is repeated on exemplars of
speakers that it has not seen.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics.cluster import contingency_matrix

from benchmarks.common import ROOT, print_table
from benchmarks.papers.bench import SUBSETS, Bench
from exemplar_asr.answers.vocabulary.inventory import WORD_STATES
from exemplar_asr.building.builder import fit_transforms
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.building.sampling import voice_codes
from exemplar_asr.papers.builders.dictionary import speech_exemplars

SYSTEMS = ("ahmadi-sys1", "ahmadi-sys2", "ahmadi-sys3")


def purity(labels: np.ndarray, clusters: np.ndarray) -> str:
    return f"{100 * contingency_matrix(labels, clusters).max(axis=0).sum() / len(labels):.1f}"


def plot(tables: list[np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.5), layout="constrained")
    for axes, name, table in zip(figure.subplots(1, len(tables)), SYSTEMS, tables, strict=True):
        by_state = table[:, np.argsort(table.argmax(axis=0))].T
        axes.imshow(by_state, aspect="auto", origin="lower", cmap="Greys", vmax=8)
        axes.set(title=name, xlabel="state", ylabel="cluster")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "papers")
    parser.add_argument("--subset", choices=SUBSETS, default="mixed")
    parser.add_argument("--clusters", type=int, default=512)
    parser.add_argument("--plot", type=Path, help="draw clusters against states in this file")
    arguments = parser.parse_args()

    data = Bench(arguments.work, arguments.subset, "dev").data
    speakers = voice_codes([clip.utterance for clip in data.speech])[1]
    halves = [[c for c, s in zip(data.speech, speakers, strict=True) if s % 2 == i] for i in (0, 1)]

    lines, tables = [], []
    for name in SYSTEMS:
        fitted = fit_transforms(replace(data, speech=halves[0]), load_recipe(name))
        line = [f"`{name}`"]
        for half in halves:
            rows, labels, _ = speech_exemplars(replace(fitted, speech=half), 96)
            states = labels[:, 0]
            clusters = KMeans(arguments.clusters, random_state=0).fit_predict(rows)
            line += [purity(states, clusters), purity(states // WORD_STATES, clusters)]
            if half is halves[0]:
                tables.append(contingency_matrix(states, clusters))
        lines.append(line)
    print_table(["features", "state", "word", "state, new speakers", "word, new speakers"], lines)
    if arguments.plot:
        plot(tables, arguments.plot)


if __name__ == "__main__":
    main()
