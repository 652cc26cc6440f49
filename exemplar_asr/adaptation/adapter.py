"""New exemplars for a finished model, from a few recordings or some seconds of noise."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from exemplar_asr.adaptation.exemplars import LabelledFrames, add_exemplars
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.sounds import Sounds, read_sounds, sound_paths
from exemplar_asr.building import corpus
from exemplar_asr.building.augmentation.noises import NoiseMaker, hiss
from exemplar_asr.building.augmentation.splicing import labelled, padded
from exemplar_asr.building.network.bundled import BundledAlignment
from exemplar_asr.building.training_data import Clip, Progress, Silent
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.sources import Corpora, Corpus, corpora_of, name_of
from exemplar_asr.errors import AudioError, CorpusError, UsageError
from exemplar_asr.model import Model
from exemplar_asr.sparse.dictionary import SparseScorer
from exemplar_asr.sparse.mapped import MappedSparse
from exemplar_asr.vocabulary.table import language_of

# Each recording is heard this often, in fresh noise, but no more than this much in all.
_HEARINGS = 16
_MOST_SECONDS = 1200
_SNR_RANGE_DB = (-3, 25)
_NOISE_SECONDS = (1.0, 3.0)
_NOISE_HEARINGS = 150


def adapt_model(
    model: Model,
    *,
    speech: Corpora = None,
    noise: Sounds = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Model:
    """`model` with exemplars from a manifest of transcribed speech, from noise, or from both.

    Lines with an empty transcript teach it what is not a digit. `model` itself is left as it was.
    """
    corpora = corpora_of(speech)
    if not corpora and noise is None:
        raise UsageError("there is nothing to adapt to: give speech, noise or both")
    progress = progress or Silent()
    _scorer_of(model)
    noises = list(read_sounds(noise).values())
    if noises and sum(map(len, noises)) < SAMPLE_RATE:
        name = next(iter(sound_paths(noise)), "the noise")
        raise AudioError(f"{name}: it lasts under a second: record some seconds of the noise")
    clips = [clip for each in corpora for clip in _read_speech(model, each, progress)]
    return adapt_to(model, clips, noises, seed, progress)


def adapt_to(
    model: Model, clips: Sequence[Clip], noises: Sequence[Floats], seed: int, progress: Progress
) -> Model:
    """`adapt_model` for audio that is already read. Clips with digits must be aligned."""
    rng, old = np.random.default_rng(seed), _scorer_of(model)
    with threadpool_limits(1):
        plain = isinstance(old, SparseScorer)
        examples = [*_speech_frames(model, clips, noises, plain, rng, progress)]
        examples += _noise_frames(model, noises, rng)
        new = add_exemplars(old, examples, model.inventory, rng)
    record = {
        "recordings": len(clips),
        "speech_seconds": round(sum(len(clip.samples) for clip in clips) / SAMPLE_RATE, 1),
        "noise_seconds": round(sum(map(len, noises)) / SAMPLE_RATE, 1),
        "exemplars": len(new.atoms) - len(old.atoms),
        "seed": seed,
    }
    progress.note(f"Added {record['exemplars']} exemplars to {len(old.atoms)}")
    history = [*model.info.get("adaptations", ()), record]
    return replace(model, scorer=new, info=model.info | {"adaptations": history}, path=None)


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


def _speech_frames(
    model: Model,
    clips: Sequence[Clip],
    noises: Sequence[Floats],
    plain: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[LabelledFrames]:
    """Each clip as it is and, unless `plain`, in noise."""
    if not clips:
        return
    inventory = model.inventory
    spoken = [labelled(clips[index], inventory) for index in rng.permutation(len(clips))]
    voices = np.concatenate([each.samples for each in spoken[:500]])[::-1].copy()
    maker = NoiseMaker(noises or [hiss(5 * SAMPLE_RATE, rng)], voices[:0], voices)
    plan = spoken * (1 if plain else _HEARINGS)
    seconds = np.cumsum([len(each.samples) for each in plan]) / SAMPLE_RATE
    count = max(1, int(np.searchsorted(seconds, _MOST_SECONDS)))
    for turn in progress.track(range(count), "Hearing the recordings", count):
        speech, hearing = plan[turn], turn // len(spoken)
        samples, states = speech.samples, speech.states
        if hearing:
            before, after = rng.integers(30, size=2)
            speech = padded(speech, before, after, inventory)
            gain = np.float32(10 ** (-rng.uniform(*_SNR_RANGE_DB) / 20))
            samples = speech.samples + gain * maker.draw(len(speech.samples), rng)
            states = np.where(speech.states == inventory.silence, inventory.noise, speech.states)
        features = model.features(samples)
        labels = replace(clips[0], states=states).states_at(model.frame_rate, len(features))
        yield LabelledFrames(features, labels)


def _noise_frames(
    model: Model, noises: Sequence[Floats], rng: np.random.Generator
) -> Iterator[LabelledFrames]:
    """Stretches as long as utterances, since a front end's level depends on what it has heard."""
    for turn in range(_NOISE_HEARINGS if noises else 0):
        noise = noises[turn % len(noises)]
        length = min(len(noise), round(rng.uniform(*_NOISE_SECONDS) * SAMPLE_RATE))
        start = rng.integers(len(noise) - length + 1)
        features = model.features(noise[start : start + length])
        yield LabelledFrames(
            features, np.full(len(features), model.inventory.noise), is_site_noise=True
        )
