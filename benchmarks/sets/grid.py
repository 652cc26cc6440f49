"""The grid: each utterance clean, and at six SNRs in each set of noises, as in AURORA-2.

python -m benchmarks.sets.grid MANIFEST OUTPUT NOISE_FOLDER...
"""

import argparse
from pathlib import Path

from benchmarks.sets.writing import as_stored, noises_in
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.evaluation.grid import write_grid

SNRS_DB = (20, 15, 10, 5, 0, -5)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("noises", type=Path, nargs="+")
    options = parser.parse_args()
    utterances = read_corpus(options.manifest)
    noises = {folder.name: noises_in(folder) for folder in options.noises}
    for error in write_grid(utterances, noises, SNRS_DB, options.output, read=as_stored):
        raise SystemExit(error)
