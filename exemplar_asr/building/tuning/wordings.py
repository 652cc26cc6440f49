"""Choose the settings of the search "wordings", one at a time, and calibrate its confidence.

The search gives each trial's right answer a posterior, so the loss is smooth, and a small dev set
says more than its count of errors would.
"""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from exemplar_asr.answers.patterns.candidates import Candidates
from exemplar_asr.answers.patterns.checks import MAX_DIGITS
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.building.tuning.logistic import fit_weights
from exemplar_asr.building.tuning.trials import Trial
from exemplar_asr.decoding.constraints import choose
from exemplar_asr.decoding.prefixes import STOP
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.evaluation.edits import align

# Each setting's first step, in the units of the scores.
_STEPS = {
    "insertion_penalty": 2.0,
    "string_penalty": 4.0,
    "sentence_penalty": 6.0,
    "noise_penalty": 4.0,
    "faint_penalty": 0.1,
    "talk_penalty": 3.0,
    "other_bias": 0.6,
    "step_costs": 0.3,
}
_FOR_TALK = ("talk_penalty", "sentence_penalty", "other_bias")
# Added to a posterior, so that a hopeless or mislabelled trial does not decide the settings.
_HOPELESS = 0.05
# A move must lower the loss by this many nats in all: about one error.
_CLEAR_GAIN = 1.5
_MOST_MOVES = 4
_KINDS = ("word", "string", "empty", "pattern", "list")
# In calibration, so many callers give a number that does not fit, and a list has so many entries.
_MISFIT_SHARE = 0.1
_LISTED = 1000


def tune_on(
    trials: Sequence[Trial], inventory: Inventory, settings: DecoderSettings, frame_rate: float
) -> DecoderSettings:
    """`settings`, with those that its `tune` names fitted to trials that are already scored."""

    @cache
    def loss(settings: DecoderSettings) -> float:
        decoder = WordingDecoder(inventory, settings, frame_rate)
        right = [decoder.search(t.frames).prefixes.continuations(t.digits)[STOP] for t in trials]
        weights = [1 if trial.digits else 10 * settings.rejection_weight for trial in trials]
        return -float(np.log(np.add(right, _HOPELESS)) @ weights)

    names = [name for name in _STEPS if name in settings.tune]
    if not any(trial.kind == "other" for trial in trials):
        names = [name for name in names if name not in _FOR_TALK]
    for reach in (1.0, 0.5):
        for name in names:
            for change in (reach * _STEPS[name], -reach * _STEPS[name]):
                for _ in range(_MOST_MOVES):
                    moved = _moved(settings, name, change)
                    if loss(moved) > loss(settings) - _CLEAR_GAIN:
                        break
                    settings = moved
    if "confidence" not in settings.tune:
        return settings
    return _calibrated(trials, WordingDecoder(inventory, settings, frame_rate))


def _moved(settings: DecoderSettings, name: str, change: float) -> DecoderSettings:
    """No penalty goes below 0: dev sets of single digits would not show the harm."""
    if name == "step_costs":
        return replace(
            settings, step_costs=tuple(round(c + change, 3) for c in settings.step_costs)
        )
    value = round(getattr(settings, name) + change, 3)
    return replace(settings, **{name: value if name == "other_bias" else max(value, 0.0)})


def _calibrated(trials: Sequence[Trial], decoder: WordingDecoder) -> DecoderSettings:
    """With the weights that best predict which strings and which digits come out right."""
    cues: dict[str, list[np.ndarray]] = {kind: [] for kind in _KINDS}
    right: dict[str, list[bool]] = {kind: [] for kind in cues}
    rng = random.Random(0)
    for trial in trials:
        search = decoder.search(trial.frames)
        digits, _ = search.best
        kind = "string" if digits else "empty"
        cues[kind].append(search.cues()[0])
        right[kind].append(digits == trial.digits)
        cues["word"] += list(search.digit_cues(digits))
        right["word"] += [a == b for a, b in align(trial.digits, digits) if b is not None]
        for kind, pattern in _patterns(trial.digits, rng).items() if digits else ():
            if (choice := choose(search, pattern, decoder.settings)) is not None:
                cues[kind].append(search.cues(choice)[0])
                right[kind].append(choice.digits == trial.digits)
    weights: dict[str, Any] = {
        f"{kind}_weights": fit_weights(np.array(own), np.array(right[kind])) if own else ()
        for kind, own in cues.items()
    }
    return replace(decoder.settings, **weights)


def _patterns(digits: str, rng: random.Random) -> dict[str, Pattern]:
    """A length for a trial and, if it is long enough, a list. Most have the right answer."""
    length, fits = len(digits), rng.random() > _MISFIT_SHARE
    if not 1 < length < MAX_DIGITS:
        return {}
    patterns = {"pattern": Pattern(frozenset({length if fits else length + rng.choice((-1, 1))}))}
    if 10**length > 10 * _LISTED:
        listed = [str(rng.randrange(10**length)).zfill(length) for _ in range(_LISTED)]
        candidates = Candidates(listed + [digits] * fits)
        patterns["list"] = Pattern(frozenset({length}), candidates=candidates)
    return patterns
