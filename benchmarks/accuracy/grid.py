"""Digit accuracy over a grid of noises and SNRs, such as `exemplar-asr mix` writes.

python -m benchmarks.accuracy.grid GRID.jsonl [--model FILE] [--ablation]
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from benchmarks.accuracy.answers import figures, percent
from benchmarks.accuracy.systems import FIRST, Transcribe, remembering, systems_of
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.sparse.mapped import log_softmax


def hear(grid: list[Utterance], systems: dict[str, Transcribe]) -> dict[str, dict[str, str]]:
    heard: dict[str, dict[str, str]] = {name: {} for name in systems}
    for each in grid:
        samples = load_samples(each)
        for name, transcribe in systems.items():
            heard[name][each.id] = transcribe(samples, Options()).digits
    return heard


def head_alone(model: Model) -> Model:
    return replace(model, scorer=lambda points: log_softmax(model.scorer.head(points)))


def conditions(grid: list[Utterance]) -> dict[str, list[Utterance]]:
    """Each SNR has the same digits, so pooling them gives their mean."""
    single, pooled, sources = defaultdict(list), defaultdict(list), defaultdict(list)
    for each in grid:
        if (snr := each.fields.get("snr")) is None:
            single["clean"].append(each)
            if "source" in each.fields:
                sources[f"clean: `{each.fields['source']}`"].append(each)
        else:
            single[f"{each.fields['set']}, {snr:g} dB"].append(each)
            if 0 <= snr <= 20:
                pooled[f"{each.fields['set']}, 20 to 0 dB"].append(each)
    return single | pooled | sources


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--ablation", action="store_true", help="the head and the Lasso, alone")
    options = parser.parse_args()

    model, grid = remembering(options.model), list(read_corpus(options.grid, need_text=True))
    ways = systems_of(model)
    if options.ablation:
        lasso = replace(model, scorer=replace(model.scorer, network_share=0.0))
        ways |= {"head": systems_of(head_alone(model))[FIRST], "Lasso": systems_of(lasso)[FIRST]}
    systems = hear(grid, ways)
    rows = [
        [name, *(percent(figures(group, heard).accuracy) for heard in systems.values())]
        for name, group in conditions(grid).items()
    ]
    print_table(("condition", *systems), rows)


if __name__ == "__main__":
    main()
