"""A better model for a site, from a few recordings or some seconds of noise; or else the same."""

from collections import defaultdict
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice
from typing import Any, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from exemplar_asr.adaptation import network, site_frames, validation
from exemplar_asr.adaptation.exemplars import add_exemplars
from exemplar_asr.adaptation.folds import FOLDS, Material, folds_of
from exemplar_asr.answers.vocabulary.table import language_of
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.sounds import Sounds, read_sounds, sound_paths
from exemplar_asr.building import corpus
from exemplar_asr.building.bundled import BundledAlignment
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.sources import Corpora, Corpus, corpora_of, name_of
from exemplar_asr.errors import AudioError, CorpusError, UsageError
from exemplar_asr.model import Model
from exemplar_asr.papers.scorers.sparse import SparseScorer
from exemplar_asr.sparse.mapped import MappedSparse
from exemplar_asr.sparse.origins import Kept
from exemplar_asr.training.data import Clip, Progress, Silent
from exemplar_asr.training.first_pass.replay import replay_of

# If the first weight gains nothing, or costs other voices too much, the next is tried.
_VOTE_WEIGHTS = (0.6, 0.3)


def adapt_model(
    model: Model,
    *,
    speech: Corpora = None,
    noise: Sounds = None,
    train: bool = False,
    steps: int | None = None,
    origins: Kept = "recordings",
    seed: int = 0,
    progress: Progress | None = None,
) -> Model:
    """`model`, suited to a manifest of transcribed speech, to noise, or to both.

    Lines with an empty transcript teach it what is not a digit. `model` itself is left as it was.
    """
    corpora = corpora_of(speech)
    if not corpora and noise is None:
        raise UsageError("there is nothing to adapt to: give speech, noise or both")
    if steps is not None and not (isinstance(steps, int) and steps >= 0):
        raise UsageError(f"steps: {steps!r} is not a count; use 0 or more")
    if origins not in get_args(Kept):
        raise UsageError(f"origins: {origins!r} is unknown; use {', '.join(get_args(Kept))}")
    progress = progress or Silent()
    _scorer_of(model)
    replay = replay_of(next(iter(model.transforms), None))
    if (train or steps) and not replay:
        raise UsageError(
            f"{model.path}: it has no replay, so training its network would make it forget other "
            "voices: start from the bundled model, or leave out --train and --steps"
        )
    noises = list(read_sounds(noise).values())
    if noises and sum(map(len, noises)) < SAMPLE_RATE:
        name = next(iter(sound_paths(noise)), "the noise")
        raise AudioError(f"{name}: it lasts under a second: record some seconds of the noise")
    clips = [clip for each in corpora for clip in _read_speech(model, each, progress)]
    steps = network.STEPS * bool(train) if steps is None else steps
    sounds = Material(clips, noises, replay)
    with threadpool_limits(1):
        best, first = _with_first_pass(model, sounds, steps, origins, seed, progress)
        best, second = _with_second_pass(best, sounds, steps, seed, progress)
    progress.note(_summary(first | second))
    history = [*model.info.get("adaptations", ()), first | second]
    return replace(best, info=model.info | {"adaptations": history}, path=None)


def _with_first_pass(
    model: Model, sounds: Material, steps: int, origins: Kept, seed: int, progress: Progress
) -> tuple[Model, dict[str, Any]]:
    """Each way of adapting is kept only if it removes errors on what was held out.

    Exemplars are cheap, so each fold is held out in turn. A network is trained without the first.
    """
    rng, (clips, noises, _) = np.random.default_rng(seed), sounds
    if 0 < len(clips) < FOLDS:
        progress.note("With so few recordings none is held out, so the gain may be overstated")
    splits = islice(folds_of(sounds, rng), 1 if steps else None)
    folds = [(taught, _trials(model, held, FOLDS if steps else 1, rng)) for taught, held in splits]
    trials = [trial for _, held in folds for trial in held]
    best = model
    least = before = validation.count_errors(model, trials)

    def is_best(errors: validation.Errors) -> bool:
        return validation.is_better(errors, before) and validation.total(errors) < validation.total(
            least
        )

    if steps and any(before[validation.SITE]):
        for candidate in network.trained(model, *folds[0][0], steps, seed, progress):
            if is_best(errors := validation.count_errors(candidate, trials)):
                best, least = candidate, errors
    if any(least[validation.SITE]):
        tracked = progress.track(folds, "Trying exemplars", len(folds))
        tried = [(_with_exemplars(best, taught, "none", rng), held) for taught, held in tracked]
        # The scorer "sparse" has no votes, so a second weight would count the same errors again.
        for weight in _VOTE_WEIGHTS[: None if isinstance(best.scorer, MappedSparse) else 1]:
            errors = defaultdict(list)
            for candidate, held in tried:
                for group, own in validation.count_errors(_voting(candidate, weight), held).items():
                    errors[group] += own
            if is_best(errors):
                best, least = _voting(_with_exemplars(best, sounds, origins, rng), weight), errors
                break

    record = {
        "recordings": len(clips),
        "speech_seconds": round(sum(len(clip.samples) for clip in clips) / SAMPLE_RATE, 1),
        "noise_seconds": round(sum(map(len, noises)) / SAMPLE_RATE, 1),
        "steps": 0 if best.transforms is model.transforms else steps,
        "exemplars": len(_scorer_of(best).atoms) - len(_scorer_of(model).atoms),
        "errors_before": sum(before[validation.SITE]),
        "errors_after": sum(least[validation.SITE]),
        "seed": seed,
    }
    sizes = [(trial.group, len(trial.digits)) for trial in trials]
    validation.report("The first pass's errors", before, least, sizes, progress)
    return best, record


