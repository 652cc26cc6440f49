"""What each part of `adapt` gains in a noise or for an accent, and what it costs elsewhere.

    python -m benchmarks.accuracy.adaptation [--split dev] [--noise NAME...] [--accent SOURCE...]

It adapts on up to 20 seconds of the first half of a noise, or on half of a source's speakers, and
counts the digit errors in the other half. The parts are then added to the starting model in turn.
"""

import argparse
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import corpus_path, print_table

# isort: split
import numpy as np

from benchmarks.accuracy.answers import said
from exemplar_asr import Recognizer, adapt
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix, read_noises
from exemplar_asr.batch.row_kinds import options_of_row
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.recording import transcribe_recording

NOISES = {"dev": "noise/dev", "test": "noise/unseen"}
# An accent's recordings are few, so they are heard in noise too, for errors enough to count.
ACCENT_SNRS_DB = (None, 15, 15, 10, 10, 5, 5)
PARTS = ("first network", "exemplars", "second pass", "combination")

Trials = list[tuple[Utterance, Floats]]


class Site(NamedTuple):
    name: str
    arguments: dict
    trials: Trials


def heard_in(
    utterances: Sequence[Utterance], noises: Sequence[Floats], snrs_db: Sequence[float | None]
) -> Trials:
    plan = [(each, snr_db) for snr_db in snrs_db for each in utterances]
    return [
        (each, samples if snr_db is None else mix(samples, noise, snr_db, 7919 * seed))
        for seed, ((each, snr_db), noise) in enumerate(zip(plan, cycle(noises), strict=False))
        for samples in [load_samples(each)]
    ]


def judged(model: Model, trials: Trials) -> np.ndarray:
    """For each trial: its wrong, missing and added symbols, and its confidence's log loss."""
    rows = []
    for each, samples in trials:
        result = transcribe_recording(model, [samples], options_of_row(Options(), each))
        errors = count_edits(said(each), result.value).total
        chance = 1 - result.confidence if errors else result.confidence
        rows.append((errors, -math.log(max(chance, 1e-3))))
    return np.array(rows)


def stages(start: Model, adapted: Model) -> Iterator[Model]:
    """The starting model with one more of the PARTS each time."""
    first = replace(adapted, second_pass=start.second_pass)
    yield replace(first, scorer=start.scorer)
    yield first
    combination = start.load_second_pass().combination
    yield replace(adapted, second_pass=replace(adapted.load_second_pass(), combination=combination))
    yield adapted


def share(parts: np.ndarray, wholes: np.ndarray, trials: Trials) -> str:
    """One sum over the other in percent, with its 95% interval from a bootstrap over speakers."""
    speakers = np.unique([each.speaker for each, _ in trials], return_inverse=True)[1]
    parts, wholes = (np.bincount(speakers, each) for each in (parts, wholes))
    draws = np.random.default_rng(0).integers(len(parts), size=(2000, len(parts)))
    shares = 100 * parts[draws].sum(axis=1) / np.maximum(wholes[draws].sum(axis=1), 1)
    low, high = np.percentile(shares, (2.5, 97.5))
    return f"{100 * parts.sum() / max(wholes.sum(), 1):.1f} ({low:.1f} to {high:.1f})"


def sites(options: argparse.Namespace) -> Iterator[Site]:
    noises = read_noises(corpus_path(NOISES[options.split]))
    numbers = list(read_corpus(corpus_path(f"numbers-{options.split}.jsonl")))
    for name in noises if options.noise is None and not options.accent else options.noise or ():
        taught, later = np.array_split(noises[name], 2)
        given = {"noise": (taught[: 20 * SAMPLE_RATE], SAMPLE_RATE)}
        title = f"{min(len(taught) / SAMPLE_RATE, 20):.0f} s of {name}, at {options.snr:g} dB"
        if options.speech:
            given, title = given | {"speech": options.speech}, f"{title}, and {options.speech.stem}"
        yield Site(title, given, heard_in(numbers, [later], [options.snr] * 2))
    speech = [*numbers, *read_corpus(corpus_path(f"{options.split}.jsonl"))]
    for source in options.accent:
        own = [each for each in speech if each.fields.get("source") == source]
        taught = sorted({each.speaker for each in own})[::2]
        rows = [
            {"id": e.id, "audio_filepath": e.path, "speaker": e.speaker, "text": " ".join(e.said)}
            for e in own
            if e.speaker in taught
        ]
        others = [each for each in own if each.speaker not in taught]
        trials = heard_in(others, [*noises.values()], ACCENT_SNRS_DB)
        yield Site(f"{len(taught)} speakers of `{source}`", {"speech": rows}, trials)


def general_sets() -> dict[str, Trials]:
    """Dev speech, as recorded and in the dev noises."""
    noises = [*read_noises(corpus_path("noise/dev")).values()]
    return {
        name: heard_in([*read_corpus(corpus_path(manifest), any_word=True)], noises, (None, 10))
        for name, manifest in (("numbers", "numbers-dev.jsonl"), ("answers", "answers-dev.jsonl"))
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model")
    parser.add_argument("--split", choices=NOISES, default="dev")
    parser.add_argument("--noise", nargs="+", help="default: all, unless there is an --accent")
    parser.add_argument("--accent", nargs="+", default=[], help="such as duke or speechocean")
    parser.add_argument("--speech", type=Path, help="a manifest to give with each noise")
    parser.add_argument("--snr", type=float, default=0)
    parser.add_argument("--steps", type=int, help="in place of --train's; 0 gives exemplars alone")
    options = parser.parse_args()
    start, general = Recognizer(options.model).model, general_sets()
    general_before = {name: judged(start, trials)[:, 0] for name, trials in general.items()}
    header = ("adapted to", "minutes", "digits", "errors", *(f"+ {part}" for part in PARTS))
    header += ("removed, %", "log loss", *(f"{name}: points lost" for name in general))
    for name, arguments, trials in sites(options):
        began = time.perf_counter()
        model = adapt(**arguments, model=start, train=True, steps=options.steps)
        minutes = (time.perf_counter() - began) / 60
        print(model.info["adaptations"][-1])
        before, *after = (judged(each, trials) for each in (start, *stages(start, model)))
        row = [name, f"{minutes:.0f}", sum(len(said(each)) for each, _ in trials)]
        row += [f"{each[:, 0].sum():.0f}" for each in (before, *after)]
        row += [share(before[:, 0] - after[-1][:, 0], before[:, 0], trials)]
        row += [" to ".join(f"{each[:, 1].mean():.3f}" for each in after[-2:])]
        for kind, own in general.items():
            lost = judged(model, own)[:, 0] - general_before[kind]
            row += [share(lost, np.array([len(said(each)) for each, _ in own]), own)]
        print_table(header, [row])


if __name__ == "__main__":
    main()
