"""Band envelopes of some training speech and noise, which a model carries for adaptation.

A network that learns from a site's recordings alone forgets everyone else, and noise cannot teach
it without speech to hide. These stretches are exemplars that span many frames.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.features.causal_modulation import CausalModulation
from exemplar_asr.network.causal import CausalProjection
from exemplar_asr.training.data import LABEL_RATE
from exemplar_asr.training.first_pass.examples import SceneExamples
from exemplar_asr.training.scenes.speech import Speech
from exemplar_asr.training.scenes.splicing import Splicer

# Levels are kept in steps that are finer than a band's own flutter, from so far below unit power.
_STEP_DB, _LEAST_DB = 1.5, -66.0
_NOISE_SHARE, _NOISE_SECONDS = 0.22, 3


class Stretch(NamedTuple):
    """`(frames, bands)` of a sound at unit power, with labels as in `Clip`. Noise has no words."""

    envelopes: Floats
    states: Ints
    words: Ints

    @classmethod
    def of_speech(cls, speech: Speech, front_end: CausalModulation) -> "Stretch":
        return cls(front_end.envelopes(speech.samples), speech.states, speech.words)

    @classmethod
    def of_noise(cls, envelopes: Floats, inventory: Inventory) -> "Stretch":
        return cls(envelopes, np.full(len(envelopes), inventory.noise), np.zeros((0, 3), np.int64))


def spoken_stretches(
    splicer: Splicer, front_end: CausalModulation, rng: np.random.Generator
) -> Iterator[Stretch]:
    """Numbers and talk, without end."""
    kinds = [splicer.as_recorded, splicer.as_recorded, splicer.spliced]
    kinds += [splicer.talk, splicer.talk, splicer.among_talk] * splicer.has_talk
    while True:
        if len((speech := kinds[rng.integers(len(kinds))](rng)).words):
            yield Stretch.of_speech(speech, front_end)


def draw_replay(examples: SceneExamples, minutes: float, rng: np.random.Generator) -> list[Stretch]:
    maker, front_end = examples.scenes, examples.front_end
    spoken, stretches, frames = spoken_stretches(maker.splicer, front_end, rng), [], 0
    while frames < (1 - _NOISE_SHARE) * 60 * minutes * LABEL_RATE:
        stretches.append(next(spoken))
        frames += len(stretches[-1].states)
    for _ in range(1 + round(_NOISE_SHARE * 60 * minutes / _NOISE_SECONDS)):
        noise = maker.noises.draw(_NOISE_SECONDS * SAMPLE_RATE, rng)
        stretches.append(Stretch.of_noise(front_end.envelopes(noise), maker.inventory))
    return stretches


def with_replay(projection: CausalProjection, stretches: Sequence[Stretch]) -> CausalProjection:
    if not stretches:
        return replace(projection, replay=None, replay_states=None, replay_words=None)
    envelopes, states, _ = (np.concatenate(part) for part in zip(*stretches, strict=True))
    steps = (20 * np.log10(envelopes + 1e-9) - _LEAST_DB) / _STEP_DB
    # A stretch begins with a row of its own: a word that no model has, its frames, and its words.
    rows = [row for s in stretches for row in ((-99, len(s.states), len(s.words)), *s.words)]
    return replace(
        projection,
        replay=np.rint(steps.clip(0, 255)).astype(np.uint8),
        replay_states=states.astype(np.int16),
        replay_words=np.array(rows, np.int32),
    )


def replay_of(projection: object) -> list[Stretch]:
    """Empty if the stage has none."""
    if not isinstance(projection, CausalProjection):
        return []
    levels, states, rows = projection.replay, projection.replay_states, projection.replay_words
    if levels is None or states is None or rows is None:
        return []
    envelopes = (10 ** ((np.arange(256) * _STEP_DB + _LEAST_DB) / 20)).astype(np.float32)[levels]
    stretches, start, row = [], 0, 0
    while row < len(rows):
        _, frames, count = map(abs, rows[row].tolist())
        own, words = slice(start, start + frames), rows[row + 1 : row + 1 + count]
        stretches.append(Stretch(envelopes[own], states[own], words.astype(np.int64)))
        start, row = start + frames, row + 1 + count
    return stretches
