"""Whether an adapted model is better, on audio that it was not adapted to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from exemplar_asr.adaptation.scenes import SiteScenes
from exemplar_asr.answers.vocabulary.grammar import TALK, number_grammar
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix, noise_power
from exemplar_asr.decoding.decoder import decode_pieces
from exemplar_asr.decoding.frames import Frames, frame_levels
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model
from exemplar_asr.training.data import Clip, Progress
from exemplar_asr.training.first_pass.replay import Stretch
from exemplar_asr.training.scenes.noises import hiss, stretch_of

SITE, OTHERS, TALKING = "the site's audio", "other voices", "talk"

# The site's recordings are heard as they are and at these SNRs, for so long in each fold.
_SNRS_DB = (None, 10.0, 5.0, 0.0, 2.5, 7.5)
_SITE_SECONDS = 240
_NOISE_PIECES, _NOISE_SECONDS = 10, 3
# A gain must be so many standard errors, in a paired test over the trials.
_LEAST_GAIN = 2.0

# For each group, each trial's digits that are wrong, missing or added.
Errors = dict[str, list[int]]


class Trial(NamedTuple):
    """What the front end gives, which no adaptation changes, the digits that were said, and the
    frames' levels where there is audio."""

    group: str
    features: Floats
    digits: str
    levels: Floats | None = None


def site_audio(
    clips: Sequence[Clip], noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[tuple[Clip | None, Floats]]:
    """The clips in noise too, so that there are errors enough to count; then the noise alone."""
    mixed_in, left = noises or [hiss(10 * SAMPLE_RATE, rng)], _SITE_SECONDS * SAMPLE_RATE
    for snr_db, clip in ((snr_db, clip) for snr_db in _SNRS_DB for clip in clips):
        samples, noise = clip.samples, mixed_in[int(rng.integers(len(mixed_in)))]
        if snr_db is not None:
            samples = mix(samples, noise, snr_db, int(rng.integers(2**31)))
        yield clip, samples
        if (left := left - len(samples)) < 0:
            break
    for turn in range(_NOISE_PIECES if noises else 0):
        yield None, stretch_of(noises[turn % len(noises)], _NOISE_SECONDS * SAMPLE_RATE, rng)


def site_trials(
    model: Model, clips: Sequence[Clip], noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[Trial]:
    for clip, samples in site_audio(clips, noises, rng):
        digits = model.inventory.digits_of(clip.utterance.words or ()) if clip else ""
        levels = frame_levels(samples, model.frame_rate) if clip else None
        yield Trial(SITE, model.front_end(samples), digits, levels)


def replay_trials(
    model: Model, replay: Sequence[Stretch], noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[Trial]:
    """The replay's voices in its own noises, and its bare numbers in the site's.

    In noise so loud, talk passes for digits, and merely hearing fewer of them would seem a gain.
    """
    scenes, grammar = SiteScenes.of(model), number_grammar(model.inventory)
    usual = [each for each in replay if not len(each.words)]
    envelopes = (scenes.front_end.envelopes(each) / noise_power(each) ** 0.5 for each in noises)
    own = [Stretch.of_noise(each, model.inventory) for each in envelopes]
    for speech in (each for each in replay if len(each.words)):
        words = (TALK if word < 0 else word for word in speech.words[:, 0])
        digits = grammar.readings(words, 1)[0].digits
        plan = [(OTHERS if digits else TALKING, usual, snr_db) for snr_db in (25, 5)]
        if (speech.words[:, 0] >= 0).all():
            plan += [(SITE, own, snr_db) for snr_db in (5, 2, -1)]
        for group, behind, snr_db in plan:
            if behind:
                scene = scenes.mixed(speech, behind[rng.integers(len(behind))], snr_db, rng, 25)
                yield Trial(group, scene.features, digits)


def count_errors(model: Model, trials: Sequence[Trial]) -> Errors:
    errors: Errors = defaultdict(list)
    for group, features, digits, levels in trials:
        for transform in model.transforms:
            features = transform(features)
        frames = Frames.of(model.scorer(features))
        if levels is not None and len(levels):
            frames = Frames(frames.scores, levels.take(np.arange(len(frames)), mode="clip"))
        heard = decode_pieces([frames], model.inventory, model.decoder, model.frame_rate)
        errors[group].append(count_edits(digits, heard.digits).total)
    return errors


def total(errors: Errors) -> int:
    return sum(map(sum, errors.values()))


def is_better(after: Errors, before: Errors, gains: Floats | None = None) -> bool:
    """Fewer errors at the site and in all, and elsewhere no more than chance would add.

    The gain must be more than chance would give, in errors or in `gains`, which is another measure
    of each of the site's trials.
    """
    counts = ((sum(after[group]), sum(before[group])) for group in before)
    is_safe = all(new <= old + old**0.5 + 1 for new, old in counts)
    removed = np.subtract(before[SITE], after[SITE])
    measures = [removed] if gains is None else [removed, gains]
    is_clear = any(each.sum() > _LEAST_GAIN * np.linalg.norm(each) for each in measures)
    return bool(is_safe and is_clear and removed.sum() > 0 and total(after) < total(before))


def report(
    what: str, before: Errors, after: Errors, sizes: Sequence[tuple[str, int]], progress: Progress
) -> None:
    """`sizes` has each trial's group and its count of digits."""
    for group in before:
        digits = sum(count for own, count in sizes if own == group)
        counts = f"{sum(before[group])} before, {sum(after[group])} after"
        progress.note(
            f"{what} in {group}, held out: {counts}" + f" ({digits} digits)" * bool(digits)
        )
