"""The call benchmark: each answer as recorded, and amid seconds of noise at 20, 10 and 0 dB.

    python -m benchmarks.sets.calls OUTPUT NOISE_FOLDER MANIFEST [DRAWS]

The wait is 1 to 6 s before the answer and 1 to 3 s after it. Each SNR is drawn in DRAWS noises.
"""

import argparse
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.sets.writing import (
    as_stored,
    in_looped_noise,
    noises_in,
    write_manifest,
    write_version,
)
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.mixing import active_power
from exemplar_asr.corpora.reader import read_corpus

SNRS_DB = (20, 10, 0)


def lines_of(output: Path, noise: Path, manifest: Path, draws: int) -> Iterator[dict]:
    noises = noises_in(noise)
    for place, utterance in enumerate(read_corpus(manifest, any_word=True)):
        speech, own = as_stored(utterance), Path(utterance.id).name
        yield write_version(output, utterance, "clean", own, speech)
        for draw in range(draws):
            kind, recording = noises[(place + draw) % len(noises)]
            name = f"{own}-{draw}" if draw else own
            for snr in SNRS_DB:
                rng = np.random.default_rng(zlib.crc32(f"{name} {snr}".encode()))
                waits = [rng.integers(SAMPLE_RATE, most * SAMPLE_RATE) for most in (6, 3)]
                padded = np.pad(speech, waits)
                noisy = in_looped_noise(padded, active_power(speech), recording, snr, rng)
                line = write_version(output, utterance, f"wait_{snr}", name, noisy)
                yield line | {"noise": kind, "snr": snr}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for argument in ("output", "noise", "manifest"):
        parser.add_argument(argument, type=Path)
    parser.add_argument("draws", type=int, nargs="?", default=4)
    options = parser.parse_args()
    write_manifest(options.output / "calls.jsonl", lines_of(**vars(options)))
