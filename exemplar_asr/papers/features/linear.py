"""Transforms that are linear, and so keep noisy features the sum of speech and noise."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr.arrays import Floats, Ints


def window_rows(middles: Ints, width: int, frames: int) -> Ints:
    """The frame numbers of a window around each of `middles`. The end frames repeat."""
    return np.clip(middles[:, None] + np.arange(width) - width // 2, 0, frames - 1)


@dataclass(frozen=True)
class Stack:
    """Transform: each frame with its neighbours, `frames` in all, earliest first.

    With a `stride`, only the middle one of each so many frames is kept.
    """

    frames: int = 9
    stride: int = 1

    def __post_init__(self) -> None:
        if not (1 <= self.frames <= 200 and 1 <= self.stride <= 100):
            raise ValueError("frames must be from 1 to 200, and stride from 1 to 100")

    def __call__(self, features: Floats) -> Floats:
        middles = np.arange(max(1, len(features) // self.stride)) * self.stride + self.stride // 2
        return features[window_rows(middles, self.frames, len(features))].reshape(len(middles), -1)


@dataclass(frozen=True, eq=False)
class Scale:
    """Transform: multiply each feature by its gain."""

    gains: Floats

    def __call__(self, features: Floats) -> Floats:
        return features * self.gains


@dataclass(frozen=True, eq=False)
class Linear:
    """Transform: multiply by a matrix of (inputs, outputs)."""

    matrix: Floats

    def __call__(self, features: Floats) -> Floats:
        return features @ self.matrix
