"""Write two-channel calls whose numbers come in groups, with interjections, echo or keypad tones.

    python -m benchmarks.sets.dictation OUTPUT NUMBERS.jsonl TALK.jsonl NOISE_FOLDER

A group is one of a speaker's answers. Between two groups the other party is silent, says a word, or
repeats the group in another pitch. Other calls have slow dictation, one mixed channel, loud noise,
a far room or a noise suppressor. The result suits `benchmarks.accuracy.redaction`.
"""

import argparse
import json
from collections import defaultdict
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from benchmarks.accuracy.answers import said
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import active_power, noise_power, read_noises
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.pipeline.keypad import COLUMNS_HZ, KEYS, ROWS_HZ
from exemplar_asr.training.scenes.lines import suppress_by_mask
from scripts.bundled_model.rooms import rooms_of

KINDS = ("groups", "interjections", "repeats", "echo", "keypad")
FAULTS = ("slow", "one channel", "10 dB", "suppressor", "far room")
POWER, SNR_DB, ECHO_DB = 0.003, 15, -20


class Call:
    """Sounds are added in turn. The caller is on channel 0."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.now = rng, 0
        self.sounds: list[tuple[int, int, Floats]] = []
        self.numbers: list[dict] = []
        self.talk: list[dict] = []

    def add(self, samples: Floats, channel: int) -> dict:
        """After a pause. Gives the times between which 98% of the energy lies."""
        self.now += round(self.rng.uniform(0.1, 0.8) * SAMPLE_RATE)
        energy = np.cumsum(samples**2)
        start, end = self.now + np.searchsorted(energy, np.array([0.01, 0.99]) * energy[-1])
        self.sounds.append((self.now, channel, samples * np.sqrt(POWER / active_power(samples))))
        self.now += len(samples)
        return {"channel": channel, "start": start / SAMPLE_RATE, "end": end / SAMPLE_RATE}

    def say_number(self, kind: str, groups: list[Utterance], word: Floats) -> None:
        digits, first, spans = "".join(map(said, groups)), len(self.sounds), []
        for group in groups:
            if spans and kind == "interjections":
                self.talk.append(self.add(word, 1))
            elif spans and kind == "repeats":
                again = soxr.resample(self.sounds[-1][2], SAMPLE_RATE, 0.88 * SAMPLE_RATE)
                self.numbers.append(self.add(again, 1) | {"kind": kind, "speaker": group.speaker})
            if spans and kind == "slow":
                self.now += round(self.rng.uniform(2, 4) * SAMPLE_RATE)
            spans.append(
                self.add(tones(said(group)) if kind == "keypad" else load_samples(group), 0)
            )
        span = spans[0] | {"end": spans[-1]["end"], "kind": kind, "speaker": groups[0].speaker}
        # The pause between two groups need not be masked.
        self.numbers.append(span | {"digits": digits, "parts": spans})
        if kind == "echo":
            delay = self.rng.uniform(0.05, 0.4)
            late, gain = round(delay * SAMPLE_RATE), 10 ** (ECHO_DB / 20)
            self.sounds += [(at + late, 1, gain * sound) for at, _, sound in self.sounds[first:]]
            echoes = [
                {"channel": 1, "start": each["start"] + delay, "end": each["end"] + delay}
                for each in spans
            ]
            self.numbers.append(span | echoes[0] | {"end": echoes[-1]["end"], "parts": echoes})

    def as_recorded(self, kind: str, noise: Floats, rooms: list[Floats]) -> Floats:
        if kind == "far room":
            room = rooms[self.rng.integers(len(rooms))]
            room = room[np.abs(room).argmax() :][:SAMPLE_RATE] / np.linalg.norm(room)
            self.sounds = [(at, side, fftconvolve(x, room)) for at, side, x in self.sounds]
        if kind == "one channel":
            self.sounds = [(at, 0, sound) for at, _, sound in self.sounds]
            for span in (*self.talk, *self.numbers):
                span["channel"] = 0
        # An echo is of interest only on a line quiet enough to let it be heard.
        audio = self.in_noise(noise, {"echo": SNR_DB - ECHO_DB, "10 dB": 10}.get(kind, SNR_DB))
        if kind == "suppressor":
            pairs = zip(audio.T, self.in_noise(noise, 100).T, strict=True)
            return np.column_stack([suppress_by_mask(*pair, self.rng) for pair in pairs])
        return audio[:, 0] if kind == "one channel" else audio

    def in_noise(self, noise: Floats, snr_db: float) -> Floats:
        shifts = self.rng.integers(len(noise), size=2)
        length = self.now + SAMPLE_RATE
        audio = np.column_stack([np.resize(np.roll(noise, shift), length) for shift in shifts])
        audio *= np.sqrt(POWER / noise_power(noise) / 10 ** (snr_db / 10))
        for start, channel, sound in self.sounds:
            audio[start : start + len(sound), channel] += sound
        return audio.clip(-1, 1)


def tones(digits: str) -> Floats:
    times = np.arange(SAMPLE_RATE // 10) / SAMPLE_RATE
    pairs = [(ROWS_HZ[KEYS.index(key) // 4], COLUMNS_HZ[KEYS.index(key) % 4]) for key in digits]
    pressed = [np.sin(2 * np.pi * np.outer(pair, times)).sum(axis=0) for pair in pairs]
    return np.concatenate([np.pad(each, (0, 2 * len(times))) for each in pressed], dtype=np.float32)


def loudest_word(sentence: Floats) -> Floats:
    """Half a second of it, in place of "mm-hm"."""
    length = SAMPLE_RATE // 2
    start = max(0, int(np.abs(sentence).argmax()) - length // 2)
    word = sentence[start : start + length]
    return word * np.hanning(len(word)).astype(np.float32) ** 0.3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("output", "numbers", "talk", "noise"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--rooms", type=Path, help="a corpus, whose test rooms are used")
    parser.add_argument("--count", type=int, help="numbers in each kind; more reuse the answers")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    by_speaker = defaultdict(list)
    for each in read_corpus(options.numbers, need_text=True):
        if set(each.said) <= english_numbers().index.keys():
            by_speaker[each.fields.get("speaker")].append(each)
    pairs = [own[i : i + 2] for own in by_speaker.values() for i in range(0, len(own) - 1, 2)]
    pairs = [pair for pair in pairs if len("".join(map(said, pair))) >= 4]
    while pairs and len(pairs) < (options.count or 0):
        own = by_speaker[pairs[rng.integers(len(pairs))][0].fields.get("speaker")]
        pairs.append([own[place] for place in rng.choice(len(own), 2, replace=False)])
    rooms = [read_audio(path) for path in rooms_of(options.rooms, "test")] if options.rooms else []
    talk = [each for each in read_corpus(options.talk, any_word=True) if not each.words]
    if not pairs or not talk:
        parser.error("it needs a speaker with two answers, and a sentence with no number word")
    sentences, noises = map(load_samples, cycle(talk)), cycle(read_noises(options.noise).values())

    options.output.mkdir(parents=True, exist_ok=True)
    with (options.output / "conversations.jsonl").open("w") as manifest:
        for kind in (*KINDS, *FAULTS[: None if rooms else -1]):
            for first in range(0, len(pairs), 5):
                call, name = Call(rng), f"{kind}-{first // 5}.flac".replace(" ", "-")
                for groups in pairs[first : first + 5]:
                    call.talk += [call.add(next(sentences), channel) for channel in (0, 1)]
                    call.say_number(kind, groups, loudest_word(next(sentences)))
                audio = call.as_recorded(kind, next(noises), rooms)
                soundfile.write(options.output / name, audio, SAMPLE_RATE)
                line = {"audio_filepath": name, "numbers": call.numbers, "talk": call.talk}
                print(json.dumps(line), file=manifest)


if __name__ == "__main__":
    main()
