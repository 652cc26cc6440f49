"""A corpus, clean and in noise at several SNRs, as FLAC files and a manifest."""

import io
import json
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import active_power, mix, read_noises
from exemplar_asr.corpora.reader import load_samples
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import AudioError, UsageError

MANIFEST = "grid.jsonl"

NoiseSets = dict[str, list[tuple[str, Floats]]]

# The first two describe the old file; the rest are the grid's to set.
_REPLACED_FIELDS = ("duration", "channel", "condition", "set", "noise", "snr")
_LONGEST_NAME = 120


def read_noise_sets(paths: Sequence[Path]) -> NoiseSets:
    """Each folder, or single file, is a set named after it."""
    sets: NoiseSets = {}
    for path in paths:
        name = path.absolute().name if path.is_dir() else path.stem
        if name in sets:
            raise UsageError(f"{path}: there are two noise sets named {name!r}: rename one")
        sets[name] = list(read_noises(path).items())
    return sets


def write_grid(
    utterances: Iterable[Utterance],
    noise_sets: NoiseSets,
    snrs: Sequence[float],
    folder: Path,
    seed: int = 0,
    wait_seconds: tuple[float, float] = (0, 0),
    read: Callable[[Utterance], Floats] = load_samples,
) -> Iterator[AudioError]:
    """Write the grid, and yield an error for each recording that is left out of it.

    Utterances take a set's noises in turn, as in AURORA-2. The manifest appears only at the end.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MANIFEST).unlink(missing_ok=True)
    partial = folder / f"{MANIFEST}.partial"
    with partial.open("w", encoding="utf-8", newline="\n") as manifest:
        for index, utterance in enumerate(utterances):
            try:
                speech = read(utterance)
                if not active_power(speech):
                    raise AudioError(f"{utterance.path}: it is silent, so it has no SNR: remove it")
            except AudioError as error:
                yield error
                continue
            rows = [_write(folder, utterance, index, speech, "clean")]
            for set_name, noises in noise_sets.items():
                name, noise = noises[index % len(noises)]
                for snr in snrs:
                    start = zlib.crc32(_utf8(f"{utterance.id} {snr}"), seed)
                    noisy = mix(np.pad(speech, _waits(wait_seconds, start)), noise, snr, start)
                    row = _write(folder, utterance, index, noisy, f"{set_name}_{snr}")
                    rows.append(row | {"set": set_name, "noise": name, "snr": snr})
            manifest.writelines(json.dumps(row) + "\n" for row in rows)
    partial.replace(folder / MANIFEST)


def _waits(seconds: tuple[float, float], seed: int) -> tuple[int, int]:
    """The samples before and after the speech."""
    before, after = np.random.default_rng(seed).uniform(*seconds, 2) * SAMPLE_RATE
    return round(before), round(after / 2)


def _utf8(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def _file_name(name: str, index: int) -> str:
    """The id where that is safe, and unique on any file system; else what is safe, numbered."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_.-]*", name) and len(name) <= _LONGEST_NAME:
        return f"{name}.flac"
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[-_LONGEST_NAME:].strip("_-")
    return f"{safe}+{index}.flac"


def _write(
    folder: Path, utterance: Utterance, index: int, samples: Floats, condition: str
) -> dict[str, Any]:
    path = f"{condition}/{_file_name(utterance.id, index)}"
    (folder / condition).mkdir(exist_ok=True)
    # Through memory, since libsndfile does not report a full disk as such.
    flac = io.BytesIO()
    soundfile.write(flac, samples / max(1, abs(samples).max()), SAMPLE_RATE, format="FLAC")
    (folder / path).write_bytes(flac.getvalue())
    row: dict[str, Any] = {"id": f"{condition}-{utterance.id}", "audio_filepath": path}
    row["duration"] = round(len(samples) / SAMPLE_RATE, 3)
    if utterance.words is not None:
        row["text"] = " ".join(utterance.said or utterance.words)
        if utterance.said and utterance.said != utterance.words:
            row["digits"] = digits_of(utterance.words)
    kept = {name: value for name, value in utterance.fields.items() if name not in _REPLACED_FIELDS}
    return row | kept | {"condition": condition}
