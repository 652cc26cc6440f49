"""The stretch of a recording that a caller wants, and the blocks that decoders give."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple

from exemplar_asr.arrays import Floats

_BLOCK_SAMPLES = 1 << 19


class Block(NamedTuple):
    """Samples as they were stored, (frames, channels), from `start` seconds into a recording.

    `tracks` is how many audio tracks the file has.
    """

    samples: Floats
    rate: float
    start: float
    tracks: int = 1
    is_headerless: bool = False

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate


class Damage(IntFlag):
    NONE = 0
    CUT_SHORT = 1
    GAP = 2


# A decoder may give more than the span that it was asked for: the reader trims.
Blocks = Generator[Block, None, Damage]


@dataclass(frozen=True)
class Span:
    """From `start` to `end`, in seconds, of one audio track."""

    start: float = 0.0
    end: float = math.inf
    track: int = 0

    def block_frames(self, rate: float, channels: int) -> int:
        """How many frames to decode at once: a few megabytes, and little beyond the span."""
        return max(1, int(min(_BLOCK_SAMPLES // channels, (self.end - self.start) * rate + 2)))

    def trim(self, block: Block) -> Floats:
        """The part of a block that is inside. This is the one rule from seconds to samples."""
        origin = round(block.start * block.rate)
        first = round(self.start * block.rate) - origin
        last = round(min(self.end, block.end) * block.rate) - origin
        return block.samples[max(first, 0) : max(last, 0)]
