"""Synthesise every recording in this folder. Needs espeak-ng on the PATH."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import lfilter, resample_poly

from exemplar_asr.answers.vocabulary.inventory import WORDS, digits_of
from exemplar_asr.arrays import SAMPLE_RATE

FOLDER = Path(__file__).parent
MARGIN_SECONDS = 0.2
# Speaker, espeak-ng voice, gender, words a minute.
VOICES = {
    "us-male": ("en-us", "male", 145),
    "us-female": ("en-us+f3", "female", 140),
    "gb-male": ("en-gb+m3", "male", 150),
    "gb-female": ("en-gb+f2", "female", 145),
}
EXAMPLES = [
    ("us-male", "four zero seven one"),
    ("us-female", "zero nine two five"),
    ("us-male", "three six five nine two four"),  # passes the Luhn check
]
# The file's name, its text, and the fields that score it. The page has a copy of each.
ANSWERS = [
    ("yes", "yes that's right", "boolean", "yes"),
    ("no", "no", "boolean", "no"),
    ("date", "march third nineteen twenty eight", "date", "1928-03-03"),
    ("expiry", "oh three twenty nine", "expiry", "2029-03"),
    ("amount", "forty two dollars and five cents", "amount", "42.05"),
    ("code", "H K five eight", "code", "HK58"),
    ("agent", "agent", "phrase", "agent"),
    ("card", "four two four two, " * 3 + "four two four two", "digits", "4242" * 4),
    ("correction", "five eight seven, sorry, five eight three one", "digits", "5831"),
    ("173", "one seven three", "digits", "173"),
]


def speak(text: str, speaker: str, rng: np.random.Generator) -> np.ndarray:
    voice, _, pace = VOICES[speaker]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "speech.wav"
        subprocess.run(["espeak-ng", "-v", voice, "-s", str(pace), "-w", path, text], check=True)
        samples, rate = soundfile.read(path)
    samples = resample_poly(np.trim_zeros(samples), SAMPLE_RATE, rate)
    samples = np.pad(0.4 * samples / np.abs(samples).max(), round(MARGIN_SECONDS * SAMPLE_RATE))
    # No microphone gives digital silence, so add a faint hiss.
    return samples + 2e-4 * rng.standard_normal(len(samples))


def write_speech(
    folder: Path, lines: list[tuple[str, str]], suffix: str, rng: np.random.Generator
) -> None:
    """Write each (speaker, text), named by its digits, and a manifest of them all."""
    folder.mkdir(exist_ok=True)
    with (folder / "manifest.jsonl").open("w") as manifest:
        for speaker, text in lines:
            name = digits_of(text.split()) + suffix
            samples = speak(text, speaker, rng)
            soundfile.write(folder / name, samples, SAMPLE_RATE, subtype="PCM_16")
            line = {
                "audio_filepath": name,
                "duration": round(len(samples) / SAMPLE_RATE, 3),
                "text": text,
                "speaker": speaker,
                "gender": VOICES[speaker][1],
            }
            print(json.dumps(line), file=manifest)


def write_answers(folder: Path, rng: np.random.Generator) -> None:
    folder.mkdir(exist_ok=True)
    with (folder / "manifest.jsonl").open("w") as manifest:
        for name, text, kind, value in ANSWERS:
            soundfile.write(folder / f"{name}.flac", speak(text, "us-male", rng), SAMPLE_RATE)
            words = text.lower().replace(",", "")
            line = {"audio_filepath": f"{name}.flac", "text": words, "kind": kind, "value": value}
            print(json.dumps(line), file=manifest)


def corpus_lines(rng: np.random.Generator) -> list[tuple[str, str]]:
    """Each voice says each of the eleven words twice, in four strings."""
    return [
        (speaker, " ".join(words))
        for speaker in VOICES
        for _ in range(2)
        for words in np.array_split(rng.permutation(WORDS), 2)
    ]


def write_noises(folder: Path, rng: np.random.Generator) -> None:
    folder.mkdir(exist_ok=True)
    for name, pole in {"hiss": 0.3, "rumble": 0.95}.items():
        noise = lfilter([1], [1, -pole], rng.standard_normal(3 * SAMPLE_RATE))
        soundfile.write(folder / f"{name}.flac", 0.01 * noise / noise.std(), SAMPLE_RATE)


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    write_speech(FOLDER, EXAMPLES, ".wav", generator)
    write_speech(FOLDER / "corpus", corpus_lines(generator), ".flac", generator)
    write_noises(FOLDER / "noise", generator)
    write_answers(FOLDER / "answers", generator)
