from dataclasses import replace

import numpy as np
import pytest

from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.building.tuning.trials import Trial
from exemplar_asr.decoding.decoder import decode
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.papers.builders.loop_tuning import tune_on
from exemplar_asr.papers.digit_loop.decoder import decode_words
from tests.decoding.synthetic import FRAME_RATE, INVENTORY, say

START = DecoderSettings()


def trials(count, seed, scale=1.0):
    random = np.random.default_rng(seed)
    made = []
    for _ in range(count):
        digits = "".join(map(str, random.integers(0, 10, random.integers(1, 4))))
        scores = say(digits, lead=random.uniform(1, 2.5), noise=1, seed=random.integers(10**9))
        made.append(Trial(scale * scores, digits, "digits", None))
    return made


def hear(trial, settings):
    return digits_of(decode_words(trial.scores, INVENTORY, settings))


def errors(some, settings):
    return sum(count_edits(trial.digits, hear(trial, settings)).total for trial in some)


@pytest.mark.parametrize("scale", [0.02, 1000.0])
def test_tuning_finds_the_scale_and_matches_an_exhaustive_search(scale):
    tuned = tune_on(trials(80, 0, scale), INVENTORY, START, FRAME_RATE)
    held_out = trials(150, 1, scale)
    searched = [
        DecoderSettings(insertion_penalty=scale * penalty, step_costs=(0, 0, scale))
        for penalty in range(0, 30, 2)
    ]
    digits = sum(len(trial.digits) for trial in held_out)
    assert errors(held_out, tuned) <= min(errors(held_out, s) for s in searched) + 0.03 * digits
    assert errors(held_out, tuned) < errors(held_out, START)


def test_confidence_is_calibrated_on_new_trials():
    start = replace(START, insertion_penalty=5, tune=("confidence",))
    tuned = tune_on(trials(300, 0), INVENTORY, start, FRAME_RATE)
    assert (tuned.insertion_penalty, tuned.step_costs) == (5, START.step_costs)

    held_out = trials(400, 1)
    heard = [decode(trial.scores, INVENTORY, tuned, FRAME_RATE) for trial in held_out]
    right = np.array([h.digits == trial.digits for h, trial in zip(heard, held_out, strict=True)])
    chances = np.array([h.confidence for h in heard])
    halves = np.array_split(np.argsort(chances), 2)
    for half in halves:
        assert chances[half].mean() == pytest.approx(right[half].mean(), abs=0.08)
    assert right[halves[1]].mean() > right[halves[0]].mean() + 0.2


def test_other_speech_is_rejected_and_digits_are_not():
    digits = [
        Trial(say(str(i % 10), noise=0.3, seed=i), str(i % 10), "digits", None) for i in range(30)
    ]
    others = [Trial(say(str(i % 10), noise=0.3, seed=i), "", "other", None) for i in range(30)]
    for trial in others:
        trial.scores[:, INVENTORY.other] = 2.9
    assert all(hear(trial, START) for trial in others)

    tuned = tune_on(digits + others, INVENTORY, START, FRAME_RATE)
    assert sum(not hear(trial, tuned) for trial in others) >= 27
    assert errors(digits, tuned) == 0


def test_two_faultless_trials_leave_sane_confidences():
    few = [Trial(say(digits, noise=0.3), digits, "digits", None) for digits in ("1", "23")]
    tuned = tune_on(few, INVENTORY, START, FRAME_RATE)
    heard = decode(say("45", noise=0.3, seed=1), INVENTORY, tuned, FRAME_RATE)
    assert heard.digits == "45"
    assert 0.5 < heard.confidence < 0.99
