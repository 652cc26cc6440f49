"""A model whose second pass and combination suit a site; or else the same."""

from dataclasses import replace
from typing import Any

import numpy as np

from exemplar_asr.adaptation.folds import Material
from exemplar_asr.adaptation.second_pass.fine_tuning import fine_tuned
from exemplar_asr.adaptation.second_pass.speech import REPLAY, SITE, replay_clips, spelled
from exemplar_asr.adaptation.second_pass.validation import Heard, recordings_of
from exemplar_asr.adaptation.validation import SITE as AT_THE_SITE
from exemplar_asr.adaptation.validation import is_better, report, total
from exemplar_asr.model import Model
from exemplar_asr.training.data import Progress


def adapt_second_pass(
    model: Model, taught: Material, held: Material, steps: int, seed: int, progress: Progress
) -> tuple[Model, dict[str, Any]]:
    """With what `info` records of it. It carries its own second pass only if that has changed."""
    rng = np.random.default_rng(seed)
    held_replay = [*replay_clips(model, held.replay, rng)]
    recordings = [*recordings_of(held.clips, held.noises, held_replay, rng)]
    best = before = Heard(model, recordings)
    if any(before.errors[AT_THE_SITE]):
        replay = [*replay_clips(model, taught.replay, rng)]
        spoken = (each for each in replay if each.utterance.said)
        speech = [*spelled(model, taught.clips, SITE), *spelled(model, spoken, REPLAY)]
        usual = [each.samples for each in replay if not each.utterance.said]
        for candidate in fine_tuned(model, speech, taught.noises, usual, steps, seed, progress):
            heard = Heard(replace(model, second_pass=candidate), recordings)
            gains = is_better(heard.errors, before.errors, before.losses - heard.losses)
            if gains and total(heard.errors) < total(best.errors):
                best = heard
    combination, loss_before, loss_after = best.refitted()

    groups = [(each.group, len(each.utterance.words or ())) for each in recordings]
    report("Both passes' errors", before.errors, best.errors, groups, progress)
    progress.note(f"The confidence's log loss: {loss_before:.3f} before, {loss_after:.3f} after")
    record = {
        "second_pass_steps": 0 if best is before else steps,
        "both_errors_before": sum(before.errors[AT_THE_SITE]),
        "both_errors_after": sum(best.errors[AT_THE_SITE]),
        "log_loss_before": round(loss_before, 3),
        "log_loss_after": round(loss_after, 3),
        "refitted": combination is not best.second_pass.combination,
    }
    if record["second_pass_steps"] or record["refitted"]:
        model = replace(model, second_pass=replace(best.second_pass, combination=combination))
    return model, record
