"""Whether dictated cards can still be read from their masked copies, by us or by Whisper-small.

    python -m benchmarks.accuracy.cards SINGLE_DIGITS.jsonl TALK.jsonl NOISE_FOLDER [--count 200]

Each card has 16 random digits, spliced from one speaker's. It follows a sentence, in noise at
15 dB. The readers also hear some originals, to show what they can read when nothing is masked.
"""

import argparse
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import print_table

# isort: split
import numpy as np
import soxr

from benchmarks import peers
from benchmarks.accuracy.stability import digit_voices
from benchmarks.sets.dictation import SNR_DB, Call, loudest_word
from exemplar_asr import Recognizer
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import read_noises
from exemplar_asr.corpora.reader import load_samples, read_corpus

LENGTH, IN_A_ROW = 16, 4
# The digits in a group, and what comes between two groups.
WAYS = (
    (16, ""),
    (4, ""),
    (2, ""),
    (4, "word"),
    (2, "word"),
    (4, "repeat"),
    (2, "repeat"),
    (4, "wait"),
    (1, "wait"),
)


class Card(NamedTuple):
    """`channels` are those on which its digits are said."""

    digits: str
    audio: Floats
    channels: tuple[int, ...]


def cards(options: argparse.Namespace) -> Iterator[Card]:
    rng, voices = np.random.default_rng(0), digit_voices(options.digits)
    talk = [each for each in read_corpus(options.talk, any_word=True) if not each.words]
    sentences, noises = map(load_samples, cycle(talk)), [*read_noises(options.noise).values()]
    for size, between in cycle(WAYS):
        call, digits = Call(rng), "".join(map(str, rng.integers(10, size=LENGTH)))
        caller, agent = (voices[place] for place in rng.choice(len(voices), 2, replace=False))
        call.add(next(sentences), 0)
        for group in (digits[first : first + size] for first in range(0, LENGTH, size)):
            call.add(np.concatenate([caller[digit] for digit in group]), 0)
            if between == "word":
                call.add(loudest_word(next(sentences)), 1)
            elif between == "repeat":
                call.add(np.concatenate([agent[digit] for digit in group]), 1)
            elif between == "wait":
                call.now += round(rng.uniform(2, 3.5) * SAMPLE_RATE)
        audio = call.in_noise(noises[rng.integers(len(noises))], SNR_DB).astype(np.float32)
        yield Card(digits, audio, (0, 1) if between == "repeat" else (0,))


def whisper_reader() -> Callable[[Floats], str]:
    model = peers.whisper_model()

    def read(samples: Floats) -> str:
        wide = soxr.resample(samples, SAMPLE_RATE, 16000)
        segments, _ = model.transcribe(wide, language="en", temperature=0, max_new_tokens=100)
        return peers.as_digits(" ".join(segment.text for segment in segments))

    return read


def what_is_read(read: Callable[[Floats], str], own: list[Card]) -> tuple[str, str]:
    """How many cards are read whole, and of how many four digits in a row."""
    whole = partly = 0
    for digits, audio, channels in own:
        heard = " ".join(read(np.ascontiguousarray(audio[:, channel])) for channel in channels)
        whole += digits in heard
        partly += any(digits[at : at + IN_A_ROW] in heard for at in range(LENGTH - IN_A_ROW + 1))
    return f"{whole} of {len(own)}", f"{partly} of {len(own)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("digits", "talk", "noise"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--originals", type=int, default=2 * len(WAYS))
    parser.add_argument("--without-whisper", action="store_true")
    parser.add_argument("--model")
    options = parser.parse_args()
    recognizer, originals = Recognizer(options.model), [*islice(cards(options), options.count)]
    copies = [
        card._replace(audio=recognizer.redact(card.audio, sample_rate=SAMPLE_RATE).audio)
        for card in originals
    ]
    readers = {"exemplar-asr": lambda samples: recognizer.transcribe(samples, SAMPLE_RATE).digits}
    if not options.without_whisper:
        readers[peers.NAMES["whisper"]] = whisper_reader()
    rows = [
        (name, kind, *what_is_read(read, own))
        for name, read in readers.items()
        for kind, own in (("originals", originals[: options.originals]), ("copies", copies))
    ]
    print_table(("read by", "in the", "whole cards", "four digits in a row"), rows)


if __name__ == "__main__":
    main()
