"""The recordings on which the decoder is tuned, scored once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import MARGIN, active_power, mix
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.model import Model
from exemplar_asr.pipeline.scoring import score_samples
from exemplar_asr.training.data import Clip, TrainingData

Kind = Literal["digits", "other", "nothing"]

# The shares of the audio that go to speech without digits, to digits amid it, and to no speech.
_OTHER_SHARE = 0.2
_EMBEDDED_SHARE = 0.1
_NOTHING_SHARE = 0.12
_WAIT_SHARE = 0.5
_LONGEST_WAIT = 4 * SAMPLE_RATE
_NOTHING_SAMPLES = 3 * SAMPLE_RATE
# A small dev set is mixed again with other stretches of noise, up to this many times.
_ROUNDS = 3
# Single digits kept for each digit in a string, if the strings have at least so many digits.
_ALONE_RATIO, _FEWEST_IN_STRINGS = 0.2, 50


@dataclass(frozen=True)
class Trial:
    """The scores of a recording, and the digits that were said in it."""

    scores: Floats
    digits: str
    kind: Kind
    snr_db: float | None
    levels: Floats | None = None

    @property
    def frames(self) -> Frames:
        return Frames.of(self.scores) if self.levels is None else Frames(self.scores, self.levels)


def score_trials(model: Model, data: TrainingData) -> list[Trial]:
    """Dev speech, clean and in noise, up to the recipe's `tuning_minutes`."""
    random = np.random.default_rng(data.seed)
    named = data.dev_noises or data.noises
    noises = [named[name] for name in sorted(named)]
    # A model that can stream must also cope with the wait before a caller speaks.
    waits = model.is_causal and model.decoder.search == "wordings"
    snrs: list[float | None] = [None, *(model.decoder.tuning_snrs_db if noises else ())]
    budget = model.decoder.tuning_minutes * 60 * SAMPLE_RATE

    dev = mostly_strings(data.dev, random)
    rest = _OTHER_SHARE + _EMBEDDED_SHARE + _NOTHING_SHARE if data.other_dev else 0
    plan = _plan(dev, snrs, budget * (1 - rest), random)
    spent = sum(len(clip.samples) for clip, _ in plan)
    # Other speech is mostly heard in quiet; in loud noise it is just more noise.
    other_snrs = [None, *[snr for snr in snrs if snr is not None and snr >= 10][-1:]]
    plan += _plan(data.other_dev, other_snrs, budget * _OTHER_SHARE, random)
    embedded = _embed(data.dev, data.other_dev, random)
    plan += _plan(embedded, other_snrs[:1], min(budget, spent) * _EMBEDDED_SHARE, random)

    trials = []
    for clip, snr in data.progress.track(plan, "Scoring dev speech", len(plan)):
        samples = clip.samples
        if snr is not None:
            if waits and random.random() < _WAIT_SHARE:
                samples = np.pad(samples, random.integers(_LONGEST_WAIT) // np.array((1, 2)))
            noise = noises[random.integers(len(noises))]
            samples = mix(samples, noise, snr, int(random.integers(2**31)))
        digits = model.inventory.digits_of(clip.utterance.words or ())
        trials.append(_trial(model, samples, digits, "digits" if digits else "other", snr))

    for index in range(int(spent * _NOTHING_SHARE / _NOTHING_SAMPLES) + 2):
        samples = random.normal(0, 1e-4, _NOTHING_SAMPLES).astype(np.float32)
        if noises and index % 5:
            noise = noises[random.integers(len(noises))]
            samples = np.resize(noise[random.integers(len(noise) // 2 + 1) :], len(samples))
        trials.append(_trial(model, samples, "", "nothing", None))
    return trials


def mostly_strings(clips: Sequence[Clip], random: np.random.Generator) -> Sequence[Clip]:
    """Where there are strings enough, with only so many single digits.

    On those alone a high insertion penalty costs nothing, and it then drops digits from strings.
    """
    lengths = np.array([len(clip.utterance.words or ()) for clip in clips])
    in_strings = int(lengths[lengths > 1].sum())
    if in_strings < _FEWEST_IN_STRINGS:
        return clips
    alone = random.permutation(np.flatnonzero(lengths <= 1))
    left_out = set(alone[round(_ALONE_RATIO * in_strings) :].tolist())
    return [clip for place, clip in enumerate(clips) if place not in left_out]


def _trial(model: Model, samples: Floats, digits: str, kind: Kind, snr_db: float | None) -> Trial:
    frames = score_samples(model, samples)
    return Trial(frames.scores, digits, kind, snr_db, frames.levels)


def _embed(
    clips: Sequence[Clip], others: Sequence[Clip], random: np.random.Generator
) -> list[Clip]:
    """Digits with other speech before or after them, so that rejecting it all has a price."""
    embedded = []
    for other in others:
        own = [clip for clip in clips if clip.utterance.speaker == other.utterance.speaker] or clips
        clip = own[int(random.integers(len(own)))]
        gain = np.sqrt(active_power(clip.samples) / max(active_power(other.samples), 1e-12))
        parts = [np.float32(gain) * other.samples, clip.samples]
        embedded.append(Clip(clip.utterance, np.concatenate(parts[:: random.choice([1, -1])])))
    return embedded


def _plan(
    clips: Sequence[Clip], snrs: list[float | None], budget: float, random: np.random.Generator
) -> list[tuple[Clip, float | None]]:
    """Every clip once before any twice, each time at another SNR, until the budget is spent."""
    order = random.permutation(len(clips)).tolist()
    plan = []
    for turn in range(_ROUNDS * len(snrs)):
        for place, index in enumerate(order):
            snr = snrs[(place + turn) % len(snrs)]
            if snr is None and turn >= len(snrs):
                continue
            plan.append((clips[index], snr))
            budget -= len(clips[index].samples) + (0 if snr is None else 2 * MARGIN)
            if budget <= 0:
                return plan
    return plan
