"""Fuzz a parser with atheris. Any exception but our own is a finding.

python -m tests.fuzz manifest|transcript|pattern SECONDS
"""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["exemplar_asr"]):
    from exemplar_asr.answers.patterns.pattern import Pattern
    from exemplar_asr.answers.vocabulary.table import english_numbers
    from exemplar_asr.corpora.reader import read_corpus
    from exemplar_asr.corpora.transcripts import heard_words, parse_transcript
    from exemplar_asr.errors import ExemplarError

SEEDS = {
    "manifest": [
        b'{"audio_filepath": "~/a.wav", "text": "41", "offset": 1, "duration": 2, "channel": 1}',
        b'[{"path": "a.wav", "sentence": "ten", "digits": "10", "start": 1, "end": 2, "snr": 5}]',
        b"file;transcript;start;end;speaker;gender\na.wav;double five;0,5;1,5;ann;F\n",
        b"a.wav\nb.flac\n",
        (Path(__file__).parent / "corpora" / "lhotse" / "cuts.jsonl").read_bytes(),
    ],
    "transcript": [
        b"+1 407 [noise] 4.1e+5 10-12-2024?",
        " ".join(english_numbers().index).encode(),
    ],
    "pattern": [b"4-6,9\nluhn\n^(?:1?[2-9]\\d{2}|[^5]+)*(0{1,3})?$\n4071,202-555", b"\n\n\\d{5}"],
}


def manifest(data, folder):
    (folder / "manifest").write_bytes(data)
    list(read_corpus(folder / "manifest", need_text=len(data) % 2 == 0))


def transcript(data, folder):
    text = data.decode(errors="replace")
    with suppress(ExemplarError):
        parse_transcript(text, "here")
    heard_words(text, "here", english_numbers())


def pattern(data, folder):
    digits, check, text, listed, *_ = (data.decode(errors="replace") + "\n" * 3).split("\n")
    parsed = Pattern.parse(
        digits or None, check or None, text, listed.split(",") if listed else None
    )
    parsed.objection("4071"), parsed.may_grow("40")


def main():
    name, seconds = sys.argv[1:]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        (seeds := Path(scratch) / "seeds").mkdir()
        for number, seed in enumerate(SEEDS[name]):
            (seeds / str(number)).write_bytes(seed)

        def attempt(data):
            with suppress(ExemplarError):
                globals()[name](data, Path(scratch))

        flags = [
            f"-max_total_time={seconds}",
            "-timeout=10",
            "-seed=1",
            f"-artifact_prefix={scratch}/",
        ]
        atheris.Setup([name, str(seeds), *flags], attempt)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
