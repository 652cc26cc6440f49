"""Two-channel recordings of talk, in which most turns go straight on with a number.

    python -m benchmarks.sets.conversations OUTPUT NOISE_FOLDER TALK.jsonl NUMBERS.jsonl...

A turn is a sentence with no number word. The sentence and its number are by different speakers, so
the join is easier to hear than in a real call. The result suits `benchmarks.accuracy.redaction`.
"""

import argparse
import io
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.accuracy.answers import said
from benchmarks.sets.writing import in_looped_noise, noises_in, write_manifest
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import active_power
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.utterance import Utterance

POWER, SNR_DB = 0.003, 15
NUMBERS_A_CALL = 8
# libsndfile's setting for 14 kbit/s.
_OPUS_LEVEL = 0.968


def as_opus(utterance: Utterance) -> Floats:
    """The corpus's talk is Opus, and a number must not stand out by its codec."""
    source = utterance.path
    if source.suffix != ".opus":
        samples, source = soundfile.read(source)[0], io.BytesIO()
        settings = {"format": "OGG", "compression_level": _OPUS_LEVEL}
        soundfile.write(source, samples, SAMPLE_RATE, "OPUS", **settings)
        source.seek(0)
    return soundfile.read(source)[0]


def add_turn(turns: list[Floats], utterance: Utterance, channel: int) -> dict:
    """Gives the seconds between which 98% of its energy lies."""
    samples = as_opus(utterance)
    energy, before = np.cumsum(samples**2), sum(map(len, turns))
    start, end = (before + np.searchsorted(energy, energy[-1] * np.array([0.01, 0.99]))).tolist()
    turns.append(np.outer(samples * (POWER / active_power(samples)) ** 0.5, np.eye(2)[channel]))
    times = {"start": round(start / SAMPLE_RATE, 2), "end": round(end / SAMPLE_RATE, 2)}
    return {"channel": channel} | times


def lines_of(
    output: Path, noise: Path, talk: Path, numbers: list[Path], count: int | None = None
) -> Iterator[dict]:
    rng, noises = np.random.default_rng(0), [each for _, each in noises_in(noise)]
    sentences = [each for each in read_corpus(talk, any_word=True) if not each.words]
    answers = [each for path in numbers for each in read_corpus(path) if len(said(each)) >= 4]
    answers = [*islice(cycle(answers), count or len(answers))]
    output.mkdir(parents=True, exist_ok=True)
    turn = 0
    for call, first in enumerate(range(0, len(answers), NUMBERS_A_CALL)):
        left, turns, name = answers[first : first + NUMBERS_A_CALL], [], f"call-{call:02}"
        line = {"id": name, "audio_filepath": f"{name}.flac", "numbers": [], "talk": []}
        while left:
            turn += 1
            line["talk"].append(add_turn(turns, sentences[turn % len(sentences)], turn % 2))
            if turn % 3:
                answer = left.pop()
                span = add_turn(turns, answer, turn % 2)
                line["numbers"].append(span | {"digits": said(answer), "speaker": answer.speaker})
        channels = [
            in_looped_noise(own, POWER, noises[(2 * call + side) % len(noises)], SNR_DB, rng)
            for side, own in enumerate(np.concatenate(turns).T)
        ]
        soundfile.write(output / line["audio_filepath"], np.column_stack(channels), SAMPLE_RATE)
        yield line | {"duration": round(len(channels[0]) / SAMPLE_RATE, 3)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for argument in ("output", "noise", "talk"):
        parser.add_argument(argument, type=Path)
    parser.add_argument("numbers", type=Path, nargs="+")
    parser.add_argument("--count", type=int, help="of numbers; more than there are reuses them")
    options = parser.parse_args()
    write_manifest(options.output / "conversations.jsonl", lines_of(**vars(options)))
