"""The sizes of the second pass's network."""

from dataclasses import astuple, dataclass

import numpy as np

from exemplar_asr.arrays import Floats

# Whisper's encoder knows 30 s, at 50 rows a second.
MOST_ROWS = 1500


@dataclass(frozen=True)
class Shape:
    """`positions` bounds the tokens of one text, the prompt included."""

    width: int
    hidden: int
    heads: int
    encoder_layers: int
    decoder_layers: int
    tokens: int
    positions: int

    def __post_init__(self) -> None:
        if not all(type(size) is int and 1 <= size <= 2**16 for size in astuple(self)):
            raise ValueError("a size of its network is out of range")
        if self.width % (2 * self.heads) or self.width < 4 or self.positions < 16:
            raise ValueError("the sizes of its network do not fit together")


def sinusoids(width: int) -> Floats:
    """The encoder's position codes, `(MOST_ROWS, width)`."""
    angles = np.outer(np.arange(MOST_ROWS), 1e4 ** -np.linspace(0, 1, width // 2))
    return np.hstack([np.sin(angles), np.cos(angles)]).astype(np.float32)
