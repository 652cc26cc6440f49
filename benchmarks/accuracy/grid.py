"""The tables of docs/accuracy.md, from one pass over a noisy grid.

    python -m benchmarks.accuracy.grid GRID.jsonl --other OTHER.jsonl [--model FILE] [--paper FILE]

GRID comes from `exemplar-asr mix`; OTHER is speech without digits; `--paper` is a model built
with the recipe ahmadi-sys1, for the ablation's first row.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from benchmarks.common import print_table
from exemplar_asr import Recognizer, Transcript
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.evaluation.tally import Counts, Estimate, Figures, Tally
from exemplar_asr.model import Model
from exemplar_asr.sparse.mapped import MappedSparse, log_softmax
from exemplar_asr.vocabulary.inventory import digits_of

Heard = list[tuple[Utterance, Transcript]]


def transcribe(model: Model, utterances: Iterable[Utterance], known_length: bool = False) -> Heard:
    run = Recognizer(model).transcribe_blocks
    return [
        (each, run([load_samples(each)], len(each.words or ()) if known_length else None))
        for each in utterances
    ]


def is_right(utterance: Utterance, transcript: Transcript) -> bool:
    return transcript.digits == digits_of(utterance.words or ())


def figures(heard: Heard) -> Figures:
    tally = Tally()
    for utterance, transcript in heard:
        said = digits_of(utterance.words or ())
        edits = count_edits(said, transcript.digits)
        tally.add(utterance.speaker, [Counts(1, len(said), *edits, int(edits.total > 0), 0)])
    return tally.summary().systems[0]


def percent(estimate: Estimate, interval: bool = True) -> str:
    text = f"{100 * (estimate.value or 0):.1f}"
    if interval and estimate.interval:
        text += " ({:.1f} to {:.1f})".format(*(100 * end for end in estimate.interval))
    return text


def grouped(heard: Heard, key: Callable[[dict], str | None]) -> dict[str, Heard]:
    groups = defaultdict(list)
    for utterance, transcript in heard:
        if (name := key(utterance.fields)) is not None:
            groups[name].append((utterance, transcript))
    return groups


def condition(fields: dict) -> str:
    return f"{fields['set']}, {fields['snr']:g} dB" if "set" in fields else "clean"


def span(fields: dict) -> str:
    """Each SNR has the same digits, so pooling them gives their mean."""
    return f"{fields['set']}, 20 to 0 dB" if fields.get("snr", -1) >= 0 else condition(fields)


def print_grid(heard: Heard) -> None:
    rows = []
    for name, group in (grouped(heard, condition) | grouped(heard, span)).items():
        whole = figures(group)
        an4 = figures(grouped(group, lambda fields: fields["source"])["an4"])
        strings = percent(whole.string_accuracy, interval=False)
        rows.append((name, percent(whole.accuracy), strings, percent(an4.accuracy)))
    print_table(("condition", "digits", "strings", "`an4` digits"), rows)


def print_by_span(title: str, systems: dict[str, Heard]) -> None:
    columns = list(grouped(next(iter(systems.values())), span))
    rows = []
    for name, heard in systems.items():
        groups = grouped(heard, span)
        rows.append([name, *(percent(figures(groups[each]).accuracy, False) for each in columns)])
    print_table((title, *columns), rows)


def print_noises(heard: Heard) -> None:
    at_zero = grouped(heard, lambda fields: fields["noise"] if fields.get("snr") == 0 else None)
    scores = {name: figures(group).accuracy for name, group in at_zero.items()}
    names = sorted(scores, key=lambda name: scores[name].value or 0)
    print_table(("noise", *names), [("0 dB", *(percent(scores[name], False) for name in names))])


def print_confidence(heard: Heard) -> None:
    gaps = [0.0] * 10
    for utterance, result in heard:
        gaps[min(int(10 * result.confidence), 9)] += result.confidence - is_right(utterance, result)
    sure = [is_right(*pair) for pair in heard if pair[1].confidence >= 0.9]
    print(f"Expected calibration error, ten bins: {sum(map(abs, gaps)) / len(heard):.3f}")
    print(f"At 0.9 or more: {len(sure)} of {len(heard)} strings, of which {sum(sure)} are right")


def print_known_length(model: Model, heard: Heard) -> None:
    strings = [pair for pair in heard if len(pair[0].words or ()) > 1 and "snr" in pair[0].fields]
    told = transcribe(model, [utterance for utterance, _ in strings], known_length=True)
    before, after = (sum(not is_right(*pair) for pair in group) for group in (strings, told))
    print(f"Wrong of {len(strings)} noisy connected strings: {before}; knowing the length, {after}")


def print_rejection(heard: Heard) -> None:
    with_digits = [result for _, result in heard if result.digits]
    print(
        f"Of {len(heard)} recordings of other speech, {len(heard) - len(with_digits)} give no "
        f"digits and {sum(result.confidence > 0.5 for result in with_digits)} give digits above 0.5"
    )


def ablations(model: Model) -> dict[str, Model]:
    scorer = model.scorer
    assert isinstance(scorer, MappedSparse)
    return {
        "network alone": replace(model, scorer=lambda points: log_softmax(scorer.head(points))),
        "Lasso alone": replace(model, scorer=replace(scorer, network_share=0.0)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path)
    for name in ("--other", "--model", "--paper"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--no-ablation", action="store_true")
    options = parser.parse_args()

    model, grid = Model.load(options.model), list(read_corpus(options.grid, need_text=True))
    heard = transcribe(model, grid)
    print_grid(heard)
    print_by_span("source", grouped(heard, lambda fields: fields["source"]))
    print_noises(heard)
    print_confidence(heard)
    print_known_length(model, heard)
    if options.other:
        print_rejection(transcribe(model, read_corpus(options.other)))
    if not options.no_ablation:
        others = {"the paper's system": Model.load(options.paper)} if options.paper else {}
        systems = {name: transcribe(m, grid) for name, m in (others | ablations(model)).items()}
        print()
        print_by_span("system", systems | {"both": heard})


if __name__ == "__main__":
    main()
