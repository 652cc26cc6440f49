"""What a model is adapted on, and its split into what is taught and what is held out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.training.data import Clip
from exemplar_asr.training.first_pass.replay import Stretch

Item = TypeVar("Item")

FOLDS = 4


class Material(NamedTuple):
    """The site's speech and noise, and the model's replay."""

    clips: Sequence[Clip]
    noises: Sequence[Floats]
    replay: Sequence[Stretch]


def folds_of(material: Material, rng: np.random.Generator) -> Iterator[tuple[Material, Material]]:
    """What is taught and what is held out. With too few recordings, both have them all."""
    clips = [material.clips[index] for index in rng.permutation(len(material.clips))]
    for fold in range(FOLDS):
        (taught, held), (replay, held_replay) = _split(clips, fold), _split(material.replay, fold)
        parts = [_split(np.array_split(noise, FOLDS), fold) for noise in material.noises]
        heard, unheard = ([np.concatenate(each[side]) for each in parts] for side in (0, 1))
        if len(clips) < FOLDS:
            taught = held = clips
        yield Material(taught, heard, replay), Material(held, unheard, held_replay)


def _split(items: Sequence[Item], fold: int) -> tuple[list[Item], list[Item]]:
    return [each for i, each in enumerate(items) if i % FOLDS != fold], [*items[fold::FOLDS]]
