"""Labelled frames to additions to a dictionary. The exemplars that it has stay as they are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.building.network.exemplars import FLOOR_NATS, fit_rows, shares_of
from exemplar_asr.building.sampling import distinct_rows
from exemplar_asr.sparse.dictionary import SparseScorer, unit_rows
from exemplar_asr.sparse.mapped import MappedSparse, centred, log_softmax
from exemplar_asr.sparse.origins import NOISE, Kept, Origin
from exemplar_asr.vocabulary.inventory import Inventory

_PER_STATE = 4
_PER_BACKGROUND = 150
_MAX_COSINE = 0.995
# Posteriors under this are not worth correcting, so frames that are already right ask for nothing.
_NEGLIGIBLE = 0.02
_RIDGE = 1.0
_ROUNDS = 3
_STATE_SPREAD = 1.5


@dataclass(frozen=True)
class LabelledFrames:
    """What the scorer sees, the state that each frame should have, and the first's origin."""

    features: Floats
    states: Ints
    origin: Origin


def add_exemplars(
    scorer: MappedSparse | SparseScorer,
    examples: Sequence[LabelledFrames],
    inventory: Inventory,
    frame_rate: float,
    kept: Kept,
    rng: np.random.Generator,
) -> MappedSparse | SparseScorer:
    """A few exemplars for each state taught, drawn mostly from frames that are now misheard."""
    features = np.concatenate([example.features for example in examples])
    states = np.concatenate([example.states for example in examples]).astype(np.int64)
    site = np.concatenate([np.full(len(each.states), each.origin == NOISE) for each in examples])
    scores = scorer(features)
    owners = np.array(inventory.owners)
    same_word = owners == owners[states][:, None]
    doubts = 1.1 - (np.exp(scores) * same_word).sum(axis=1).clip(0, 1)
    mapped = isinstance(scorer, MappedSparse)
    directions = (
        centred(features, scorer.centre)
        if isinstance(scorer, MappedSparse)
        else unit_rows(features)
    )

    groups = [(states == state, _PER_STATE) for state in np.flatnonzero(owners >= 0)]
    groups += [(site, _PER_BACKGROUND), ((states == inventory.other) & mapped, _PER_BACKGROUND)]
    drawn = []
    for members, count in groups:
        frames = np.flatnonzero(members)
        # Sorting by exponential times over the weights is a weighted draw without replacement.
        frames = frames[np.argsort(rng.exponential(size=len(frames)) / doubts[frames])]
        drawn.append(frames[distinct_rows(directions[frames], _MAX_COSINE, count)])
    chosen = np.concatenate(drawn)
    atoms = np.vstack([scorer.atoms, directions[chosen].astype(scorer.atoms.dtype)])
    origins = [*map(scorer.origin_of, range(len(scorer.atoms)))]
    origins += [each.keeping(kept) for each in _origins(examples, chosen, frame_rate)]
    scorer = scorer.with_origins(origins)

    if isinstance(scorer, SparseScorer):
        labels = np.where(site[chosen], scorer.states, states[chosen])
        return replace(scorer, atoms=atoms, labels=np.r_[scorer.labels, labels].astype(np.int16))
    grown = replace(
        scorer,
        atoms=atoms,
        states=np.r_[scorer.states, states[chosen]].astype(np.int16),
        rows=np.vstack([scorer.rows, np.maximum(scores[chosen], FLOOR_NATS)]),
    )
    wanted = _wanted_posteriors(np.exp(scores), states, same_word, inventory)
    return _fit_new_rows(grown, len(scorer.atoms), features, wanted)


def _origins(examples: Sequence[LabelledFrames], frames: Ints, rate: float) -> Iterator[Origin]:
    firsts = np.cumsum([0, *(len(each.states) for each in examples)])
    for frame, place in zip(frames, np.searchsorted(firsts, frames, "right") - 1, strict=True):
        first = examples[place].origin
        yield first._replace(seconds=max(0.0, first.seconds + (frame - firsts[place]) / rate))


def _wanted_posteriors(
    posteriors: Floats, states: Ints, same_word: np.ndarray, inventory: Inventory
) -> Floats:
    """On the labelled state or its neighbours in the word, leaning to those already favoured."""
    distances = np.abs(np.arange(inventory.size, dtype=np.float32) - states[:, None].astype("f4"))
    near = np.exp(-0.5 * (distances / _STATE_SPREAD) ** 2) * same_word
    near = np.where(np.array(inventory.owners)[states, None] < 0, distances == 0, near)
    wanted = near * np.sqrt(posteriors + 0.01)
    return np.asarray(wanted / wanted.sum(axis=1, keepdims=True), dtype=np.float32)


def _fit_new_rows(scorer: MappedSparse, first: int, points: Floats, wanted: Floats) -> MappedSparse:
    """Ridge regression of what the log-posteriors lack, onto the rows from `first` on.

    The softmax undoes a part of each correction, so it is solved a few times over.
    """
    codes = scorer.code(points)
    shares = shares_of(codes, len(scorer.atoms))[:, first:]
    no_change = np.zeros_like(scorer.rows[first:], dtype=np.float32)
    for _ in range(_ROUNDS):
        posteriors = np.exp(log_softmax(scorer.logits(points, codes)))
        lacking = np.log((wanted + _NEGLIGIBLE) / (posteriors + _NEGLIGIBLE))
        lacking /= 1 - scorer.network_share
        rows = scorer.rows.copy()
        rows[first:] += fit_rows(shares, lacking, no_change, _RIDGE)
        scorer = replace(scorer, rows=rows)
    return replace(scorer, rows=scorer.rows.astype(np.float16))
