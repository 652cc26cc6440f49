"""Choose PocketSphinx's settings on a sample of a dev set, one setting at a time."""

import argparse
from functools import cache

from benchmarks.common import print_table

# isort: split
from benchmarks import peers
from exemplar_asr.corpora.reader import read_corpus

# The first value of each is where the search starts.
CHOICES = {
    "upsampling": ["filter", "linear", "hold"],
    "wip": [0.65, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12],
    "silprob": [0.005, 0.1, 1.0],
    "fillprob": [1e-8, 1e-3],
    "bestpath": [False, True],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest")
    parser.add_argument("--digits-only", action="store_true")
    options = parser.parse_args()
    sample = list(read_corpus(options.manifest))[::9]

    @cache
    def score(**settings: object) -> float:
        system = peers.pocketsphinx(digits_only=options.digits_only, **settings)
        return peers.accuracy(sample, {each.id: system(each.path) for each in sample})

    best, rows = {name: values[0] for name, values in CHOICES.items()}, []
    for name, values in CHOICES.items():
        scores = {value: score(**best | {name: value}) for value in values}
        best[name] = max(scores, key=scores.__getitem__)
        rows += [[name, value, f"{result:.1f}"] for value, result in scores.items()]
    print_table(["setting", "value", f"digit accuracy on {len(sample)} files"], rows)
    print(best)


if __name__ == "__main__":
    main()
