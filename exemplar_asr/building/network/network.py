"""The projection network in PyTorch, for training. `network.causal` runs it without."""

from dataclasses import fields

import numpy as np
import torch
from torch import Tensor, nn

from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.building.network.time_mixing import TimeMixing
from exemplar_asr.network.causal import CausalProjection, Shape
from exemplar_asr.network.layers import BAND_TAPS, EPSILON, band_patches

# Cosines are small; this turns them into logits of a useful size.
_HEAD_SCALE = 12.0


class Network(nn.Module):
    """See `CausalProjection` for the layers. Matrices are `(inputs, outputs)`, as there."""

    def __init__(self, shape: Shape, whitening: Floats, states: int, phones: int) -> None:
        super().__init__()
        self.shape = shape
        self.register_buffer("whitening", torch.from_numpy(whitening))
        sizes = shape.matrices()
        sizes |= {"head": (shape.dimensions, states), "phones": (shape.dimensions, phones)}
        self.weights = nn.ParameterDict(
            {name: torch.randn(size) / size[0] ** 0.5 for name, size in sizes.items()}
        )
        self.biases = nn.ParameterDict({name: torch.zeros(size[1]) for name, size in sizes.items()})
        with torch.no_grad():
            for number, block in enumerate(shape.blocks):
                self.weights[f"narrow{number}"] *= 0.3
                self.weights[f"filter{number}"] *= 0.7
                self.weights[f"filter{number}"][-1 - block.isupper()] += 0.7
                if block in "rR":  # The running means start with spans from a step to seconds.
                    rates = self.biases[f"filter{number}"][-shape.recurrent :]
                    rates.copy_(torch.linspace(-5, 0.5, shape.recurrent))

    def forward(self, features: Tensor, ages: Ints, dropout: float = 0.0) -> tuple[Tensor, Tensor]:
        """The logits of the states and of the phones, `delay` steps late, two for each step.

        `features` is `(frames, bands * filters)`, and `ages` is as in `TimeMixing`.
        """
        shape = self.shape
        whitened = features.view(-1, shape.filters) @ self.whitening
        values = self._slide("local", whitened, shape.bands)
        values = self._slide("regional", values, shape.bands // 2)
        values = self._dense("gather", values.view(len(ages), -1))
        goes_on = torch.from_numpy(ages[:, None] > 0)
        for number, block in enumerate(shape.blocks):
            wide = self._dense(f"widen{number}", _normalised(values))
            taps, biases = self.weights[f"filter{number}"], self.biases[f"filter{number}"]
            gated = TimeMixing.apply(wide, taps, biases, ages, shape.channels(block)[1])
            if block.isupper():
                values = values.roll(1, 0) * goes_on
            values = values + self._dense(f"narrow{number}", _dropped(gated, dropout))
        points = self._dense("embed", _normalised(values)).view(-1, shape.dimensions)
        points = _HEAD_SCALE * nn.functional.normalize(points, dim=1)
        return self._dense("head", points), self._dense("phones", points)

    def export(self) -> CausalProjection:
        """The same function without PyTorch, in half precision to halve the model file."""
        weights = {name: _array(tensor) for name, tensor in self.weights.items()}
        biases = {name: _array(tensor) for name, tensor in self.biases.items()}
        names = self.shape.matrices()
        return CausalProjection(
            **{each.name: getattr(self.shape, each.name) for each in fields(Shape)},
            whitening=_array(self.whitening),
            weights=np.concatenate([weights[name].ravel() for name in names]).astype(np.float16),
            biases=np.concatenate([biases[name] for name in names]),
            head_weights=np.float32(_HEAD_SCALE) * weights["head"],
            head_biases=biases["head"],
            phone_weights=np.float32(_HEAD_SCALE) * weights["phones"],
            phone_biases=biases["phones"],
        )

    def adopt(self, projection: CausalProjection) -> None:
        """The inverse of `export`. A head for other states or phones is left as it was drawn."""
        arrays = projection.arrays()
        arrays["head"] = projection.head_weights / _HEAD_SCALE, projection.head_biases
        arrays["phones"] = projection.phone_weights / _HEAD_SCALE, projection.phone_biases
        with torch.no_grad():
            self.whitening.copy_(torch.tensor(projection.whitening))
            for name, (weights, biases) in arrays.items():
                if weights.shape == self.weights[name].shape:
                    self.weights[name].copy_(torch.tensor(weights))
                    self.biases[name].copy_(torch.tensor(biases))

    def _dense(self, name: str, rows: Tensor) -> Tensor:
        return torch.addmm(self.biases[name], rows, self.weights[name])

    def _slide(self, name: str, cells: Tensor, bands: int) -> Tensor:
        channels = cells.shape[1]
        places = torch.from_numpy(band_patches(bands))
        patches = cells.view(-1, 2 * bands, channels).index_select(1, places)
        return torch.relu_(self._dense(name, patches.view(-1, 2 * BAND_TAPS * channels)))


def _normalised(rows: Tensor) -> Tensor:
    return rows * torch.rsqrt(rows.square().mean(dim=1, keepdim=True) + EPSILON)


def _dropped(rows: Tensor, share: float) -> Tensor:
    """Dropout with a few masks used in turn: drawing one for each row costs a tenth of a step."""
    if not share:
        return rows
    masks = (torch.rand(61, rows.shape[1]) >= share) / (1 - share)
    return rows * masks[torch.arange(len(rows)) % len(masks)]


def _array(tensor: Tensor) -> Floats:
    return np.array(tensor.detach().numpy(), dtype=np.float32, order="C")
