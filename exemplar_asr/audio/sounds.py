"""Noises, music and the like, as a program may give them: files, folders or arrays."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.errors import AudioError, UsageError

Sound = str | os.PathLike[str] | tuple[np.ndarray, float]
Sounds = Sound | Iterable[Sound] | None


def sound_paths(given: Sounds) -> list[str | os.PathLike[str]]:
    return [each for each in _listed(given) if not isinstance(each, tuple)]


def read_sounds(given: Sounds) -> dict[str, Floats]:
    """Each recording by its name. Where two have one name, the later one's is numbered."""
    from exemplar_asr.audio.mixing import read_noises  # It brings in scipy.signal.

    sounds: dict[str, Floats] = {}
    for number, each in enumerate(_listed(given), 1):
        if isinstance(each, tuple):
            named = {"array": read_audio(each[0], sample_rate=each[1], name=f"array {number}")}
            if not named["array"].any():
                raise AudioError(f"array {number}: it is silent, so it cannot serve as noise")
        else:
            named = read_noises(os.fspath(each))
        sounds |= {f"{n}-{number}" if n in sounds else n: own for n, own in named.items()}
    return sounds


def _listed(given: Any) -> list[Any]:
    def is_one(item: Any) -> bool:
        is_pair = isinstance(item, tuple) and len(item) == 2 and np.isscalar(item[1])
        return isinstance(item, str | os.PathLike) or (is_pair and np.ndim(item[0]) > 0)

    listed = [] if given is None else [given] if is_one(given) else given
    if not isinstance(listed, list | tuple) or not all(map(is_one, listed)):
        raise UsageError("noise: give a path, a pair (samples, sample_rate), or a list of these")
    return list(listed)
