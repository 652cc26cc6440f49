"""Clean or multi-condition training: a recipe's `[training]` table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import SILENCE_STATES, Inventory
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import MARGIN, mix
from exemplar_asr.training.data import LABEL_RATE, Clip


@dataclass(frozen=True)
class Training:
    """With `condition = "multi"`, clips take turns at being clean and at each of `snrs_db`.

    That is how AURORA-2's multi-condition set is made. Each clip is used `copies` times, in as
    many conditions. The state labels always come from the clean speech.
    """

    condition: Literal["clean", "multi"] = "clean"
    snrs_db: tuple[float, ...] = (20.0, 15.0, 10.0, 5.0)
    copies: int = 1

    def __post_init__(self) -> None:
        if not self.snrs_db or not all(-30 <= snr <= 100 for snr in self.snrs_db):
            raise ValueError("snrs_db must list at least one ratio, each from -30 to 100")
        if not 1 <= self.copies <= 100:
            raise ValueError("copies must be from 1 to 100")

    def apply(
        self, speech: Sequence[Clip], noises: dict[str, Floats], inventory: Inventory, seed: int
    ) -> list[Clip]:
        """The aligned clips that the stages are fitted on."""
        if self.condition == "clean":
            return list(speech)
        rng = np.random.default_rng(seed)
        recordings = list(noises.values())
        conditions = (None, *self.snrs_db)
        clips = []
        for clip, turn in zip(speech, rng.permutation(len(speech)), strict=True):
            for copy in range(self.copies):
                snr_db = conditions[(turn + copy) % len(conditions)]
                if snr_db is None:
                    clips.append(clip)
                else:
                    noise = recordings[rng.integers(len(recordings))]
                    clips.append(add_noise(clip, noise, snr_db, inventory, rng))
        return clips


def add_noise(
    clip: Clip, noise: Floats, snr_db: float, inventory: Inventory, rng: np.random.Generator
) -> Clip:
    """An aligned clip in noise. The margins that mixing adds are labelled as silence."""
    states = clip.states_at(LABEL_RATE, len(clip.samples) * LABEL_RATE // SAMPLE_RATE)
    silence = inventory.silence + int(rng.integers(SILENCE_STATES))
    margin = MARGIN * LABEL_RATE // SAMPLE_RATE
    return replace(
        clip,
        words=None if clip.words is None else clip.words + np.array((0, margin, margin)),
        phones=None,
        samples=mix(clip.samples, noise, snr_db, int(rng.integers(2**31))),
        states=np.pad(states, margin, constant_values=silence),
    )
