"""The projection network with its gradient, for training. `network.causal` only runs it."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.network.causal import CausalProjection, Shape
from exemplar_asr.network.kernel import EPSILON
from exemplar_asr.network.layers import BAND_TAPS, band_patches
from exemplar_asr.training.first_pass.time_mixing import TimeMixing

# Cosines are small; this turns them into logits of a useful size.
_HEAD_SCALE = np.float32(12)
# Dropout uses so many masks in turn: drawing one for each row costs a tenth of a step.
_MASKS = 61

Arrays = dict[str, Floats]
# From the gradients at a layer's outputs to those at its inputs.
Back = Callable[[Floats], Floats]


def biases_of(name: str) -> str:
    return f"{name} biases"


@dataclass(frozen=True)
class Network:
    """See `CausalProjection` for the layers. `weights` has each matrix, and its biases."""

    shape: Shape
    whitening: Floats
    weights: Arrays

    @classmethod
    def drawn(
        cls, shape: Shape, whitening: Floats, states: int, phones: int, rng: np.random.Generator
    ) -> "Network":
        sizes = shape.matrices()
        sizes |= {"head": (shape.dimensions, states), "phones": (shape.dimensions, phones)}
        weights: Arrays = {}
        for name, size in sizes.items():
            weights[name] = rng.standard_normal(size, np.float32) / np.float32(size[0] ** 0.5)
            weights[biases_of(name)] = np.zeros(size[1], np.float32)
        for number, block in enumerate(shape.blocks):
            weights[f"narrow{number}"] *= 0.3
            weights[f"filter{number}"] *= 0.7
            weights[f"filter{number}"][-1 - block.isupper()] += 0.7
            if block in "rR":  # The running means start with spans from a step to seconds.
                rates = weights[biases_of(f"filter{number}")][-shape.recurrent :]
                rates[:] = np.linspace(-5, 0.5, shape.recurrent)
        return cls(shape, whitening, weights)

    @classmethod
    def of(cls, projection: CausalProjection) -> "Network":
        """The inverse of `export`."""
        arrays = projection.arrays()
        arrays["head"] = projection.head_weights / _HEAD_SCALE, projection.head_biases
        arrays["phones"] = projection.phone_weights / _HEAD_SCALE, projection.phone_biases
        weights: Arrays = {}
        for name, (matrix, biases) in arrays.items():
            weights |= {name: matrix.astype(np.float32), biases_of(name): biases.astype(np.float32)}
        return cls(projection, projection.whitening, weights)

    def mixed(self, other: "Network", share: float) -> "Network":
        """With that share of the weights of another, from which this one was trained."""
        ours, theirs = self.weights, other.weights
        return replace(self, weights={k: v + share * (theirs[k] - v) for k, v in ours.items()})

    def export(self) -> CausalProjection:
        """In half precision, to halve the model file."""
        weights, names = self.weights, self.shape.matrices()
        return CausalProjection(
            **{each.name: getattr(self.shape, each.name) for each in fields(Shape)},
            whitening=self.whitening,
            weights=np.concatenate([weights[name].ravel() for name in names]).astype(np.float16),
            biases=np.concatenate([weights[biases_of(name)] for name in names]),
            head_weights=_HEAD_SCALE * weights["head"],
            head_biases=weights[biases_of("head")].copy(),
            phone_weights=_HEAD_SCALE * weights["phones"],
            phone_biases=weights[biases_of("phones")].copy(),
        )


class Pass:
    """The network on one batch: the logits of the states and of the phones, and their gradient.

    The logits are `delay` steps late, two for each step. `features` is `(frames, bands * filters)`,
    and `ages` is as in `TimeMixing`. Each layer leaves a function that takes gradients back.
    """

    def __init__(
        self,
        network: Network,
        features: Floats,
        ages: Ints,
        dropout: float = 0.0,
        rng: np.random.Generator | None = None,
    ) -> None:
        self._weights, shape = network.weights, network.shape
        self._ages, self._dropout, self._rng = ages, dropout, np.random.default_rng(rng)
        self._gradients: Arrays = {}
        self._backs: list[Back] = []

        whitened = features.reshape(-1, shape.filters) @ network.whitening
        values = self._rectified(self._dense("local", _patches(whitened, shape.bands), first=True))
        values = self._rectified(self._dense("regional", self._slid(values, shape.bands // 2)))
        values = self._dense("gather", self._reshaped(values, len(ages)))
        for number, block in enumerate(shape.blocks):
            values = self._block(number, shape.channels(block)[1], block.isupper(), values)
        points = self._reshaped(self._dense("embed", self._normalised(values)), 2 * len(ages))
        points = self._normalised(points, float(_HEAD_SCALE) / shape.dimensions**0.5, 1e-24)
        self.logits, self.phone_logits = self._dense("head", points), self._dense("phones", points)

    def gradient(self, at_logits: Floats, at_phone_logits: Floats) -> Arrays:
        """The gradients at all the weights. It can be called once."""
        gradients = self._backs.pop()(at_phone_logits)
        _through(self._backs, gradients + self._backs.pop()(at_logits))
        return self._gradients

    def _block(self, number: int, size: int, waits: bool, values: Floats) -> Floats:
        outer, self._backs = self._backs, []
        wide = self._dense(f"widen{number}", self._normalised(values))
        gated = self._dropped(self._mixed(f"filter{number}", wide, size))
        out = self._dense(f"narrow{number}", gated)
        inner, self._backs = self._backs, outer
        goes_on = (self._ages[1:, None] > 0).astype(np.float32)

        def back(gradients: Floats) -> Floats:
            at_values = _through(inner, gradients)
            at_values[: -1 if waits else None] += gradients[1:] * goes_on if waits else gradients
            return at_values

        self._backs.append(back)
        out[waits:] += values[:-1] * goes_on if waits else values
        return out

    def _dense(self, name: str, rows: Floats, first: bool = False) -> Floats:
        matrix, found = self._weights[name], self._gradients

        def back(gradients: Floats) -> Floats:
            found[name], found[biases_of(name)] = rows.T @ gradients, gradients.sum(axis=0)
            return gradients if first else gradients @ matrix.T

        self._backs.append(back)
        out = rows @ matrix
        out += self._weights[biases_of(name)]
        return out

    def _mixed(self, name: str, wide: Floats, size: int) -> Floats:
        taps, biases, found = self._weights[name], self._weights[biases_of(name)], self._gradients
        mixing = TimeMixing(wide, taps, biases, self._ages, size)

        def back(gradients: Floats) -> Floats:
            at_wide, found[name], found[biases_of(name)] = mixing.gradient(gradients)
            return at_wide

        self._backs.append(back)
        return mixing.out

    def _normalised(self, rows: Floats, size: float = 1.0, epsilon: float = EPSILON) -> Floats:
        """To a root mean square of `size`."""
        squares = np.einsum("ri,ri->r", rows, rows)[:, None] + np.float32(epsilon * rows.shape[1])
        gains = np.float32(size * rows.shape[1] ** 0.5) / np.sqrt(squares)

        def back(gradients: Floats) -> Floats:
            return gains * (
                gradients - rows * (np.einsum("ri,ri->r", rows, gradients)[:, None] / squares)
            )

        self._backs.append(back)
        return gains * rows

    def _rectified(self, rows: Floats) -> Floats:
        self._backs.append(lambda gradients: gradients * (rows > 0))
        return np.maximum(rows, 0, out=rows)

    def _dropped(self, rows: Floats) -> Floats:
        if not self._dropout:
            return rows
        kept = self._rng.random((_MASKS, rows.shape[1])) >= self._dropout
        masks = np.resize((kept / (1 - self._dropout)).astype(np.float32), rows.shape)
        self._backs.append(lambda gradients: gradients * masks)
        return rows * masks

    def _reshaped(self, rows: Floats, count: int) -> Floats:
        self._backs.append(lambda gradients: gradients.reshape(rows.shape))
        return rows.reshape(count, -1)

    def _slid(self, cells: Floats, bands: int) -> Floats:
        takes = (np.arange(2 * bands)[:, None] == band_patches(bands)).astype(np.float32)
        shape = -1, takes.shape[1], cells.shape[1]
        self._backs.append(
            lambda gradients: (takes @ gradients.reshape(shape)).reshape(cells.shape)
        )
        return _patches(cells, bands)


def _patches(cells: Floats, bands: int) -> Floats:
    channels = cells.shape[1]
    patches = cells.reshape(-1, 2 * bands, channels).take(band_patches(bands), axis=1)
    return patches.reshape(-1, 2 * BAND_TAPS * channels)


def _through(backs: list[Back], gradients: Floats) -> Floats:
    while backs:
        gradients = backs.pop()(gradients)
    return gradients
