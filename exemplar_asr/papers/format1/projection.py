"""The network that takes modulation features into the learned exemplar space."""

from dataclasses import dataclass
from math import inf, prod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from exemplar_asr._cached import cached_property
from exemplar_asr.arrays import Floats
from exemplar_asr.papers.format1.convolution import Convolution


def pair_frames(features: Floats, bands: int) -> Floats:
    """`(frames, bands * filters)` to an even number of `(bands, 2 * filters)` at half the rate."""
    rows = np.minimum(np.arange(-(-len(features) // 4) * 4), len(features) - 1)
    paired = features[rows].reshape(len(rows) // 2, 2, bands, -1).transpose(0, 2, 1, 3)
    return paired.reshape(len(paired), bands, -1)


@dataclass(frozen=True)
class Projection:
    """Modulation features to points of unit length, at half the frame rate.

    Two layers slide along the bands, so that what is learned at one pitch serves at another; one
    gathers the bands; one residual layer looks along time. The long view is taken at half that rate
    again, where a weight costs half as much: a residual layer for each of `dilations`. Its result
    is added back, and a last residual layer and a linear one give the point.

    `weights` and `biases` hold the layers end to end; `shapes` gives each one's (time taps, band
    taps, inputs, outputs). The head turns a point into the logits of all 179 states.
    """

    stride: ClassVar[int] = 2

    bands: int
    dilations: tuple[int, ...]
    shapes: tuple[tuple[int, ...], ...]
    weights: NDArray[np.floating]
    biases: Floats
    head_weights: Floats
    head_biases: Floats

    def __call__(self, features: Floats) -> Floats:
        local, regional, gather, early, down, *slow_layers, up, late, embed = self._layers
        paired = pair_frames(features, self.bands)
        frames = len(paired)
        fast = gather(regional(local(paired)).reshape(frames, 1, -1))
        fast += early(fast)
        slow = down(fast.reshape(frames // 2, 1, -1))
        for layer, dilation in zip(slow_layers, self.dilations, strict=True):
            slow += layer(slow, dilation)
        fast += up(slow).reshape(fast.shape)
        fast += late(fast)
        points = embed(fast, floor=-inf)[: -(-len(features) // 2), 0]
        lengths = np.sqrt(np.einsum("fd,fd->f", points, points))
        return np.asarray(points / np.maximum(lengths, 1e-12)[:, None], dtype=np.float32)

    def layer_arrays(self) -> list[tuple[NDArray[np.floating], Floats]]:
        """Each layer's weights, in its shape, and its biases."""
        weight_ends = np.cumsum([prod(shape) for shape in self.shapes])
        bias_ends = np.cumsum([shape[-1] for shape in self.shapes])
        weights = np.split(self.weights, weight_ends[:-1])
        biases = np.split(self.biases, bias_ends[:-1])
        return [(w.reshape(s), b) for w, b, s in zip(weights, biases, self.shapes, strict=True)]

    @cached_property
    def _layers(self) -> list[Convolution]:
        return [Convolution(weights, biases) for weights, biases in self.layer_arrays()]
