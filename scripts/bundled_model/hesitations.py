"""Numbers with an "uh" or an "um" among them, in real voices, which the corpus lacks.

    python hesitations.py FOLDER CLIPS ALIGNED_MANIFEST...

The manifests are those that align.py wrote. A filled pause is a vowel of the speaker's own, held
steady. FOLDER/numbers.jsonl has the times of the words, and is for `build --extra`.
"""

import argparse
import json
import random
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from exemplar_asr.answers.vocabulary.inventory import WORDS
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.reader import read_audio

# Which phone of which word is held, how far into it, and as what phone it is labelled.
_VOWELS = {
    "one": [(1, 0.6, "AH")],
    "five": [(1, 0.3, "AA")],
    "nine": [(1, 0.35, "AA")],
    "seven": [(1, 0.55, "EH")],
}
_NASALS = {"one": [(2, 0.4, "M")], "nine": [(2, 0.4, "M")]}
_SHORTEST_PHONE_SECONDS = 0.07
_PITCH_HZ = (70, 350)
_LEAST_PERIODICITY = 0.75


class Word(NamedTuple):
    """`times` are the edges of the phones, in seconds from the first sample."""

    word: str
    phones: str
    times: list[float]
    samples: np.ndarray


def read_runs(manifests: list[Path]) -> dict[tuple[str, str], list[list[Word]]]:
    """For each real speaker, the recordings that have digit words alone."""
    runs = defaultdict(list)
    for manifest in manifests:
        for row in map(json.loads, manifest.read_text().splitlines()):
            if row["source"] == "kokoro" or not set(row["text"].split()) <= set(WORDS):
                continue
            samples, words = read_audio(manifest.parent / row["audio_filepath"]), []
            samples /= np.abs(samples).max()
            for each in row["alignment"]:
                first, last = (round(each["times"][end] * SAMPLE_RATE) for end in (0, -1))
                times = [time - each["times"][0] for time in each["times"]]
                words.append(Word(each["word"], each["phones"], times, samples[first:last]))
            runs[row["source"], row["speaker"]].append(words)
    return runs


def held(samples: np.ndarray, middle: int, seconds: float, rng: random.Random) -> np.ndarray | None:
    """The pitch periods around `middle`, overlapped at a falling pitch. None if it is unvoiced."""
    shortest, longest = (SAMPLE_RATE // hz for hz in reversed(_PITCH_HZ))
    samples, middle = np.pad(samples, 5 * longest), middle + 5 * longest
    near = np.lib.stride_tricks.sliding_window_view(samples[middle - longest :], 2 * longest)
    near = near[: longest + 1] / (np.linalg.norm(near[: longest + 1], axis=1)[:, None] + 1e-9)
    likeness = near[shortest:] @ near[0]
    if likeness.max() < _LEAST_PERIODICITY:
        return None
    period = shortest + int(np.argmax(likeness * np.linspace(1, 0.85, len(likeness))))
    peak = middle - period // 2 + int(np.abs(samples[middle - period // 2 :][:period]).argmax())
    grains = [samples[peak + n * period :][: 2 * period] for n in range(-3, 2)]

    length, place = round(seconds * SAMPLE_RATE), 0.0
    out, window = np.zeros(length + 2 * period), np.hanning(2 * period)
    spacing, fall = period * rng.uniform(0.95, 1.25), rng.uniform(-0.03, 0.15)
    while place < length:
        grain = grains[int(len(grains) * place / length)]
        out[int(place) :][: 2 * period] += rng.gauss(1, 0.05) * window * grain
        place += spacing * (1 + fall * place / length) * rng.gauss(1, 0.012)
    return out[:length]


def one_of(
    places: dict[str, list[tuple[int, float, str]]],
    words: list[Word],
    seconds: float,
    rng: random.Random,
) -> tuple[str, np.ndarray] | None:
    for word in rng.sample(words, len(words)):
        for phone, share, name in places.get(word.word, ()):
            start, end = word.times[phone : phone + 2]
            middle = round((start + share * (end - start)) * SAMPLE_RATE)
            is_long = end - start >= _SHORTEST_PHONE_SECONDS
            if is_long and (sound := held(word.samples, middle, seconds, rng)) is not None:
                return name, sound
    return None


def filled_pause(words: list[Word], rng: random.Random) -> Word | None:
    if (vowel := one_of(_VOWELS, words, rng.uniform(0.14, 0.5), rng)) is None:
        return None
    nasal = one_of(_NASALS, words, rng.uniform(0.1, 0.3), rng) if rng.random() < 0.4 else None
    names, sounds = zip(*filter(None, (vowel, nasal)), strict=True)
    samples = np.concatenate(sounds)
    steps = np.arange(len(samples)) / SAMPLE_RATE
    rise, decay = steps / rng.uniform(0.01, 0.06), steps[::-1] / rng.uniform(0.03, 0.2)
    samples *= np.minimum(np.minimum(rise, decay), 1) * rng.uniform(0.35, 1)
    times = np.cumsum([0, *map(len, sounds)]) / SAMPLE_RATE
    return Word("um" if nasal else "uh", " ".join(names), times.tolist(), samples)


def hesitant(runs: list[list[Word]], rng: random.Random) -> tuple[np.ndarray, list[dict]] | None:
    """Some of a speaker's digits, with a filled pause; and their alignment."""
    if (filler := filled_pause([word for run in runs for word in run], rng)) is None:
        return None
    words: list[Word] = []
    while len(words) < 4:
        words += rng.choice(runs)[:7]
    place = rng.choice((0, rng.randrange(len(words) + 1), rng.randrange(1, len(words))))
    words.insert(place, filler)
    parts, alignment = [np.zeros(SAMPLE_RATE // 10)], []
    for number, word in enumerate(words):
        if number in (place, place + 1) and rng.random() < 0.8:
            parts.append(np.zeros(round(rng.uniform(0.03, 0.45) * SAMPLE_RATE)))
        first, lasts = sum(map(len, parts)), len(word.samples) / SAMPLE_RATE
        times = [round(first / SAMPLE_RATE + min(time, lasts), 2) for time in word.times]
        times[0] = max(times[0], alignment[-1]["times"][-1] if alignment else 0)
        alignment.append({"word": word.word, "phones": word.phones, "times": sorted(times)})
        parts.append(word.samples)
    return np.concatenate([*parts, parts[0]]), alignment


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("clips", type=int)
    parser.add_argument("manifests", type=Path, nargs="+")
    options = parser.parse_args()
    runs, rng, rows = read_runs(options.manifests), random.Random(0), []
    # A speaker who says strings is worth more than one who says single digits.
    weights = [max(map(len, each)) for each in runs.values()]
    options.folder.mkdir(parents=True, exist_ok=True)
    for number, voice in enumerate(rng.choices(list(runs), weights, k=options.clips)):
        if (made := hesitant(runs[voice], rng)) is None:
            continue
        samples, alignment = made
        name = f"{number}.flac"
        soundfile.write(options.folder / name, 0.9 * samples / abs(samples).max(), SAMPLE_RATE)
        text = " ".join(each["word"] for each in alignment)
        # Under their own name, a speaker with no other talk would be spliced with this alone.
        row = {"audio_filepath": name, "speaker": f"{voice[1]}-hesitant", "source": "hesitant"}
        rows.append(json.dumps(row | {"text": text, "alignment": alignment}) + "\n")
    (options.folder / "numbers.jsonl").write_text("".join(rows))


if __name__ == "__main__":
    main()