def _with_second_pass(
    model: Model, sounds: Material, steps: int, seed: int, progress: Progress
) -> tuple[Model, dict[str, Any]]:
    """It holds out what the first pass's training did."""
    if model.second_pass is None:
        return model, {}
    has_extra = find_spec("torch") is not None
    if not (steps and has_extra):
        needs = ["--train"] * (not steps) + ["the `train` extra installed"] * (not has_extra)
        progress.note(
            f"The second pass stays as it is. With {' and '.join(needs)}, it is fine-tuned too and "
            "the confidence is refitted"
        )
        return model, {}
    from exemplar_asr.adaptation.second_pass.adapter import adapt_second_pass

    taught, held = next(folds_of(sounds, np.random.default_rng(seed)))
    return adapt_second_pass(model, taught, held, steps, seed, progress)


def _summary(record: dict[str, Any]) -> str:
    second = record.get("second_pass_steps")
    parts = {
        f"{record['steps']} steps of the first pass": record["steps"],
        f"{record['exemplars']} exemplars": record["exemplars"],
        f"{second} steps of the second pass": second,
        "the refitted combination": record.get("refitted"),
    }
    if kept := [name for name, is_kept in parts.items() if is_kept]:
        return f"Kept {', '.join(kept)}"
    return "No gain was found, so the new model behaves as the old one does"


def _trials(
    model: Model, held: Material, draws: int, rng: np.random.Generator
) -> list[validation.Trial]:
    """One fold's replay has few errors, so it may be heard in several `draws` of the noise."""
    trials = [*validation.site_trials(model, held.clips, held.noises, rng)]
    for _ in range(draws if held.replay else 0):
        trials += validation.replay_trials(model, held.replay, held.noises, rng)
    return trials


def _with_exemplars(
    model: Model, sounds: Material, origins: Kept, rng: np.random.Generator
) -> Model:
    old, (clips, noises, replay) = _scorer_of(model), sounds
    examples = [
        *site_frames.speech_frames(model, clips, noises, isinstance(old, SparseScorer), rng)
    ]
    if not any(clip.utterance.words for clip in clips):
        examples += site_frames.replay_frames(model, replay, noises, rng)
    examples += site_frames.noise_frames(model, noises, rng)
    new = add_exemplars(old, examples, model.inventory, model.frame_rate, origins, rng)
    return replace(model, scorer=new)


def _voting(model: Model, weight: float) -> Model:
    if not isinstance(model.scorer, MappedSparse):
        return model
    return replace(model, scorer=replace(model.scorer, site_weight=weight))


def _scorer_of(model: Model) -> MappedSparse | SparseScorer:
    if not isinstance(model.scorer, MappedSparse | SparseScorer):
        raise UsageError(
            f"{model.path}: only a model with the scorer 'mapped-sparse' or 'sparse' takes new "
            "exemplars: build this one again with the new recordings"
        )
    return model.scorer


def _read_speech(model: Model, manifest: Corpus, progress: Progress) -> list[Clip]:
    language = language_of(model.inventory)
    listed = list(read_corpus(manifest, need_text=True, vocabulary=language))
    listed = corpus.sayable(listed, language, model.inventory, progress)
    clips = corpus.load_clips(listed, name_of(manifest), "Reading speech", progress)

    # The mismatch is in nats, which only the learned space's scores are.
    aligner = (
        BundledAlignment() if isinstance(model.scorer, MappedSparse) else BundledAlignment(np.inf)
    )
    with_digits = [clip for clip in clips if clip.utterance.words]
    aligned = aligner.align_with(model, with_digits, model.inventory, progress)
    failed = [clip.utterance.id for clip in aligned if clip.states is None]
    corpus.report_left_out(failed, "could not be aligned with the transcript", progress)
    kept = [clip for clip in aligned if clip.states is not None]
    kept += [clip for clip in clips if not clip.utterance.words]
    if not kept:
        raise CorpusError(
            f"{name_of(manifest)}: none of its recordings can be used: check the transcripts"
        )
    return kept
