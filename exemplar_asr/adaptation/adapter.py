"""A better model for a site, from a few recordings or some seconds of noise; or else the same."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from exemplar_asr.adaptation import hearing, judging, network
from exemplar_asr.adaptation.exemplars import add_exemplars
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.sounds import Sounds, read_sounds, sound_paths
from exemplar_asr.building import corpus
from exemplar_asr.building.network.bundled import BundledAlignment
from exemplar_asr.building.network.replay import replay_of
from exemplar_asr.building.training_data import Clip, Progress, Silent
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.sources import Corpora, Corpus, corpora_of, name_of
from exemplar_asr.errors import AudioError, CorpusError, UsageError
from exemplar_asr.model import Model
from exemplar_asr.sparse.dictionary import SparseScorer
from exemplar_asr.sparse.mapped import MappedSparse
from exemplar_asr.sparse.origins import Kept
from exemplar_asr.vocabulary.table import language_of

Item = TypeVar("Item")

# One in so many recordings is held out, but no more than so many; and so much of each noise.
_HELD_ONE_IN, _MOST_HELD = 5, 100
_HELD_REPLAY_ONE_IN = 8
_HELD_NOISE_SHARE = 0.25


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
    if (train or steps) and not any(map(replay_of, model.transforms)):
        raise UsageError(
            f"{model.path}: it has no replay, so training its network would make it forget other "
            "voices: start from the bundled model, or leave out --train and --steps"
        )
    noises = list(read_sounds(noise).values())
    if noises and sum(map(len, noises)) < SAMPLE_RATE:
        name = next(iter(sound_paths(noise)), "the noise")
        raise AudioError(f"{name}: it lasts under a second: record some seconds of the noise")
    clips = [clip for each in corpora for clip in _read_speech(model, each, progress)]
    steps = (network.LONG_STEPS if train else network.STEPS) if steps is None else steps
    with threadpool_limits(1):
        return _best(model, clips, noises, steps, origins, seed, progress)


def _best(
    model: Model,
    clips: Sequence[Clip],
    noises: Sequence[Floats],
    steps: int,
    origins: Kept,
    seed: int,
    progress: Progress,
) -> Model:
    """Each way of adapting is kept only if it removes errors on what was held out."""
    rng = np.random.default_rng(seed)
    taught, held = _split([clips[i] for i in rng.permutation(len(clips))], _HELD_ONE_IN)
    if clips and not held:
        progress.note("With so few recordings none is held out, so the gain may be overstated")
    cuts = [len(noise) - round(_HELD_NOISE_SHARE * len(noise)) for noise in noises]
    heard = [noise[:cut] for noise, cut in zip(noises, cuts, strict=True)]
    unheard = [noise[cut:] for noise, cut in zip(noises, cuts, strict=True)]
    replay, held_replay = _split(replay_of(next(iter(model.transforms), None)), _HELD_REPLAY_ONE_IN)
    trials = [*judging.site_trials(model, held or clips, unheard, rng)]
    if replay:
        trials += judging.replay_trials(model, held_replay, unheard, rng)

    def candidates() -> Iterator[Model]:
        if replay and steps:
            yield from network.trained(model, taught, heard, replay, steps, seed, progress)
        # Reached only once those are judged, so the exemplars go into the best model so far.
        yield _with_exemplars(best, taught, heard, origins, rng, progress)

    best = model
    least = before = judging.count_errors(model, trials)
    for candidate in candidates() if before[judging.SITE] else ():
        errors = judging.count_errors(candidate, trials)
        if judging.is_better(errors, before) and errors.total() < least.total():
            best, least = candidate, errors

    record = {
        "recordings": len(clips),
        "speech_seconds": round(sum(len(clip.samples) for clip in clips) / SAMPLE_RATE, 1),
        "noise_seconds": round(sum(map(len, noises)) / SAMPLE_RATE, 1),
        "steps": 0 if best.transforms is model.transforms else steps,
        "exemplars": len(_scorer_of(best).atoms) - len(_scorer_of(model).atoms),
        "errors_before": before[judging.SITE],
        "errors_after": least[judging.SITE],
        "seed": seed,
    }
    for group in before:
        digits = sum(len(trial.digits) for trial in trials if trial.group == group)
        counts = f"{before[group]} before, {least[group]} after"
        progress.note(
            f"Errors in {group}, held out: {counts}" + f" ({digits} digits)" * bool(digits)
        )
    if best is model:
        progress.note("No gain was found, so the new model behaves as the old one does")
    else:
        progress.note(f"Kept {record['steps']} steps of training, {record['exemplars']} exemplars")
    history = [*model.info.get("adaptations", ()), record]
    return replace(best, info=model.info | {"adaptations": history}, path=None)


def _split(items: Sequence[Item], one_in: int) -> tuple[list[Item], list[Item]]:
    held = range(one_in - 1, len(items), one_in)[:_MOST_HELD]
    return [each for i, each in enumerate(items) if i not in held], [items[i] for i in held]


def _with_exemplars(
    model: Model,
    clips: Sequence[Clip],
    noises: Sequence[Floats],
    origins: Kept,
    rng: np.random.Generator,
    progress: Progress,
) -> Model:
    old = _scorer_of(model)
    plain = isinstance(old, SparseScorer)
    examples = [*hearing.speech_frames(model, clips, noises, plain, rng, progress)]
    examples += hearing.noise_frames(model, noises, rng)
    new = add_exemplars(old, examples, model.inventory, model.frame_rate, origins, rng)
    return replace(model, scorer=new)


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
