"""The network that takes modulation features into the exemplar space, a frame at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import Floats, unit_rows
from exemplar_asr.network.layers import BAND_TAPS, Affine, Layer, Layers

# The network steps once for so many frames of features, and each step gives two points.
FRAMES_A_STEP = 4


@dataclass(frozen=True)
class Shape:
    """A network's size. `blocks` has a letter for each block, in capitals if it waits one step.

    A block widens each step's `width` numbers, filters them over the last `taps` steps, gates one
    part by another, and adds the result back. A block "c" has `hidden` such pairs. A block "r"
    has `recurrent`, and also keeps a gated running mean of each, which can span seconds.
    """

    bands: int
    filters: int
    stem: tuple[int, int]
    width: int
    hidden: int
    recurrent: int
    taps: int
    blocks: str
    dimensions: int

    def __post_init__(self) -> None:
        sizes = (self.filters, *self.stem, self.width, self.hidden, self.recurrent, self.dimensions)
        if self.bands % 4 or not all(1 <= size <= 4096 for size in (self.bands, *sizes)):
            raise ValueError("bands must be a multiple of 4, and every size from 1 to 4096")
        if len(self.stem) != 2 or not 2 <= self.taps <= 64:
            raise ValueError("stem must have two widths, and taps be from 2 to 64")
        if not 1 <= len(self.blocks) <= 64 or self.blocks.strip("cCrR"):
            raise ValueError("blocks must be 1 to 64 of the letters c, C, r and R")

    @property
    def delay(self) -> int:
        """In steps."""
        return sum(map(str.isupper, self.blocks))

    def channels(self, block: str) -> tuple[int, int]:
        """How many numbers a block widens to, and how many it adds back from."""
        recurs = block.lower() == "r"
        return (3 * self.recurrent, self.recurrent) if recurs else (2 * self.hidden, self.hidden)

    def matrices(self) -> dict[str, tuple[int, int]]:
        """Each matrix's (inputs, outputs), in the order in which they run. Each has its biases."""
        shapes = {
            "local": (BAND_TAPS * 2 * self.filters, self.stem[0]),
            "regional": (BAND_TAPS * 2 * self.stem[0], self.stem[1]),
            "gather": (self.bands // 4 * self.stem[1], self.width),
        }
        for number, block in enumerate(self.blocks):
            wide, narrow = self.channels(block)
            shapes[f"widen{number}"] = (self.width, wide)
            shapes[f"filter{number}"] = (self.taps, wide)
            shapes[f"narrow{number}"] = (narrow, self.width)
        return shapes | {"embed": (self.width, 2 * self.dimensions)}


@dataclass(frozen=True)
class CausalProjection(Shape):
    """Modulation features to points of unit length, at half the frame rate.

    The stem's two layers slide along the bands, so that what is learned for one voice serves for
    another, and a third gathers the bands. No layer sees the future: the points come `delay` steps
    late instead. `weights` and `biases` hold the `matrices` end to end. `whitening` decorrelates
    the modulation filters. The head turns a point into the logits of the states. The phone head
    is not used in recognition; it is kept so that training can go on from a model file. So are
    the arrays of `replay`, which `training.first_pass.replay` describes.
    """

    stride: ClassVar[int] = 2

    whitening: Floats
    weights: NDArray[np.floating]
    biases: Floats
    head_weights: Floats
    head_biases: Floats
    phone_weights: Floats
    phone_biases: Floats
    replay: NDArray[np.uint8] | None = None
    replay_states: NDArray[np.int16] | None = None
    replay_words: NDArray[np.int32] | None = None

    @property
    def look_ahead(self) -> int:
        """The most frames of features that must follow a point's first before it comes out."""
        return (self.delay + 1) * FRAMES_A_STEP - 1

    def __call__(self, features: Floats) -> Floats:
        """The last frame stands in for those that the look-ahead lacks."""
        rows = np.minimum(np.arange(len(features) + self.look_ahead), len(features) - 1)
        return self.start().push(features[rows])[: -(-len(features) // self.stride)]

    def start(self) -> "RunningProjection":
        return RunningProjection(self)

    def arrays(self) -> dict[str, tuple[NDArray[np.floating], Floats]]:
        """Each matrix, in its shape, and its biases."""
        shapes = self.matrices()
        weights = np.split(self.weights, np.cumsum([prod(each) for each in shapes.values()])[:-1])
        biases = np.split(self.biases, np.cumsum([each[1] for each in shapes.values()])[:-1])
        return {
            name: (matrix.reshape(shape), bias.reshape(shape[1]))
            for (name, shape), matrix, bias in zip(shapes.items(), weights, biases, strict=True)
        }

    @cached_property
    def layers(self) -> Layers:
        arrays = {name: Affine(*pair) for name, pair in self.arrays().items()}
        local, biases = arrays["local"]
        whitened = self.whitening @ local.reshape(2 * BAND_TAPS, self.filters, -1)
        layers = [
            Layer(Affine(whitened.reshape(local.shape), biases), self.bands, FRAMES_A_STEP),
            Layer(arrays["regional"], self.bands // 2, FRAMES_A_STEP // 2),
            Layer(arrays["gather"]),
        ]
        for number, block in enumerate(self.blocks):
            filters, gated = arrays[f"filter{number}"], self.channels(block)[1]
            layers += [
                Layer(arrays[f"widen{number}"], normalises=True, filters=filters, gated=gated),
                Layer(arrays[f"narrow{number}"], adds=True, waits=block.isupper()),
            ]
        return Layers([*layers, Layer(arrays["embed"], normalises=True)])


class RunningProjection:
    """The network on a stream. Its points do not depend on how the frames are cut up."""

    def __init__(self, network: CausalProjection) -> None:
        self._network = network
        self._held = np.zeros((0, network.bands * network.filters), np.float32)
        self._delay_left = network.delay

    @cached_property
    def _memory(self) -> Floats:
        return self._network.layers.new_memory()

    def push(self, features: Floats) -> Floats:
        """The points that these frames complete."""
        return self.push_together([self], [features])[0]

    @staticmethod
    def push_together(
        streams: Sequence["RunningProjection"], features: Sequence[Floats]
    ) -> list[Floats]:
        """`push` for streams of one network, whose weights are then read once for all."""
        network = streams[0]._network
        steps = [stream._whole_steps(each) for stream, each in zip(streams, features, strict=True)]
        rows = network.layers.run(steps, [stream._memory for stream in streams])
        points = []
        for stream, own in zip(streams, rows, strict=True):
            dropped = min(stream._delay_left, len(own))
            stream._delay_left -= dropped
            points.append(unit_rows(own[dropped:].reshape(-1, network.dimensions)))
        return points

    def _whole_steps(self, features: Floats) -> Floats:
        held = np.concatenate([self._held, features]) if len(self._held) else features
        steps = len(held) // FRAMES_A_STEP
        self._held = held[steps * FRAMES_A_STEP :].copy()
        return held[: steps * FRAMES_A_STEP].reshape(steps, FRAMES_A_STEP * held.shape[1])
