"""Why a model heard what it heard: the contents of each box of the pipeline, for one recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exemplar_asr.answers.spoken import Words
from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints, unit_rows
from exemplar_asr.decoding.alignment import force_align
from exemplar_asr.errors import AudioError, UsageError
from exemplar_asr.features.causal_modulation import CausalModulation
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.papers.features.modulation import ModulationFrontEnd
from exemplar_asr.papers.scorers.sparse import SparseScorer
from exemplar_asr.pipeline.recording import transcribe_recording
from exemplar_asr.pipeline.scoring import score_samples
from exemplar_asr.pipeline.two_passes import two_pass_decoder
from exemplar_asr.sparse.lasso import Codes, sum_by_label
from exemplar_asr.sparse.mapped import MappedSparse, log_softmax
from exemplar_asr.sparse.origins import HasOrigins, Origin
from exemplar_asr.transcript import Transcript

_CARRIERS, _FINALISTS = 3, 4


@dataclass(frozen=True)
class Carrier:
    """An exemplar, its state, its share of all the activation during a word, and its origin."""

    exemplar: int
    state: int
    share: float
    origin: Origin


@dataclass(frozen=True)
class Finalist:
    """A value's likeliest words, and its probability by each pass and by their combination.

    The first pass has no probability for words that it does not know.
    """

    value: str
    words: Words
    first: float | None
    second: float
    combined: float


@dataclass(frozen=True)
class Explanation:
    """`envelopes` is (frames, bands) at the front end's rate; the rest is at the model's.

    `activations` has three columns: exemplars of number words, silence and noise, and other speech.
    `path` is the first pass's state at each frame, and `carriers` has a list for each word.
    `stretches` are the seconds that the second pass heard. With one pass it has no `finalists`.
    """

    transcript: Transcript
    envelopes: Floats
    centres_hz: tuple[float, ...]
    activations: Floats
    posteriors: Floats
    path: Ints
    carriers: list[list[Carrier]]
    stretches: Sequence[tuple[float, float]] = ()
    finalists: Sequence[Finalist] = ()


def explain_samples(
    model: Model, samples: Floats, options: Options | None = None, *, name: str = "the recording"
) -> Explanation:
    """For 8 kHz samples, and a model that codes modulation features with the Lasso."""
    front_end, scorer, inventory = model.front_end, model.scorer, model.inventory
    if not isinstance(front_end, ModulationFrontEnd | CausalModulation) or not isinstance(
        scorer, MappedSparse | SparseScorer
    ):
        raise UsageError(
            f"{model.path}: only a model with a modulation front end and the scorer 'sparse' "
            "or 'mapped-sparse' can be explained: draw its front end with `features` instead"
        )
    if len(samples) < SAMPLE_RATE // 20 or not np.ptp(samples):
        raise AudioError(f"{name}: it is too short or too silent to explain: choose another")
    scores = model.scores(samples)
    options = options or Options()
    transcript = first = transcribe_recording(model, [samples], options)
    stretches: list[tuple[float, float]] = []
    finalists: list[Finalist] = []
    if transcript.passes == 2:
        first = transcribe_recording(
            model, [samples], Options(vocabulary=options.vocabulary, passes=1)
        )
        stretches, finalists = _second_pass(model, samples, options)

    features = model.features(samples)
    no_word = np.array([*inventory.owners, -1]) < 0
    if isinstance(scorer, MappedSparse):
        codes, states = scorer.code(features), scorer.states
        kinds = no_word[states].astype(np.int64) + (states == inventory.other)
    else:
        codes, states = scorer.lasso.solve(unit_rows(features)), scorer.labels
        kinds = no_word[states].astype(np.int64)

    rate, most = model.frame_rate, len(model.decoder.step_costs) - 1
    spans, own = (
        [slice(round(word.start * rate), round(word.end * rate)) for word in each.words]
        for each in (first, transcript)
    )
    carriers = [_carriers(codes, frames, states, scorer) for frames in own]
    # Outside the digits that were heard, the path keeps to the background.
    outside = np.ones(len(scores), bool)
    for frames in spans:
        outside[frames] = False
    held = np.where(outside[:, None] & ~no_word[:-1], np.float32(-1e4), scores)
    found = force_align(held, first.said.split() if spans else (), inventory, most)
    path = scores.argmax(axis=1) if found is None else found.states
    return Explanation(
        transcript,
        front_end.envelopes(samples),
        front_end.band_centres_hz,
        sum_by_label(kinds[codes.indices], codes.weights, 3),
        np.exp(log_softmax(scores)),
        path,
        carriers,
        stretches,
        finalists,
    )


def _second_pass(
    model: Model, samples: Floats, options: Options
) -> tuple[list[tuple[float, float]], list[Finalist]]:
    decoder, rate = two_pass_decoder(model, options), model.frame_rate
    heard = decoder.without_echoes(decoder.hear(score_samples(model, samples, keeps_audio=True)))
    answers = decoder.search_among(heard, len(samples) / SAMPLE_RATE).answers[:_FINALISTS]
    return (
        [(start / rate, stop / rate) for each in heard for start, stop in each.segment.spans],
        [Finalist(a.parse.value, a.joined.words, a.first, a.second, a.posterior) for a in answers],
    )


def _carriers(codes: Codes, frames: slice, states: Ints, scorer: HasOrigins) -> list[Carrier]:
    totals = np.bincount(codes.indices[frames].ravel(), codes.weights[frames].ravel())
    return [
        Carrier(each, int(states[each]), float(totals[each] / totals.sum()), scorer.origin_of(each))
        for each in np.argsort(-totals)[:_CARRIERS].tolist()
        if totals[each] > 0
    ]
