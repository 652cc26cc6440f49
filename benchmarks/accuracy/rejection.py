"""How often talk without a number word, and noise with nobody calling, give no digits.

python -m benchmarks.accuracy.rejection TALK.jsonl NOISE_FOLDER [--model FILE]
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from benchmarks.accuracy.answers import share
from exemplar_asr import Recognizer
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.corpora.reader import load_samples, read_corpus

PIECE = 10 * SAMPLE_RATE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("talk", type=Path)
    parser.add_argument("noise", type=Path)
    parser.add_argument("--model")
    options = parser.parse_args()
    transcribe = Recognizer(options.model).transcribe_blocks

    def row(name: str, clips: Iterable[Floats]) -> tuple[str, str, int]:
        heard = [transcribe([clip]) for clip in clips]
        sure = sum(bool(each.digits) and each.confidence >= 0.9 for each in heard)
        return name, share(not each.digits for each in heard), sure

    talk = read_corpus(options.talk, any_word=True)
    talk = (each for each in talk if not each.words)
    pieces = (
        noise[start : start + PIECE]
        for noise in map(load_samples, read_corpus(options.noise))
        for start in range(0, max(len(noise) - PIECE, 0) + 1, SAMPLE_RATE)
    )
    rows = [
        row("sentences with no number word", map(load_samples, talk)),
        row("ten seconds of noise, from each second on", pieces),
    ]
    print_table(("audio", "no digits", "digits at 0.9 or more"), rows)


if __name__ == "__main__":
    main()
