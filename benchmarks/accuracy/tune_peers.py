"""Choose a peer's settings on a sample of the dev grid, one setting at a time."""

import argparse
from functools import cache, partial

from benchmarks.common import print_table

# isort: split
from benchmarks import peers
from exemplar_asr.corpora.reader import read_corpus

# The first value of each is where the search starts.
CHOICES = {
    "pocketsphinx": {
        "upsampling": ["filter", "linear", "hold"],
        "wip": [0.65, 1e-2, 1e-4, 1e-6],
        "silprob": [0.005, 0.1, 1.0],
        "fillprob": [1e-8, 1e-3],
        "bestpath": [False, True],
    },
    "whisper": {"spelling": ["either", "words", "numerals"]},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=CHOICES)
    parser.add_argument("grid", help="the dev grid's grid.jsonl")
    arguments = parser.parse_args()
    sample = list(read_corpus(arguments.grid))
    make = getattr(peers, arguments.peer)
    if arguments.peer == "whisper":
        # At seconds a file it gets only a few strings, and the encoder runs once on each.
        sample = [each for each in sample if each.fields["source"] == "an4"][::17]
        make = partial(make, encode=cache(peers.encode_for_whisper))
    else:
        sample = sample[::9]

    @cache
    def score(**settings: object) -> float:
        system = make(**settings)
        return peers.accuracy(sample, {each.id: system(each.path) for each in sample})

    choices = CHOICES[arguments.peer]
    best, rows = {name: values[0] for name, values in choices.items()}, []
    for name, values in choices.items():
        scores = {value: score(**best | {name: value}) for value in values}
        best[name] = max(scores, key=scores.__getitem__)
        rows += [[name, value, f"{result:.1f}"] for value, result in scores.items()]
    print_table(["setting", "value", f"digit accuracy on {len(sample)} files"], rows)
    print(best)


if __name__ == "__main__":
    main()
