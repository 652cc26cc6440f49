"""Held-out audio through both passes: its errors, and a combination refitted to it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exemplar_asr.adaptation.validation import OTHERS, SITE, TALKING, Errors, site_audio
from exemplar_asr.arrays import Floats
from exemplar_asr.audio.mixing import mix
from exemplar_asr.building.tuning.combination import Trial, fit_combination, hear_trials
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model
from exemplar_asr.second_pass.combination import Combination
from exemplar_asr.training.data import Clip

_USUAL_SNRS_DB = (25, 5)
# The replay has few bare numbers, so each is heard in several stretches of the site's noise. That
# is loud, since the bundled model was trained on these numbers and seldom mistakes them.
_SITE_SNRS_DB = (6, 4, 2, 1, 0, -1, -2, -3, -4, -5)
_LEAST_CHANCE = 1e-3


class Recording(NamedTuple):
    """Those that were made from one clip have one id."""

    group: str
    utterance: Utterance
    samples: Floats


def recordings_of(
    clips: Sequence[Clip],
    noises: Sequence[Floats],
    replay: Sequence[Clip],
    rng: np.random.Generator,
) -> Iterator[Recording]:
    """The same groups as the first pass is judged on."""
    for number, (clip, samples) in enumerate(site_audio(clips, noises, rng)):
        yield Recording(SITE, _bare(clip) if clip else Utterance(str(number), Path(), ()), samples)
    usual = [each.samples for each in replay if not len(each.utterance.said)]
    for clip in (each for each in replay if each.utterance.said):
        group = OTHERS if clip.utterance.words else TALKING
        plan = [(group, usual, snr_db) for snr_db in _USUAL_SNRS_DB]
        if all(clip.utterance.said):
            plan += [(SITE, [*noises], snr_db) for snr_db in _SITE_SNRS_DB]
        for group, behind, snr_db in plan:
            if behind:
                noise, offset = behind[rng.integers(len(behind))], int(rng.integers(2**31))
                yield Recording(group, _bare(clip), mix(clip.samples, noise, snr_db, offset))


class Heard:
    """A model's finalists for each recording, which any combination can then rank.

    `losses` has the right answer's log loss for each of the site's recordings. It shows a gain on
    fewer recordings than the errors do.
    """

    def __init__(self, model: Model, recordings: Sequence[Recording]) -> None:
        self._recordings = recordings
        self._trials = list(hear_trials(model, (each[1:] for each in recordings)))
        self.second_pass = model.load_second_pass()
        self.errors: Errors = defaultdict(list)
        combination, losses = self.second_pass.combination, []
        for recording, trial in zip(recordings, self._trials, strict=True):
            search = trial.search(combination)
            errors = count_edits(trial.value, search.result().digits).total
            self.errors[recording.group].append(errors)
            if recording.group == SITE:
                rights = (each for each in search.answers if each.parse.value == trial.value)
                losses.append(-math.log(max(sum(each.posterior for each in rights), _LEAST_CHANCE)))
        self.losses = np.array(losses)

    def refitted(self) -> tuple[Combination, float, float]:
        """With the confidence's mean log loss at the site, before and after.

        Each half of the clips is judged by a fit to the other. The combination stays as it was
        unless the loss falls and the errors do not rise.
        """
        start, halves = self.second_pass.combination, ([], [])  # type: ignore[var-annotated]
        places: dict[str, int] = {}
        for recording, trial in zip(self._recordings, self._trials, strict=True):
            if recording.group == SITE:
                halves[places.setdefault(recording.utterance.id, len(places)) % 2].append(trial)
        fits = [fit_combination(half, start) for half in reversed(halves)]
        pairs = [(trial, fit) for half, fit in zip(halves, fits, strict=True) for trial in half]
        errors, loss = np.mean([_judge(trial, start) for trial, _ in pairs], axis=0).tolist()
        new_errors, new_loss = np.mean([_judge(*pair) for pair in pairs], axis=0).tolist()
        if new_loss >= loss or new_errors > errors:
            return start, loss, loss
        return fit_combination([trial for trial, _ in pairs], start), loss, new_loss


def _judge(trial: Trial, combination: Combination) -> tuple[int, float]:
    """Its digit errors, and its confidence's log loss."""
    result = trial.search(combination).result()
    chance = result.confidence if result.digits == trial.value else 1 - result.confidence
    return count_edits(trial.value, result.digits).total, -math.log(max(chance, _LEAST_CHANCE))


def _bare(clip: Clip) -> Utterance:
    """Without a `kind`, so that its digits are asked for."""
    return replace(clip.utterance, fields={})
