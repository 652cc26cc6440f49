"""State labels for a corpus, kept among the checkpoints so that no build finds them twice."""

import hashlib
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from exemplar_asr import __version__
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.building.aligner import GmmAlignment
from exemplar_asr.decoding.alignment import Alignment
from exemplar_asr.files.drafts import replacing
from exemplar_asr.training.data import Clip, Progress

_PARTS: dict[str, Any] = {"states": np.zeros(0, np.int16), "words": np.zeros((0, 3), np.int64)}


def label_clips(
    alignment: Any,
    clips: Sequence[Clip],
    inventory: Inventory,
    seed: int,
    progress: Progress,
    checkpoints: Path,
) -> list[Clip]:
    """What the recipe's `alignment` makes of the clips: states, or None where it fails."""
    if not clips:
        return []
    if not isinstance(alignment, GmmAlignment):
        # Aligning with a finished model is quick, and depends on more than the key below.
        return list(alignment.align(clips, inventory, seed, progress))

    path = checkpoints / f"alignment-{_key(alignment, clips, inventory, seed)}.npz"
    try:
        with path.open("rb") as file, np.load(file) as saved:
            parts = [np.split(saved[name], saved[f"{name}_ends"][:-1]) for name in _PARTS]
        aligned = [
            clip.aligned(Alignment(states, words) if len(states) else None)
            for clip, states, words in zip(clips, *parts, strict=True)
        ]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        aligned = alignment.align(clips, inventory, seed, progress)
        arrays: dict[str, Any] = {}
        for name, nothing in _PARTS.items():
            own = [nothing if clip.states is None else getattr(clip, name) for clip in aligned]
            arrays |= {name: np.concatenate(own), f"{name}_ends": np.cumsum([*map(len, own)])}
        with replacing(path) as draft:
            np.savez(draft, **arrays)
    else:
        progress.note(f"Reusing the alignment in {checkpoints}")
    return aligned


def remove_checkpoints(folder: Path) -> None:
    """Those that a build wrote, and the folder if nothing else is in it."""
    with suppress(OSError):
        for path in folder.iterdir():
            if re.fullmatch(r"(alignment|space)-[0-9a-f]{16}\.npz", path.name):
                path.unlink()
        folder.rmdir()


def _key(alignment: GmmAlignment, clips: Sequence[Clip], inventory: Inventory, seed: int) -> str:
    digest = hashlib.sha256(repr((__version__, alignment, inventory, seed)).encode())
    for clip in clips:
        said = clip.utterance
        labels = (said.said, said.speaker, said.fields.get("source"), len(clip.samples))
        digest.update(repr(labels).encode())
        digest.update(clip.samples.tobytes())
    return digest.hexdigest()[:16]
