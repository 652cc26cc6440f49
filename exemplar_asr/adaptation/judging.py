"""Whether an adapted model is better, on audio that it was not adapted to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from exemplar_asr.adaptation.scenes import SiteScenes
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix, noise_power
from exemplar_asr.building.augmentation.noises import hiss, stretch_of
from exemplar_asr.building.network.replay import Stretch
from exemplar_asr.building.training_data import Clip
from exemplar_asr.decoding.decoder import decode_pieces
from exemplar_asr.decoding.frames import Frames, frame_levels
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model
from exemplar_asr.vocabulary.grammar import TALK, number_grammar

SITE, OTHERS, TALKING = "the site's audio", "other voices", "talk"

# The site's recordings are heard as they are and at these SNRs, for so long in each fold.
_SNRS_DB = (None, 10.0, 5.0, 0.0, 2.5, 7.5)
_SITE_SECONDS = 240
_NOISE_PIECES, _NOISE_SECONDS = 10, 3
# Suppose that so many of the errors come or go by chance: the root of their count is no gain.
_CHANGED_SHARE = 0.25


class Trial(NamedTuple):
    """What the front end gives, which no adaptation changes, the digits that were said, and the
    frames' levels where there is audio."""

    group: str
    features: Floats
    digits: str
    levels: Floats | None = None


def site_trials(
    model: Model, clips: Sequence[Clip], noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[Trial]:
    """In noise too, so that there are errors enough to count."""
    mixed_in, left = noises or [hiss(10 * SAMPLE_RATE, rng)], _SITE_SECONDS * SAMPLE_RATE
    for snr_db, clip in ((snr_db, clip) for snr_db in _SNRS_DB for clip in clips):
        samples, noise = clip.samples, mixed_in[int(rng.integers(len(mixed_in)))]
        if snr_db is not None:
            samples = mix(samples, noise, snr_db, int(rng.integers(2**31)))
        digits = model.inventory.digits_of(clip.utterance.words or ())
        levels = frame_levels(samples, model.frame_rate)
        yield Trial(SITE, model.front_end(samples), digits, levels)
        if (left := left - len(samples)) < 0:
            break
    for turn in range(_NOISE_PIECES if noises else 0):
        piece = stretch_of(noises[turn % len(noises)], _NOISE_SECONDS * SAMPLE_RATE, rng)
        yield Trial(SITE, model.front_end(piece), "")


def replay_trials(
    model: Model, replay: Sequence[Stretch], noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[Trial]:
    """The replay's voices in its own noises, and in the site's."""
    scenes, grammar = SiteScenes.of(model), number_grammar(model.inventory)
    usual = [each for each in replay if not len(each.words)]
    envelopes = (scenes.front_end.envelopes(each) / noise_power(each) ** 0.5 for each in noises)
    own = [Stretch.of_noise(each, model.inventory) for each in envelopes]
    for speech in (each for each in replay if len(each.words)):
        arcs = grammar.usual_reading(TALK if word < 0 else word for word in speech.words[:, 0])
        digits = "".join(arc.digits for arc in arcs)
        plan = [(OTHERS if digits else TALKING, usual, snr_db) for snr_db in (25, 5)]
        for group, behind, snr_db in plan + [(SITE, own, 2), (SITE, own, -1)] * bool(digits):
            if behind:
                scene = scenes.mixed(speech, behind[rng.integers(len(behind))], snr_db, rng, 25)
                yield Trial(group, scene.features, digits)


def count_errors(model: Model, trials: Sequence[Trial]) -> Counter[str]:
    """For each group, digits that are wrong, missing or added."""
    errors: Counter[str] = Counter()
    for group, features, digits, levels in trials:
        for transform in model.transforms:
            features = transform(features)
        frames = Frames.of(model.scorer(features))
        if levels is not None and len(levels):
            frames = Frames(frames.scores, levels.take(np.arange(len(frames)), mode="clip"))
        heard = decode_pieces([frames], model.inventory, model.decoder, model.frame_rate)
        errors[group] += count_edits(digits, heard.digits).total
    return errors


def is_better(after: Counter[str], before: Counter[str]) -> bool:
    """Fewer errors at the site than chance would leave, fewer in all, and elsewhere no more than
    chance would add."""
    is_safe = all(after[each] <= before[each] + before[each] ** 0.5 + 1 for each in before)
    gains = before[SITE] - after[SITE] > (_CHANGED_SHARE * before[SITE]) ** 0.5
    return is_safe and gains and after.total() < before.total()
