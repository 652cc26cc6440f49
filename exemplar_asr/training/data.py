"""What a stage is fitted on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import word_kinds
from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.decoding.alignment import Alignment
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.model.stages import FrontEnd, Transform
from exemplar_asr.sparse.origins import Origin

LABEL_RATE = 100
# In place of a label.
UNKNOWN = -1

Item = TypeVar("Item")


class Progress(Protocol):
    """Where a long job says how it is going."""

    def track(self, items: Iterable[Item], description: str, total: int) -> Iterable[Item]: ...

    def note(self, message: str) -> None: ...


class Silent:
    """Progress that goes nowhere."""

    def track(self, items: Iterable[Item], description: str, total: int) -> Iterable[Item]:
        return items

    def note(self, message: str) -> None:
        return None


@dataclass(frozen=True)
class Clip:
    """An utterance with its 8 kHz samples and, once aligned, a state for each 10 ms.

    `words` has a row for each word: its place in the vocabulary (or OOV_WORD or HOMOPHONE), its
    first frame and the frame after its last. `phones` is like `states`, where the manifest gave
    the phones' times. `spellings` has the word of each row, where the manifest gave word times.
    """

    utterance: Utterance
    samples: Floats
    states: Ints | None = None
    words: Ints | None = None
    phones: Ints | None = None
    spellings: tuple[str, ...] = ()

    def aligned(self, alignment: Alignment | None) -> "Clip":
        states, words = alignment or (None, None)
        return replace(self, states=states, words=words)

    def origin(self, seconds: float) -> Origin:
        """Of the frame so far into the clip."""
        said = self.utterance
        return Origin(str(said.fields.get("source") or ""), said.id, said.offset + seconds)

    def number_words(self, inventory: Inventory, talk: bool = False) -> tuple[str, ...]:
        """The words of the transcript that have states of their own."""
        kinds = word_kinds(self.utterance.said, inventory, talk)
        return tuple(inventory.entries[kind].word for kind in kinds if kind >= 0)

    def states_at(self, frame_rate: float, frames: int) -> Ints:
        """The state at the middle of each of `frames` frames."""
        if self.states is None:
            raise ValueError(f"{self.utterance.id} is not aligned")
        middles = ((np.arange(frames) + 0.5) * LABEL_RATE / frame_rate).astype(np.int64)
        return self.states[np.minimum(middles, len(self.states) - 1)]


@dataclass(frozen=True)
class TrainingData:
    """The corpus, and the pipeline as far as it has been fitted.

    `speech` is aligned; `other` (speech without digits), `dev` and `other_dev` are not.
    `features` runs the `front_end` and the `transforms` fitted so far, at `frame_rate`.
    `checkpoints` is a folder, not yet made, for work that should survive an interruption.
    `unaligned` names the recordings that were left out of `speech`.
    """

    inventory: Inventory
    speech: Sequence[Clip]
    noises: dict[str, Floats]
    other: Sequence[Clip]
    dev: Sequence[Clip]
    other_dev: Sequence[Clip]
    front_end: FrontEnd
    features: Callable[[Floats], Floats]
    frame_rate: float
    seed: int
    progress: Progress
    checkpoints: Path
    transforms: tuple[Transform, ...] = ()
    unaligned: tuple[str, ...] = ()
    dev_noises: dict[str, Floats] = field(default_factory=dict)
    music: Sequence[Floats] = ()
    events: Sequence[Floats] = ()
    rooms: Sequence[Floats] = ()
    phone_classes: int = 1
    decoder: DecoderSettings = field(default_factory=DecoderSettings)

    def labelled(self, description: str) -> Iterator[tuple[Clip, Floats, Ints]]:
        """Each clip of `speech`, with its features and a state for each of their frames."""
        for clip in self.progress.track(self.speech, description, len(self.speech)):
            features = self.features(clip.samples)
            yield clip, features, clip.states_at(self.frame_rate, len(features))

    def frames(self, description: str, most: int | None = None) -> tuple[Floats, Ints]:
        """The frames of `speech` end to end, or a random `most` or so, and their states."""
        total = sum(len(clip.samples) for clip in self.speech) * self.frame_rate / SAMPLE_RATE
        share = 1.0 if most is None else most / total
        rng = np.random.default_rng(self.seed)
        parts = []
        for _, features, states in self.labelled(description):
            kept = rng.random(len(states)) < share
            parts.append((features[kept], states[kept]))
        return np.concatenate([part[0] for part in parts]), np.concatenate([p[1] for p in parts])
