"""What the makers of test sets share. Each writes the same files on every run."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import noise_power
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance


def as_stored(utterance: Utterance) -> Floats:
    """With its DC offset, which our reader would remove: a peer must cope with it too."""
    samples, rate = soundfile.read(utterance.path)
    is_plain = rate == SAMPLE_RATE and samples.ndim == 1 and not utterance.offset
    return samples if is_plain else load_samples(utterance)


def noises_in(folder: Path) -> list[tuple[str, Floats]]:
    return [(each.path.stem, as_stored(each)) for each in read_corpus(folder)]


def in_looped_noise(
    samples: Floats, power: float, noise: Floats, snr_db: float, rng: np.random.Generator
) -> Floats:
    """The noise starts anywhere, and is `snr_db` below `power`."""
    stretch = np.resize(np.roll(noise, rng.integers(len(noise))), len(samples))
    noisy = samples + stretch * (power / noise_power(stretch) / 10 ** (snr_db / 10)) ** 0.5
    return noisy / max(1.0, np.abs(noisy).max() / 0.999)


def write_version(
    folder: Path, utterance: Utterance, condition: str, name: str, samples: Floats
) -> dict:
    """One condition's audio for an utterance, and its line of the manifest."""
    (folder / condition).mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / condition / f"{name}.flac", samples, SAMPLE_RATE)
    return dict(utterance.fields) | {
        "id": f"{condition}-{name}",
        "audio_filepath": f"{condition}/{name}.flac",
        "duration": round(len(samples) / SAMPLE_RATE, 3),
        "text": " ".join(utterance.said),
        "digits": digits_of(utterance.words or ()),
        "condition": condition,
    }


def write_manifest(path: Path, lines: Iterable[dict]) -> None:
    text = "".join(json.dumps(line) + "\n" for line in lines)
    path.write_text(text)
    print(f"{len(text.splitlines())} lines in {path}")
