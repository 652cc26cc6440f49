"""Synthesise every kind of answer, and talk, in one voice or one family of voices.

    python synthesise.py FOLDER kokoro 2000 --voices kokoro.npz
    python synthesise.py FOLDER piper-cori 460 --answers

The first form adds clips for training to FOLDER/numbers.jsonl (number words and the phrases around
them), FOLDER/answers.jsonl (the other kinds of answer) and FOLDER/talk.jsonl. Every voice says all
three, or a network would tell them apart by the voice. The second form writes
FOLDER/held-out.jsonl, with one answer and its value in each clip, to measure a voice that training
leaves out. Clips that are listed already are kept, so a run can be stopped, resumed or shared.
"""

import argparse
import json
import random
import re
from pathlib import Path
from typing import Any

import soundfile
from synthesis import answer_texts, number_texts, voices
from synthesis.accents import pronunciations

_FURTHER_WORDINGS = ("run", "nought", "quadruple", "counted", "million", "lakh")
_MANIFEST_SHARES = {"numbers": 0.3, "answers": 0.62, "talk": 0.08}
# Of the sentences in a clip of answers.
_KIND_SHARES = {
    "boolean": 0.11,
    "date": 0.17,
    "expiry": 0.06,
    "amount": 0.12,
    "code": 0.22,
    "request": 0.06,
    "correction": 0.05,
    "aside": 0.06,
} | dict.fromkeys(_FURTHER_WORDINGS, 0.025)
_HALTING_SHARE = 0.1
# Synthesisers pad every clip with silence, so a clip has sentences until it has this many words.
_FEWEST_WORDS = 12


def synthesiser(name: str, voices_file: Path) -> voices.Speak:
    engine, _, voice = name.partition("-")
    if engine == "kokoro":
        return voices.kokoro(voices_file, dev=voice == "dev")
    return voices.espeak if engine == "espeak" else getattr(voices, engine)(voice)


def short_sentences(manifest: Path | None) -> list[str]:
    """The manifest's sentences that have no number word and that Kokoro can be told to say."""
    rows = map(json.loads, manifest.read_text().splitlines() if manifest else ())
    return [
        row["text"]
        for row in rows
        if not row["digits"]
        and len(words := row["text"].split()) < 10
        and all(word in pronunciations() for word in words)
    ]


def sentence(manifest: str, rng: random.Random, sentences: list[str]) -> str:
    if manifest == "talk":
        return number_texts.talk(rng, sentences)
    if manifest == "numbers":
        is_halting = rng.random() < _HALTING_SHARE
        return (number_texts.halting_answer if is_halting else number_texts.answer)(rng)
    (kind,) = rng.choices(list(_KIND_SHARES), list(_KIND_SHARES.values()))
    if kind in _FURTHER_WORDINGS:
        return number_texts.WORDINGS[kind](rng)[0]
    return answer_texts.in_context(kind, rng)


def training_text(rng: random.Random, sentences: list[str]) -> tuple[str, str]:
    """A manifest's name and a text."""
    (manifest,) = rng.choices(list(_MANIFEST_SHARES), list(_MANIFEST_SHARES.values()))
    text = ""
    while len(text.split()) < _FEWEST_WORDS:
        text += sentence(manifest, rng, sentences) + rng.choice((". ", ". ", ". ", "? ", "! "))
    return manifest, text.strip()


def held_out_text(number: int, rng: random.Random) -> tuple[str, dict[str, Any]]:
    """Each wording of a number and each other kind in turn, with the fields that score it."""
    makers = {name: (make, "digits") for name, make in number_texts.WORDINGS.items()}
    makers |= answer_texts.KINDS
    wording = list(makers)[number % len(makers)]
    make, kind = makers[wording]
    text, value = make(rng)
    fields = {"wording": wording, "kind": kind, "value": value}
    return f"{text}.", fields | ({"digits": value} if kind == "digits" else {})


def listed_in(folder: Path) -> set[str]:
    lines = [line for path in folder.glob("*.jsonl") for line in path.read_text().splitlines()]
    return {json.loads(line)["audio_filepath"] for line in lines}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("voice", help="kokoro, kokoro-dev, espeak, flite-NAME or piper-NAME")
    parser.add_argument("clips", type=int)
    parser.add_argument("--first", type=int, default=0, help="the number of the first clip")
    parser.add_argument("--voices", type=Path, help="Kokoro's voices, as an .npz file")
    parser.add_argument("--sentences", type=Path, help="a manifest of talk to take texts from")
    parser.add_argument("--answers", action="store_true", help="one answer a clip, to be scored")
    options = parser.parse_args()

    options.folder.mkdir(parents=True, exist_ok=True)
    done, engine = listed_in(options.folder), options.voice.partition("-")[0]
    numbers = [
        n for n in range(options.first, options.clips) if f"{options.voice}-{n}.flac" not in done
    ]
    if not numbers:
        return
    speak = synthesiser(options.voice, options.voices)
    sentences = short_sentences(options.sentences)
    for number in numbers:
        name = f"{options.voice}-{number}"
        rng, fields = random.Random(name), {}
        if options.answers:
            manifest, (text, fields) = "held-out", held_out_text(number, rng)
        else:
            manifest, text = training_text(rng, sentences)
        samples = speak(text, rng)
        path = options.folder / f"{name}.flac"
        soundfile.write(path, 0.9 * samples / abs(samples).max(), voices.RATE)
        words = re.findall(r"[A-Za-z']+", text)
        row = {
            "id": name,
            "audio_filepath": path.name,
            "duration": round(len(samples) / voices.RATE, 3),
            # The letter A keeps its capital, so that the aligner does not take it for the article.
            "text": " ".join(word if word == "A" else word.lower() for word in words),
            # Kokoro and eSpeak are another speaker in each clip.
            "speaker": name if engine in ("kokoro", "espeak") else options.voice,
            "source": f"synthetic-{engine}",
        }
        with (options.folder / f"{manifest}.jsonl").open("a") as file:
            file.write(json.dumps(row | fields) + "\n")


if __name__ == "__main__":
    main()
