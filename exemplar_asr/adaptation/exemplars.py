"""Labelled frames to additions to a dictionary. The exemplars that it has stay as they are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats, Ints, unit_rows
from exemplar_asr.building.sampling import distinct_rows
from exemplar_asr.papers.scorers.sparse import SparseScorer
from exemplar_asr.sparse.mapped import MappedSparse
from exemplar_asr.sparse.origins import NOISE, Kept, Origin

# For the scorer "mapped-sparse". Words are drawn as often as they were said: an even draw gives a
# word that was heard once too much say. Of the frames of pauses only a share is drawn, and a larger
# one if the site's own noise is in them.
_MOST_VOTERS = 6000
_PAUSE_SHARE, _NOISE_SHARE = 0.15, 0.4
# A word with a smaller share of the words' exemplars would lose its votes to commoner ones.
_TAUGHT_SHARE = 0.03
# A vote spreads over about so many neighbouring states of the word.
_STATE_SPREAD = 2.0
# Votes sharpen the posteriors of number words, in talk too. This bias to other speech offsets that.
_TALK_BIAS = 1.4

# For the scorer "sparse".
_PER_STATE = 4
_PER_NOISE = 150
_MAX_COSINE = 0.995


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
    """With frames of the examples after its own exemplars."""
    features = np.concatenate([example.features for example in examples])
    states = np.concatenate([example.states for example in examples]).astype(np.int64)
    is_noise = np.concatenate([np.full(len(e.states), e.origin == NOISE) for e in examples])
    origins = [*map(scorer.origin_of, range(len(scorer.atoms)))]
    if isinstance(scorer, SparseScorer):
        chosen = _misheard(scorer, features, states, is_noise, inventory, rng)
        atoms = np.vstack([scorer.atoms, unit_rows(features[chosen]).astype(scorer.atoms.dtype)])
        labels = np.where(is_noise[chosen], scorer.states, states[chosen])
        scorer = replace(scorer, atoms=atoms, labels=np.r_[scorer.labels, labels].astype(np.int16))
    else:
        is_pause = np.isin(states, (inventory.silence, inventory.noise))
        share = np.where(is_pause, _NOISE_SHARE if is_noise.any() else _PAUSE_SHARE, 1)
        is_word = np.array(inventory.owners) >= 0
        # What the aligner takes for talk beside a number is often a misheard part of the number.
        has_number = [np.full(len(e.states), is_word[e.states].any()) for e in examples]
        share[np.concatenate(has_number) & (states == inventory.other) | (states < 0)] = 0
        drawn = np.flatnonzero(rng.random(len(states)) < share)
        chosen = rng.permutation(drawn)[:_MOST_VOTERS]
        atoms, labels = unit_rows(features[chosen] - scorer.centre), states[chosen]
        # Without exemplars of words, those of noise or talk would take all of a word's activations.
        lent = np.flatnonzero(is_word[scorer.states] & ~is_word[labels].any())
        origins += map(scorer.origin_of, lent.tolist())
        atoms, labels = np.vstack([scorer.atoms[lent], atoms]), np.r_[scorer.states[lent], labels]
        scorer = _with_voters(scorer, atoms, labels, inventory)
    origins += [each.keeping(kept) for each in _origins(examples, chosen, frame_rate)]
    return scorer.with_origins(origins)


def _with_voters(
    scorer: MappedSparse, atoms: Floats, labels: Ints, inventory: Inventory
) -> MappedSparse:
    states = np.r_[scorer.states, labels].astype(np.int16)
    # Quiet and noise count as one class here, and other speech as another.
    owners, places = np.array(inventory.owners), np.arange(inventory.size)
    owners[inventory.other] = -2
    votes = np.exp(-0.5 * ((places[:, None] - places) / _STATE_SPREAD) ** 2)
    votes *= owners[:, None] == owners
    # Site exemplars can only raise the score of other speech: no site has enough talk to lower it.
    voters = owners[states[len(scorer.rows) :]]
    counts = np.bincount(voters[voters >= 0])
    taught = np.isin(owners, [-1, *np.flatnonzero(counts > _TAUGHT_SHARE * counts.sum())])
    return replace(
        scorer,
        atoms=np.vstack([scorer.atoms, atoms.astype(scorer.atoms.dtype)]),
        states=states,
        site_votes=(votes / votes.sum(axis=1, keepdims=True)).astype(np.float32),
        site_biases=np.float32(_TALK_BIAS) * (places == inventory.other),
        site_states=tuple(places[taught].tolist()),
    )


def _misheard(
    scorer: SparseScorer,
    features: Floats,
    states: Ints,
    is_noise: np.ndarray,
    inventory: Inventory,
    rng: np.random.Generator,
) -> Ints:
    """A few frames for each state and some of the noise, mostly of those now in doubt."""
    owners, directions = np.array(inventory.owners), unit_rows(features)
    same_word = owners == owners[states][:, None]
    doubts = 1.1 - (np.exp(scorer(features)) * same_word).sum(axis=1).clip(0, 1)
    groups = [(states == state, _PER_STATE) for state in np.flatnonzero(owners >= 0)]
    drawn = []
    for members, count in (*groups, (is_noise, _PER_NOISE)):
        frames = np.flatnonzero(members)
        # Sorting by exponential times over the weights is a weighted draw without replacement.
        frames = frames[np.argsort(rng.exponential(size=len(frames)) / doubts[frames])]
        drawn.append(frames[distinct_rows(directions[frames], _MAX_COSINE, count)])
    return np.concatenate(drawn)


def _origins(examples: Sequence[LabelledFrames], frames: Ints, rate: float) -> Iterator[Origin]:
    firsts = np.cumsum([0, *(len(each.states) for each in examples)])
    for frame, place in zip(frames, np.searchsorted(firsts, frames, "right") - 1, strict=True):
        first = examples[place].origin
        yield first._replace(seconds=max(0.0, first.seconds + (frame - firsts[place]) / rate))
