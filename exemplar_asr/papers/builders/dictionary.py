"""Sampling an exemplar dictionary (Ahmadi et al. 2014, section 2.4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints, unit_rows
from exemplar_asr.building.sampling import (
    balanced_frames,
    balanced_order,
    distinct_rows,
    voice_codes,
)
from exemplar_asr.errors import RecipeError
from exemplar_asr.papers.features.linear import window_rows
from exemplar_asr.papers.scorers.sparse import SparseScorer
from exemplar_asr.sparse.origins import NOISE, Kept, Origin
from exemplar_asr.training.data import LABEL_RATE, Clip, TrainingData

# Candidates for each place in the dictionary, so that near-duplicates can be replaced.
_SPARE = 1.25
_PLACES = 4
# A noise is heard in pieces as long as an utterance, since front ends normalise over one.
_NOISE_PIECE_SECONDS = 4
_NOISE_PIECES = 15


class Sample(NamedTuple):
    rows: Floats
    labels: Ints
    origins: list[Origin]


def speech_exemplars(data: TrainingData, per_state: int, window: int = 1) -> Sample:
    """Up to `per_state` windows of features around a frame of each state, and their states.

    The shapes are (exemplars, window * dims) and (exemplars, window). A state's exemplars are
    together, in an order of which any start is balanced over genders and places in a string, and
    over speakers within them.
    """
    clips, rate = data.speech, data.frame_rate
    counts = np.array([max(1, int(len(clip.samples) * rate // SAMPLE_RATE)) for clip in clips])
    labels = [clip.states_at(rate, count) for clip, count in zip(clips, counts, strict=True)]
    owners = np.repeat(np.arange(len(clips)), counts)
    genders, speakers = voice_codes([clip.utterance for clip in clips])
    rng = np.random.default_rng(data.seed)
    places = [_places(clip, rate, count) for clip, count in zip(clips, counts, strict=True)]
    groups = _PLACES * genders[owners] + np.concatenate(places)
    by_state = balanced_frames(np.concatenate(labels), groups, speakers[owners], per_state, rng)
    chosen = np.concatenate(list(by_state.values()))
    owners = owners[chosen]
    frames = chosen - (np.cumsum(counts) - counts)[owners]

    # Frames are chosen first, so that one clip's features are in memory at a time.
    rows, states = [], []
    needed = np.unique(owners)
    for index in data.progress.track(needed, "Sampling speech", len(needed)):
        features, middles = data.features(clips[index].samples), frames[owners == index]
        rows.append(_windows(features, middles, window))
        states.append(labels[index][window_rows(middles, window, counts[index])])
    back = np.argsort(np.argsort(owners, kind="stable"))
    origins = [clips[at].origin(frame / rate) for at, frame in zip(owners, frames, strict=True)]
    return Sample(np.concatenate(rows)[back], np.concatenate(states)[back], origins)


def _places(clip: Clip, rate: float, frames: int) -> Ints:
    """For each frame, whether its word is alone, first, last or in the middle of a string.

    The slow modulation filters hear a word's neighbours, so a word said alone is a poor exemplar
    of one in a string, and many speakers of single digits must not crowd out a few of strings.
    """
    if clip.words is None or not len(clip.words):
        return np.zeros(frames, np.int64)
    times = (np.arange(frames) + 0.5) * LABEL_RATE / rate
    return (times < clip.words[-1, 1]) + 2 * (times >= clip.words[0, 2])


def noise_exemplars(data: TrainingData, count: int, window: int = 1) -> Floats:
    """Up to `count` windows of features, in an order in which the recordings take turns."""
    rng = np.random.default_rng(data.seed)
    noises = list(data.noises.values())
    rows = []
    for noise in data.progress.track(noises, "Sampling noise", len(noises)):
        pieces = np.array_split(noise, max(1, len(noise) // (_NOISE_PIECE_SECONDS * SAMPLE_RATE)))
        heard = [data.features(pieces[i]) for i in rng.permutation(len(pieces))[:_NOISE_PIECES]]
        features = np.concatenate(heard)
        # Twice its share, in case other recordings are too short to give theirs.
        middles = rng.permutation(len(features))[: 2 * count // len(noises) + 1]
        rows.append(_windows(features, middles, window))
    recordings = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    return np.concatenate(rows)[balanced_order(recordings, rng)[:count]]


def _windows(features: Floats, middles: Ints, window: int) -> Floats:
    return features[window_rows(middles, window, len(features))].reshape(len(middles), -1)


@dataclass(frozen=True)
class DictionarySpec:
    """The settings that every exemplar scorer has. The sizes are the paper's.

    A state gets `exemplars_per_state` for each hour of speech, if `most_per_state` allows more.
    Of two exemplars whose Pearson correlation exceeds `max_correlation`, one is dropped.
    """

    exemplars_per_state: int = 96
    most_per_state: int = 0
    noise_exemplars: int = 13300
    max_correlation: float = 0.999
    noise_share: float = 0.0
    noise_doubt: float = 0.0
    floor: float = 0.001
    origins: Kept = "recordings"

    def __post_init__(self) -> None:
        if self.exemplars_per_state < 1:
            raise ValueError("exemplars_per_state must be at least 1")
        for name in ("most_per_state", "noise_exemplars", "noise_share", "noise_doubt"):
            if getattr(self, name) < 0:
                raise ValueError(f"{name} cannot be negative")
        if not (0 < self.max_correlation <= 1 and 1e-30 <= self.floor < 1):
            raise ValueError("max_correlation and floor must lie between 0 and 1")

    def sample(self, data: TrainingData, window: int = 1) -> Sample:
        """The speech exemplars and then the noise's, with labels as `ExemplarScorer` has them."""
        hours = sum(len(clip.samples) for clip in data.speech) / SAMPLE_RATE / 3600
        grown = min(round(hours * self.exemplars_per_state), self.most_per_state)
        per_state = max(self.exemplars_per_state, grown)
        candidates = int(np.ceil(_SPARE * per_state))
        speech, states, origins = speech_exemplars(data, candidates, window)
        kept = self._distinct(speech)
        if len(kept) < 2:
            raise RecipeError("every exemplar is like every other: use more features a frame")
        middles = states[kept, window // 2]
        kept = kept[np.arange(len(kept)) - np.searchsorted(middles, middles) < per_state]

        noise = speech[:0]
        if self.noise_exemplars:
            noise = noise_exemplars(data, int(_SPARE * self.noise_exemplars), window)
            noise = noise[self._distinct(noise)[: self.noise_exemplars]]
        data.progress.note(f"Dictionary: {len(kept)} speech and {len(noise)} noise exemplars")
        labels = np.vstack([states[kept], np.full((len(noise), window), data.inventory.size)])
        origins = [origins[row] for row in kept] + [NOISE] * len(noise)
        origins = [each.keeping(self.origins) for each in origins]
        return Sample(np.vstack([speech[kept], noise]), labels.astype(np.int16), origins)

    def _distinct(self, rows: Floats) -> Ints:
        return distinct_rows(rows - rows.mean(axis=1, keepdims=True), self.max_correlation)


@dataclass(frozen=True)
class SparseSpec(DictionarySpec):
    """`[scorer] kind = "sparse"`: single frames, and the Lasso with this `penalty`."""

    penalty: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.penalty < 1:
            raise ValueError("penalty must lie between 0 and 1")

    def fit(self, data: TrainingData) -> SparseScorer:
        exemplars, labels, origins = self.sample(data)
        return SparseScorer(
            unit_rows(exemplars).astype(np.float16),
            labels[:, 0],
            data.inventory.size,
            self.penalty,
            self.noise_share,
            self.floor,
            noise_doubt=self.noise_doubt,
        ).with_origins(origins)
