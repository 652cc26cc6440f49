"""A site's recordings and noise as labelled frames, from which exemplars are drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from exemplar_asr.adaptation.exemplars import LabelledFrames
from exemplar_asr.adaptation.scenes import SiteScenes, kind_of, noise_stretches
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.model import Model
from exemplar_asr.sparse.origins import NOISE, Origin
from exemplar_asr.training.data import LABEL_RATE, Clip
from exemplar_asr.training.first_pass.replay import Stretch
from exemplar_asr.training.scenes.noises import NoiseMaker, hiss, stretch_of
from exemplar_asr.training.scenes.speech import labelled, padded

# Each recording is heard this often, in fresh noise, but no more than this much in all.
_HEARINGS = 10
_MOST_SECONDS = 600
_SNR_RANGE_DB = (-3, 25)
_NOISE_SECONDS = (1.0, 3.0)
_NOISE_HEARINGS = 20
_REPLAY_HEARINGS, _REPLAY_SNR_RANGE_DB = 200, (-4, 16)


def speech_frames(
    model: Model,
    clips: Sequence[Clip],
    noises: Sequence[Floats],
    plain: bool,
    rng: np.random.Generator,
) -> Iterator[LabelledFrames]:
    """Each clip as it is and, unless `plain`, in noise."""
    if not clips:
        return
    inventory = model.inventory
    clips = [clips[index] for index in rng.permutation(len(clips))]
    spoken = [labelled(clip, inventory) for clip in clips]
    voices = np.concatenate([each.samples for each in spoken[:500]])[::-1].copy()
    maker = NoiseMaker(noises or [hiss(5 * SAMPLE_RATE, rng)], voices[:0], voices)
    plan = spoken * (1 if plain else _HEARINGS)
    seconds = np.cumsum([len(each.samples) for each in plan]) / SAMPLE_RATE
    count = max(1, int(np.searchsorted(seconds, _MOST_SECONDS)))
    for turn in range(count):
        speech, clip, hearing = plan[turn], clips[turn % len(clips)], turn // len(clips)
        samples, states, before = speech.samples, speech.states, 0
        if hearing:
            before, after = rng.integers(30, size=2).tolist()
            speech = padded(speech, before, after, inventory)
            gain = np.float32(10 ** (-rng.uniform(*_SNR_RANGE_DB) / 20))
            samples = speech.samples + gain * maker.draw(len(speech.samples), rng)
            states = np.where(speech.states == inventory.silence, inventory.noise, speech.states)
        features = model.features(samples)
        labels = replace(clip, states=states).states_at(model.frame_rate, len(features))
        yield LabelledFrames(features, labels, clip.origin(-before / LABEL_RATE))


def noise_frames(
    model: Model, noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[LabelledFrames]:
    """Stretches as long as utterances, since a front end's level depends on what it has heard."""
    for turn in range(_NOISE_HEARINGS if noises else 0):
        noise = noises[turn % len(noises)]
        length = round(rng.uniform(*_NOISE_SECONDS) * SAMPLE_RATE)
        features = model.features(stretch_of(noise, length, rng))
        yield LabelledFrames(features, np.full(len(features), model.inventory.noise), NOISE)


def replay_frames(
    model: Model, replay: Sequence[Stretch], noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[LabelledFrames]:
    """The replay's speech in a site's noise, for a site that gave no speech."""
    spoken = [each for each in replay if kind_of(each) == "numbers"]
    if not spoken or not noises:
        return
    scenes, own = SiteScenes.of(model), [*noise_stretches(model, noises, rng)]
    projection: Any = model.transforms[0]
    for _ in range(_REPLAY_HEARINGS):
        speech, noise = (some[rng.integers(len(some))] for some in (spoken, own))
        snr_db = rng.uniform(*_REPLAY_SNR_RANGE_DB)
        features, scene = scenes.mixed(
            speech, noise, snr_db, rng, projection.look_ahead + 1, change=1.0
        )
        points = projection.start().push(features)
        states = scene.states[:: projection.stride][: len(points)]
        yield LabelledFrames(points, states, Origin("replay"))
