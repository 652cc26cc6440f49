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
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.decoding.decoder import decode_pieces
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.recording import Recording
from exemplar_asr.sparse.mapped import log_softmax


def hear(model: Model, grid: list[Utterance], **systems: Options) -> dict[str, dict[str, str]]:
    """Each recording is scored once, and decoded with each system's options."""
    heard: dict[str, dict[str, str]] = {name: {} for name in systems}
    decoding = model.inventory, model.decoder, model.frame_rate
    for each in grid:
        frames = list(Recording(model, [load_samples(each)], keypad=False).frames())
        for name, options in systems.items():
            heard[name][each.id] = decode_pieces(frames, *decoding, options).digits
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

    model, grid = Model.load(options.model), list(read_corpus(options.grid, need_text=True))
    systems = hear(model, grid, numbers=Options(), digits=Options(vocabulary="digits"))
    if options.ablation:
        systems |= hear(head_alone(model), grid, head=Options())
        lasso = replace(model, scorer=replace(model.scorer, network_share=0.0))
        systems |= hear(lasso, grid, Lasso=Options())
    rows = [
        [name, *(percent(figures(group, systems[s]).accuracy, s == "numbers") for s in systems)]
        for name, group in conditions(grid).items()
    ]
    print_table(("condition", *systems), rows)


if __name__ == "__main__":
    main()
