"""List transcribed sentences from LibriSpeech and Common Voice, each in its publisher's layout.

    python sentences.py FOLDER SOURCE...

A SOURCE is a folder with LibriSpeech's `*.trans.txt` files somewhere below it, or one with Common
Voice's `validated.tsv` and `clips/`. FOLDER gets the audio at 8 kHz, and `sentences.jsonl`.
"""

import argparse
import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import soundfile

from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.reader import read_audio

_ABBREVIATIONS = {"mr": "mister", "mrs": "missus", "dr": "doctor"}
# A numeral, a symbol, an acronym or a letter beyond ASCII does not show how it was said.
_UNSPOKEN = re.compile(r"""[^A-Za-z' ,.?!;:"()-]|[A-Z]{2}""")
_PLAIN_MARKS = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


class Sentence(NamedTuple):
    path: Path
    text: str
    speaker: str
    source: str


def librispeech(folder: Path) -> Iterator[Sentence]:
    for transcripts in sorted(folder.rglob("*.trans.txt")):
        for line in transcripts.read_text().splitlines():
            name, _, text = line.partition(" ")
            path = transcripts.with_name(f"{name}.flac")
            yield Sentence(path, text.lower(), name.partition("-")[0], "librispeech")


def common_voice(folder: Path) -> Iterator[Sentence]:
    with (folder / "validated.tsv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            written = row["sentence"].translate(_PLAIN_MARKS)
            if not _UNSPOKEN.search(written):
                words = re.findall(r"[a-z]+(?:'[a-z]+)*", written.lower())
                text = " ".join(_ABBREVIATIONS.get(word, word) for word in words)
                path = folder / "clips" / row["path"]
                yield Sentence(path, text, row["client_id"][:12], "commonvoice")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sources", type=Path, nargs="+")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    lines = []
    for source in options.sources:
        read = common_voice if (source / "validated.tsv").exists() else librispeech
        found = [each for each in read(source) if each.text and each.path.exists()]
        if not found:
            parser.error(f"{source} holds no sentence of LibriSpeech or Common Voice")
        for each in found:
            name, samples = f"{each.source}-{each.path.stem}", read_audio(each.path)
            soundfile.write(options.folder / f"{name}.flac", samples.clip(-1, 1), SAMPLE_RATE)
            row = {"id": name, "audio_filepath": f"{name}.flac", "text": each.text}
            row |= {"speaker": f"{each.source}-{each.speaker}", "source": each.source}
            lines.append(json.dumps(row | {"duration": len(samples) / SAMPLE_RATE}) + "\n")
        print(f"{source}: {len(found)} sentences")
    (options.folder / "sentences.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    main()
