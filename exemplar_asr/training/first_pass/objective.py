"""A training batch, and the loss with its gradient at the network's outputs.

The main term is maximum mutual information: the transcript's paths against all paths of the
decoder's own graph, at the decoder's own costs and scale. Cross-entropy on the states and on the
phones teaches every frame something, also where the words are already right.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.special import log_softmax, softmax

from exemplar_asr.answers.vocabulary.grammar import PAUSE, TALK
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.decoding.forward_backward import occupancies
from exemplar_asr.decoding.graph import Graph, log_likelihoods
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.network.causal import FRAMES_A_STEP, CausalProjection
from exemplar_asr.training.data import UNKNOWN
from exemplar_asr.training.first_pass.examples import Examples

_STRIDE = CausalProjection.stride
_POINTS_A_STEP = FRAMES_A_STEP // _STRIDE
# A word may begin and end so many frames outside its label.
_SLACK_FRAMES = 5
# About half a scene: a batch stops this far short of its size, and so has that size on average.
_HALF_SCENE_STEPS = 50


@dataclass(frozen=True)
class Batch:
    """Scenes end to end. Labels are at the rate of the network's outputs, and as late as those.

    Each of `scenes` is its outputs' place and its words, as rows of (word, start, end) in it.
    """

    features: Floats
    ages: Ints
    states: Ints
    phones: Ints
    scenes: list[tuple[slice, Ints]]


def make_batch(examples: Examples, steps: int, delay: int, rng: np.random.Generator) -> Batch:
    """About `steps` steps of scenes. The last `delay` steps of a scene are heard but not judged."""
    features, ages = [], []
    states: list[Ints] = []
    phones: list[Ints] = []
    scenes: list[tuple[slice, Ints]] = []
    done = 0
    while done < steps - _HALF_SCENE_STEPS or not scenes:
        inputs, scene = examples.draw(rng, tail_frames=(delay + 1) * FRAMES_A_STEP)
        count = len(inputs) // FRAMES_A_STEP
        judged, late = (count - delay) * _POINTS_A_STEP, delay * _POINTS_A_STEP
        features.append(inputs[: count * FRAMES_A_STEP])
        ages.append(np.arange(count))
        for labels, own in ((states, scene.states), (phones, scene.phones)):
            labels += [np.full(late, UNKNOWN), own[::_STRIDE][:judged]]
        first = done * _POINTS_A_STEP + late
        scenes.append((slice(first, first + judged), scene.words // (1, _STRIDE, _STRIDE)))
        done += count
    whole = np.concatenate
    return Batch(whole(features), whole(ages), whole(states), whole(phones), scenes)


class Losses(NamedTuple):
    """In nats for each frame of the batch."""

    states: float
    phones: float
    mmi: float


class Weights(NamedTuple):
    """Of each loss. `realigned` is the share of a state's target that comes from the network's
    own alignment of the transcript. `boost` favours a competing path by so many nats for each frame
    in a wrong word, so that the right one must win by a margin."""

    states: float
    phones: float
    mmi: float
    realigned: float
    boost: float


class Objective:
    def __init__(self, inventory: Inventory, decoder: DecoderSettings, frame_rate: float) -> None:
        self._inventory, self._scale = inventory, decoder.confidence_scale
        self._prior = decoder.background_prior
        self._graph = decoder.graph(inventory, frame_rate)
        # Which columns are of one word, or are background.
        owners = np.array([*inventory.owners, -1, -1, -1])
        self._members = (np.unique(owners)[:, None] == owners).astype(np.float32)

    def gradient(
        self, logits: Floats, phone_logits: Floats, batch: Batch, weights: Weights
    ) -> tuple[Floats, Floats, Losses]:
        """The gradients at both kinds of logits of the weighted sum of the losses.

        The realigned targets and the boosts count as constants.
        """
        scores = log_softmax(logits, axis=1)
        targets = _one_hot(batch.states, scores)
        soft_targets, mmi = np.zeros_like(scores), 0.0
        for place, words in batch.scenes if weights.mmi else ():
            talk = binary_dilation(
                batch.states[place] == self._inventory.other, iterations=_SLACK_FRAMES
            )
            if (found := self._mmi(scores[place], words, talk, weights.boost)) is not None:
                right, competing, loss = found
                soft_targets[place] = self._spread(right - competing, scores[place])
                realigned = self._realigned(right, targets[place])
                targets[place] += np.float32(weights.realigned) * (realigned - targets[place])
                mmi += loss
        soft_targets *= np.float32(weights.mmi * self._scale)
        soft_targets += np.float32(weights.states) * targets

        phone_scores = log_softmax(phone_logits, axis=1)
        phone_targets = _one_hot(batch.phones, phone_scores)
        losses = (-np.vdot(targets, scores), -np.vdot(phone_targets, phone_scores), mmi)
        return (
            _gradients(scores, soft_targets),
            _gradients(phone_scores, np.float32(weights.phones) * phone_targets),
            Losses(*(float(loss) / len(scores) for loss in losses)),
        )

    def _mmi(
        self, scores: Floats, words: Ints, talk: np.ndarray, boost: float
    ) -> tuple[Floats, Floats, float] | None:
        """The columns' occupancies given the words and given nothing, and the loss.

        The transcript's paths have talk only in the frames `talk`: it would end a number.
        """
        logs = log_likelihoods(scores, self._inventory, self._scale, 0.0, self._prior, -np.inf)
        grammar, before = self._graph.grammar.constrain_to_words(words[:, 0].tolist())
        layout = Graph.of(grammar, self._inventory, self._graph.layout.steps).layout
        spoken = words[np.array(before)[layout.copies[:, 2]] - 1]
        windows = (spoken[:, 1:] + (-_SLACK_FRAMES, _SLACK_FRAMES)).astype(np.int32)
        allowed = logs.copy()
        allowed[~talk, TALK] = -np.inf
        right, log_right = occupancies(layout, allowed, windows)
        if not np.isfinite(log_right):
            return None
        if boost:
            logs += np.float32(boost) * (1 - right @ self._members.T @ self._members)
        competing, log_all = occupancies(self._graph.layout, logs)
        return right, competing, log_all - log_right

    def _spread(self, shares: Floats, scores: Floats) -> Floats:
        """From columns to states: a pause's share goes to quiet and noise by their posteriors."""
        inventory = self._inventory
        pauses = slice(inventory.silence, inventory.other)
        spread = shares[:, : inventory.size].copy()
        spread[:, inventory.other] = shares[:, TALK]
        spread[:, pauses] = shares[:, PAUSE, None] * softmax(scores[:, pauses], axis=1)
        return spread

    def _realigned(self, shares: Floats, labels: Floats) -> Floats:
        """The words move, but what is no word keeps its label, or else the scene's usual one."""
        background = self._inventory.background
        kinds = labels[:, background] + np.float32(1e-6) * (labels[:, background].sum(axis=0) + 1)
        kinds *= (shares[:, PAUSE] + shares[:, TALK])[:, None] / kinds.sum(axis=1, keepdims=True)
        targets = shares[:, : self._inventory.size].copy()
        targets[:, background] = kinds
        return targets


def _one_hot(labels: Ints, like: Floats) -> Floats:
    targets = np.zeros_like(like)
    known = np.flatnonzero(labels != UNKNOWN)
    targets[known, labels[known]] = 1
    return targets


def _gradients(scores: Floats, soft_targets: Floats) -> Floats:
    """At the logits, of minus the mean over frames of `soft_targets` times the log-posteriors."""
    gradients = np.exp(scores) * soft_targets.sum(axis=1, keepdims=True) - soft_targets
    return np.asarray(gradients / np.float32(len(scores)), np.float32)
