"""Synthesise numbers in every wording, and talk without numbers.

    python scripts/training_data/synthesise.py FOLDER kokoro 2000 --voices kokoro.npz
    python scripts/training_data/synthesise.py FOLDER piper-cori 180 --wordings

The first form adds clips to FOLDER/numbers.jsonl (for `build --extra`) and FOLDER/talk.jsonl (for
`build --other`). Every voice says both, or the network would tell numbers from talk by the voice.
The second writes FOLDER/wordings.jsonl, with one answer a clip, to measure a voice that training
leaves out. Clips that are there already are kept, so several processes can share the work.
"""

import argparse
import json
import random
import re
from pathlib import Path

import soundfile
import texts
import voices
from accents import pronunciations

_TALK_SHARE = 0.18


def synthesiser(name: str, voices_file: Path) -> voices.Speak:
    engine, _, voice = name.partition("-")
    if engine == "kokoro":
        return voices.kokoro(voices_file)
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


def draw(rng: random.Random, sentences: list[str]) -> tuple[str, str]:
    """A manifest's name and a text. Synthesisers pad every clip, so each has several sentences."""
    is_talk = rng.random() < _TALK_SHARE
    text = ""
    while len(text.split()) < 8:
        text += texts.talk(rng, sentences) if is_talk else texts.answer(rng)
        text += rng.choice((". ", ". ", ". ", "? ", "! "))
    return "talk" if is_talk else "numbers", text.strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("voice", help="kokoro, espeak, flite-NAME or piper-NAME")
    parser.add_argument("clips", type=int)
    parser.add_argument("--voices", type=Path, help="Kokoro's voices, as an .npz file")
    parser.add_argument("--sentences", type=Path, help="a manifest of talk to take texts from")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--wordings", action="store_true")
    kinds.add_argument("--halting", action="store_true", help="only numbers with filled pauses")
    options = parser.parse_args()

    speak = synthesiser(options.voice, options.voices)
    sentences = short_sentences(options.sentences)
    options.folder.mkdir(parents=True, exist_ok=True)
    for number in range(options.clips):
        name = f"{options.voice}-{number}" + "-halting" * options.halting
        path = options.folder / f"{name}.flac"
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        rng = random.Random(name)
        # Kokoro and eSpeak are another speaker in each clip.
        speaker = options.voice if "-" in options.voice else name
        row = {"audio_filepath": path.name, "speaker": speaker}
        row["source"] = f"synthetic-{options.voice.partition('-')[0]}"
        if options.wordings:
            row["wording"] = list(texts.WORDINGS)[number % len(texts.WORDINGS)]
            text, row["digits"] = texts.WORDINGS[row["wording"]](rng)
            manifest, text = "wordings", f"{text}."
        elif options.halting:
            manifest, text = "numbers", f"{texts.halting_answer(rng)}."
        else:
            manifest, text = draw(rng, sentences)
        samples = speak(text, rng)
        soundfile.write(path, 0.9 * samples / abs(samples).max(), voices.RATE)
        row["text"] = " ".join(re.findall(r"[a-z']+", text.lower()))
        with (options.folder / f"{manifest}.jsonl").open("a") as file:
            file.write(json.dumps(row) + "\n")


if __name__ == "__main__":
    main()
