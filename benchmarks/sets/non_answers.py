"""Audio that holds no answer, with each kind of answer expected of it in turn.

    python -m benchmarks.sets.non_answers OUTPUT NOISE_FOLDER [OTHER.jsonl]

It has bursts of noise on a quiet line, as silence suppression leaves them, and other speech, whose
lines give their words as `spoken`. Without such trials a calibration trusts every match of a kind.
"""

import argparse
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.sets.writing import write_manifest, write_version
from exemplar_asr.answers.spoken import spoken
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.options import Options
from exemplar_asr.training.scenes.lines import at_peak
from exemplar_asr.training.scenes.noises import stretch_of

# A date or an expiry takes more words than a burst can seem to hold.
KINDS = ("digits", "boolean", "code", "amount")
BURSTS_OF_A_NOISE = 40


def bursts(noise: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """From 0.2 to 1.5 s long, 45 dB above the second of quiet on each side."""
    for seconds in rng.uniform(0.2, 1.5, BURSTS_OF_A_NOISE):
        burst = stretch_of(noise, round(seconds * SAMPLE_RATE), rng)
        line = np.pad(burst * np.hanning(len(burst)) ** 0.3, SAMPLE_RATE)
        yield at_peak(line + rng.normal(0, burst.std() / 178, len(line)), 0.5)


def lines_of(output: Path, noise: Path, other: Path | None) -> Iterator[dict]:
    rng, kinds = np.random.default_rng(0), cycle(KINDS)
    for each in read_corpus(noise):
        for number, burst in enumerate(bursts(load_samples(each), rng)):
            line = write_version(output, each, "burst", f"{each.path.stem}-{number}", burst)
            yield line | {"kind": next(kinds)}
    for each in read_corpus(other, any_word=True) if other else ():
        words = spoken(str(each.fields["spoken"]))
        samples = at_peak(load_samples(each), 0.5)
        for kind in KINDS[1:]:
            if not Options(expect=kind).question().read(words):
                name = f"{kind}-{Path(each.id).name}"
                yield write_version(output, each, "talk", name, samples) | {"kind": kind}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("noise", type=Path)
    parser.add_argument("other", type=Path, nargs="?")
    options = parser.parse_args()
    write_manifest(options.output / "non-answers.jsonl", lines_of(**vars(options)))
