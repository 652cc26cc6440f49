"""Building on a finished model: its space for a new dictionary, its ear for the alignment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import OOV_WORD
from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.decoding.alignment import Alignment, force_align
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.errors import RecipeError
from exemplar_asr.model import Model
from exemplar_asr.network.causal import CausalProjection
from exemplar_asr.training.data import LABEL_RATE, Clip, Progress, TrainingData
from exemplar_asr.training.first_pass.replay import with_replay


def columns_for(inventory: Inventory, within: Inventory) -> Ints | None:
    """Where each state of `inventory` is among those of `within`; None if a word is not there."""
    columns = np.zeros(inventory.size, np.int64)
    columns[inventory.background] = range(within.size)[within.background]
    for entry, chain in zip(inventory.entries, inventory.chains, strict=True):
        if entry.word not in within.index or len(chain) != len(
            theirs := within.chains[within.index[entry.word]]
        ):
            return None
        columns[list(chain)] = theirs
    return columns


def space_of(model: Model, data: TrainingData) -> CausalProjection:
    """A model's network, with a head for the corpus's states, or an empty one for new words."""
    projection = model.transforms[0] if len(model.transforms) == 1 else None
    if not isinstance(projection, CausalProjection):
        raise RecipeError(f"{model.path}: it has no causal network: start from a newer model")
    if data.front_end != model.front_end or data.transforms:
        raise RecipeError(
            "a trained space needs the [front_end] of its own recipe, with no transform "
            "between: leave those as they are, or extend 'learn-space'"
        )
    columns = columns_for(data.inventory, model.inventory)
    columns = np.zeros(0, np.int64) if columns is None else columns
    if data.inventory != model.inventory:  # Its labels are of the model's own states.
        projection = with_replay(projection, ())
    return replace(
        projection,
        head_weights=np.ascontiguousarray(projection.head_weights[:, columns]),
        head_biases=projection.head_biases[columns],
    )


@dataclass(frozen=True)
class BundledProjection:
    """`[[transforms]] kind = "bundled-projection"`: the network of the bundled model, as it is."""

    def fit(self, data: TrainingData) -> CausalProjection:
        return space_of(Model.load(), data)


@dataclass(frozen=True)
class BundledAlignment:
    """`[alignment] kind = "bundled"`: needs no training, so the corpus may be of any size.

    A clip is left out if its transcript's path falls more than `max_mismatch` nats a word below
    each frame's best state. The default passes a strong accent, but not words that were not said.
    """

    max_mismatch: float = 70.0

    def knows(self, inventory: Inventory) -> bool:
        return columns_for(inventory, Model.load().inventory) is not None

    def align(
        self, clips: Sequence[Clip], inventory: Inventory, seed: int, progress: Progress
    ) -> list[Clip]:
        return self.align_with(Model.load(), clips, inventory, progress)

    def align_with(
        self, model: Model, clips: Sequence[Clip], inventory: Inventory, progress: Progress
    ) -> list[Clip]:
        columns = columns_for(inventory, model.inventory)
        aligned = []
        for clip in progress.track(clips, "Aligning", len(clips)):
            scores = model.scores(clip.samples)
            if clip.utterance.in_numerals and model.decoder.search == "wordings":
                clip = _worded(clip, scores, model, inventory)
            found = self._align(scores[:, columns], clip, inventory)
            if found is not None:
                frames = max(1, len(clip.samples) * LABEL_RATE // SAMPLE_RATE)
                rows = ((np.arange(frames) + 0.5) * model.frame_rate / LABEL_RATE).astype(np.int64)
                found.words[:, 1:] = np.searchsorted(rows, found.words[:, 1:])
                found = Alignment(
                    found.states[np.minimum(rows, len(found.states) - 1)], found.words
                )
                if len(found.words) < len(clip.utterance.said):
                    found = _with_talk(found, inventory)
            aligned.append(clip.aligned(found))
        return aligned

    def _align(self, scores: Floats, clip: Clip, inventory: Inventory) -> Alignment | None:
        words = clip.number_words(inventory)
        found = force_align(scores, words, inventory, max_step=3)
        if found is None:
            return None
        shortfall = (scores.max(axis=1) - scores[np.arange(len(scores)), found.states]).sum()
        return found if shortfall <= self.max_mismatch * max(1, len(words)) else None


def _worded(clip: Clip, scores: Floats, model: Model, inventory: Inventory) -> Clip:
    """With the likeliest wording of its digits, and an empty word for any talk around them."""
    decoder = WordingDecoder(model.inventory, model.decoder, model.frame_rate)
    path = decoder.wording(inventory.digits_of(clip.utterance.words or ()), decoder.logs(scores))
    said = [model.inventory.entries[each.arc.word].word for each in path.words]
    if not said or not set(said) <= inventory.index.keys():
        return clip
    return replace(clip, utterance=replace(clip.utterance, said=(*said, "")))


def _with_talk(found: Alignment, inventory: Inventory) -> Alignment:
    """Each stretch of other speech becomes a word of talk."""
    edges = np.flatnonzero(np.diff(np.r_[False, found.states == inventory.other, False]))
    talk = np.column_stack([np.full(len(edges) // 2, OOV_WORD), edges.reshape(-1, 2)])
    words = np.vstack([found.words, talk])
    return Alignment(found.states, words[np.argsort(words[:, 1], kind="stable")])
