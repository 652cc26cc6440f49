"""From file to digits beside PocketSphinx and Whisper: speed and peak memory.

Each system runs in a process of its own, on one thread, and is timed after loading and one file.
Whisper's cost hardly depends on a file's length, so it is timed on a few files of mean length.
"""

import argparse

from benchmarks.common import print_table

# isort: split
import soundfile

from benchmarks import peers
from benchmarks.speed.timing import run
from exemplar_asr.corpora.reader import read_corpus

WHISPER_FILES = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest")
    parser.add_argument("--model", help="a model file, in place of the bundled one")
    parser.add_argument("--every", type=int, default=1, help="take one file in so many")
    parser.add_argument("--no-whisper", action="store_true")
    options = parser.parse_args()
    files = list(read_corpus(options.manifest))[:: options.every]
    seconds = {each.id: soundfile.info(each.path).duration for each in files}
    mean = sum(seconds.values()) / len(files)

    runs = {
        "exemplar-asr": run("exemplar_asr", files, model=options.model),
        "exemplar-asr, `passes=1`": run("exemplar_asr", files, model=options.model, passes=1),
        "PocketSphinx, digit words": run("pocketsphinx", files, digits_only=True),
        "PocketSphinx, all number words": run("pocketsphinx", files),
    }
    if not options.no_whisper:
        typical = sorted(files, key=lambda each: abs(seconds[each.id] - mean))[:WHISPER_FILES]
        runs[peers.NAMES["whisper"]] = run("whisper", typical)
    ours = runs["exemplar-asr"].speed
    rows = [
        (name, f"{each.speed:.3g}", f"{ours / each.speed:,.1f}", f"{each.megabytes:,.0f}")
        for name, each in runs.items()
    ]
    print(f"{len(files)} files of {mean:.1f} s on average\n")
    print_table(("system", "times real time", "ours / this", "peak MB"), rows)


if __name__ == "__main__":
    main()
