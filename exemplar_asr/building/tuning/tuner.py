"""Fit a model's decoder settings to the dev speech, by the method of its search."""

from collections import defaultdict
from statistics import fmean

from exemplar_asr._lookup import find_class
from exemplar_asr.building.kinds import TUNERS
from exemplar_asr.building.tuning.trials import score_trials
from exemplar_asr.decoding.decoder import decoder_for
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model
from exemplar_asr.training.data import TrainingData


def tune(model: Model, data: TrainingData) -> DecoderSettings:
    """The model's decoder settings, with those that its `tune` names fitted."""
    if not model.decoder.tune or not data.dev:
        return model.decoder
    trials = score_trials(model, data)
    tune_on = find_class(TUNERS[model.decoder.search])
    settings = tune_on(trials, model.inventory, model.decoder, model.frame_rate)

    decoder = decoder_for(model.inventory, settings, model.frame_rate)
    errors, empty = 0, defaultdict(list)
    for trial in trials:
        heard = decoder.transcribe([trial.frames]).digits
        if trial.kind == "digits":
            errors += count_edits(trial.digits, heard).total
        else:
            empty["other speech" if trial.kind == "other" else "noise alone"].append(not heard)
    note = f"{100 * (1 - errors / max(1, sum(len(t.digits) for t in trials))):.1f}% digit accuracy"
    for name, flags in empty.items():
        note += f"; {100 * fmean(flags):.0f}% of {name} gives no digits"
    data.progress.note(f"Decoder tuned on {len(trials)} recordings, clean and noisy: {note}")
    return settings
