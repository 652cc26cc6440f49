"""Several channels to one, centred on zero."""

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.errors import AudioError

# Far above any integer scale stored as floats, and its square is far below float32's limit.
_LARGEST_SAMPLE = 1e12
# Unrelated channels correlate by less than this, so chance does not flip one to and fro.
_OPPOSED = -0.2
# Levels are compared in frames of so many samples. Two microphones on one voice correlate by more
# than _TOGETHER; steady noise varies by less than _LEAST_VARIATION of its mean.
_FRAME = 512
_FEWEST_FRAMES = 8
_TOGETHER = 0.8
_LEAST_VARIATION = 0.5
_FAINTEST_VOICE = 0.05


class Downmix:
    """Takes one channel of each block, or the mean of all, and removes the DC offset.

    A channel in opposite phase to the loudest is turned over first, or the two would cancel.
    Offset and phase are judged on all the blocks so far.
    """

    def __init__(self, channel: int | None) -> None:
        self._channel = channel
        self._restart(0)

    def _restart(self, channels: int) -> None:
        self._channels = channels
        self._count = 0
        self._total: np.ndarray | float = 0.0
        self._products: np.ndarray | float = 0.0
        # Sums of each channel's level in short frames, with a constant 1, and of their products.
        self._level_products = np.zeros((channels + 1, channels + 1))

    @property
    def hears_two_voices(self) -> bool:
        """Whether some channel rises and falls as speech does, but not with the loudest."""
        if self._channels < 2 or self._level_products[0, 0] < _FEWEST_FRAMES:
            return False
        moments = self._level_products / self._level_products[0, 0]
        means = moments[0, 1:]
        spreads = moments[1:, 1:] - np.outer(means, means)
        sizes = np.sqrt(np.maximum(spreads.diagonal(), 0))
        loudest = sizes.argmax()
        speaks = (sizes > _FAINTEST_VOICE * sizes[loudest]) & (sizes > _LEAST_VARIATION * means)
        apart = spreads[loudest] < _TOGETHER * sizes * sizes[loudest]
        return bool(speaks[loudest] and (speaks & apart).any())

    def __call__(self, block: Floats) -> Floats:
        """(frames, channels) to (frames,)."""
        rows = np.ascontiguousarray(self._select(block).T)
        if not np.abs(rows).max() < _LARGEST_SAMPLE:
            raise AudioError("it has samples that are NaN, infinite or huge: export it again")
        if len(rows) != self._channels:
            self._restart(len(rows))
        self._count += rows.shape[1]
        self._total = total = self._total + rows.sum(axis=1, dtype=np.float64, keepdims=True)
        rows = rows - (total / self._count).astype(np.float32)
        return rows[0] if len(rows) == 1 else self._weights(rows) @ rows

    def _select(self, block: Floats) -> Floats:
        if self._channel is None:
            return block
        if self._channel >= block.shape[1]:
            raise AudioError(
                f"there is no channel {self._channel}: it has {block.shape[1]}, counted from 0"
            )
        return block[:, self._channel : self._channel + 1]

    def _weights(self, rows: Floats) -> Floats:
        frames = rows[:, : rows.shape[1] // _FRAME * _FRAME].reshape(len(rows), -1, _FRAME)
        levels = np.vstack([np.ones(frames.shape[1]), np.abs(frames).mean(axis=2)])
        self._level_products += levels @ levels.T
        self._products = products = self._products + (rows @ rows.T).astype(np.float64)
        sizes = np.sqrt(products.diagonal())
        loudest = sizes.argmax()
        opposed = products[loudest] < _OPPOSED * sizes * sizes[loudest]
        return (np.where(opposed, -1, 1) / len(rows)).astype(np.float32)
