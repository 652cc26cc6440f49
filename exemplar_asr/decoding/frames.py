"""What a decoder is given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import SAMPLE_RATE, Floats


@dataclass(frozen=True)
class Frames:
    """Log-scores, `(frames, states)`, and each frame's level in decibels, which is NaN for a key.

    For the second pass they carry their audio too: `samples` is `(frames, samples in a frame)`.
    """

    scores: Floats
    levels: Floats
    samples: Floats | None = None

    @classmethod
    def of(cls, scores: Floats) -> "Frames":
        """Where there is no audio, as in a test: every frame is as loud as the next."""
        return cls(np.asarray(scores, np.float32), np.zeros(len(scores), np.float32))

    @classmethod
    def joined(cls, parts: Sequence["Frames"]) -> "Frames":
        """Beside parts that have audio, the audio of the others is silence."""
        if len(parts) == 1:
            return parts[0]
        scores = np.concatenate([part.scores for part in parts])
        levels = np.concatenate([part.levels for part in parts])
        hop = next((part.samples.shape[1] for part in parts if part.samples is not None), None)
        if hop is None:
            return cls(scores, levels)
        audio = [np.zeros((len(p), hop), "f4") if p.samples is None else p.samples for p in parts]
        return cls(scores, levels, np.concatenate(audio))

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: slice) -> "Frames":
        samples = None if self.samples is None else self.samples[rows]
        return Frames(self.scores[rows], self.levels[rows], samples)


def frame_levels(samples: Floats, frame_rate: float) -> Floats:
    """The level of each whole frame in decibels, without any offset."""
    hop = round(SAMPLE_RATE / frame_rate)
    frames = samples[: len(samples) // hop * hop].reshape(-1, hop)
    centred = frames - frames.sum(axis=1, keepdims=True) / np.float32(hop)
    powers = np.einsum("fs,fs->f", centred, centred) / np.float32(hop)
    return np.asarray(10 * np.log10(powers + np.float32(1e-20)), np.float32)


def silent_scores(frames: int, inventory: Inventory) -> Floats:
    """Scores that allow nothing but quiet."""
    scores = np.full((frames, inventory.size), -1e4, np.float32)
    scores[:, inventory.silence] = 0
    return scores
