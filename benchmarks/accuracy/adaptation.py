"""The adaptation figures of docs/accuracy.md. They use dev alone.

    python -m benchmarks.accuracy.adaptation DEV_GRID.jsonl [--model FILE]

Speakers: adapt on every other recording of each `fsdd` and `speechocean` speaker of dev, and count
the errors on the rest of theirs over the grid; then the other way round. Noise: adapt on the first
half of each of three noises of `noise/dev`, and test in the second.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from benchmarks.common import corpus_path, print_table

# isort: split
import numpy as np

from exemplar_asr.adaptation.adapter import adapt_to
from exemplar_asr.arrays import Floats
from exemplar_asr.audio.mixing import mix
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.building.network.bundled import BundledAlignment
from exemplar_asr.building.training_data import Clip, Silent
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.decoding.decoder import decode
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model
from exemplar_asr.vocabulary.inventory import digits_of

ACCENTED = ("fsdd", "speechocean")

Trial = tuple[Utterance, Floats]


def read_clips(manifest: Path) -> list[Clip]:
    return [Clip(each, load_samples(each)) for each in read_corpus(manifest)]


def count(model: Model, trials: Iterable[Trial]) -> Counter[str]:
    """From features, which adaptation does not change."""
    counts: Counter[str] = Counter()
    for utterance, features in trials:
        heard = decode(model.scorer(features), model.inventory, model.decoder, model.frame_rate)
        said = digits_of(utterance.words or ())
        errors = count_edits(said, heard.digits).total if said else bool(heard.digits)
        counts.update(total=len(said) or 1, errors=int(errors))
    return counts


def compare(model: Model, adapted: Model, trials: list[Trial]) -> Counter[str]:
    before, after = count(model, trials), count(adapted, trials)
    return Counter(total=before["total"], before=before["errors"], after=after["errors"])


def speakers(model: Model, dev: list[Clip], grid: Path) -> dict[str, Counter[str]]:
    trials = [(c.utterance, model.features(c.samples)) for c in read_clips(grid)]
    talk = [
        (c.utterance, model.features(c.samples)) for c in read_clips(corpus_path("other-dev.jsonl"))
    ]
    by_speaker = defaultdict(list)
    for clip in sorted(dev, key=lambda clip: clip.utterance.id):
        if clip.utterance.fields["source"] in ACCENTED:
            by_speaker[clip.utterance.speaker].append(clip)

    results: dict[str, Counter[str]] = defaultdict(Counter)
    for half in (0, 1):
        started = time.process_time()
        clips = [clip for own in by_speaker.values() for clip in own[half::2]]
        aligned = BundledAlignment().align_with(model, clips, model.inventory, Silent())
        adapted = adapt_to(model, [c for c in aligned if c.states is not None], [], 0, Silent())
        print(f"{adapted.info['adaptations'][-1]}, in {time.process_time() - started:.1f} s of CPU")
        used = tuple(f"-{clip.utterance.id}" for clip in clips)
        groups = defaultdict(list)
        for trial in trials:
            if not trial[0].id.endswith(used):
                source = trial[0].fields["source"]
                groups[f"`{source}`" if source in ACCENTED else "other speakers"].append(trial)
        for name, group in (groups | {"speech without digits": talk}).items():
            results[name].update(compare(model, adapted, group))
    return results


def noises(model: Model, dev: list[Clip]) -> dict[str, Counter[str]]:
    results = {}
    for path in sorted(corpus_path("noise/dev").iterdir())[::4]:
        heard, later = np.array_split(read_audio(path), 2)
        trials = [
            (
                clip.utterance,
                model.features(mix(clip.samples, later, snr_db, 7919 * (seed + snr_db))),
            )
            for seed, clip in enumerate(dev)
            for snr_db in (5, 0)
        ]
        adapted = adapt_to(model, [], [heard], 0, Silent())
        results[f"{path.stem}, 5 and 0 dB"] = compare(model, adapted, trials)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path)
    parser.add_argument("--model", type=Path)
    options = parser.parse_args()
    model, dev = Model.load(options.model), read_clips(corpus_path("dev.jsonl"))
    results = speakers(model, dev, options.grid) | noises(model, dev)
    rows = [(name, c["total"], c["before"], c["after"]) for name, c in results.items()]
    print_table(("tested on", "digits", "errors before", "errors after"), rows)


if __name__ == "__main__":
    main()
