"""The second pass as a model holds it: its weights in int8, its tokens and its combination."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.second_pass.combination import Combination
from exemplar_asr.second_pass.features import BANDS
from exemplar_asr.second_pass.shape import Shape
from exemplar_asr.second_pass.tokens import LETTERS, Tokens

if TYPE_CHECKING:
    from exemplar_asr.second_pass.runtime import Runtime

Arrays = Mapping[str, np.ndarray]

# These are small, and lose the most by rounding, so they are kept in float16.
_NOT_QUANTISED = ("encoder.first.weight", "letters.weight", "decoder.positions.weight")
_BUILDING = threading.Lock()


@dataclass(frozen=True, eq=False)
class SecondPass:
    """`arrays` have PyTorch's names and shapes. A matrix in int8 has a `.scale` for each row.

    `info` records how it was trained.
    """

    shape: Shape
    tokens: Tokens
    arrays: Arrays
    combination: Combination = field(default_factory=Combination)
    info: dict[str, Any] = field(default_factory=dict)
    _runtime: list["Runtime"] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        if len(self.tokens.pieces) != self.shape.tokens:
            raise ValueError("its second pass has more or fewer tokens than it says")
        for name, size in sizes_of(self.shape).items():
            array, is_quantised = self.arrays[name], len(size) == 2 and name not in _NOT_QUANTISED
            if array.shape != size or (array.dtype == np.int8) != is_quantised:
                raise ValueError(f"{name} of its second pass has the wrong shape or type")
            if is_quantised and self.arrays[f"{name}.scale"].shape != size[:1]:
                raise ValueError(f"{name} of its second pass has the wrong scales")

    @property
    def runtime(self) -> "Runtime":
        """Made on first use, and shared by all threads."""
        with _BUILDING:
            if not self._runtime:
                from exemplar_asr.second_pass.runtime import Runtime

                self._runtime.append(Runtime(self.shape, self.tokens, self.arrays))
        return self._runtime[0]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_runtime": []}


def sizes_of(shape: Shape) -> dict[str, tuple[int, ...]]:
    """The shape of each of the network's arrays."""
    width = shape.width
    linear = {"encoder.first": (width, 3 * BANDS), "encoder.second": (width, 3 * width)}
    linear["letters"] = len(LETTERS), width
    norms = ["encoder.norm", "decoder.norm"]
    for side, layers in (("encoder", shape.encoder_layers), ("decoder", shape.decoder_layers)):
        for layer in range(layers):
            for block in ("attention", "cross_attention")[: 1 + (side == "decoder")]:
                norms.append(f"{side}.{block}.{layer}.norm")
                for part in ("query", "key", "value", "out"):
                    linear[f"{side}.{block}.{layer}.{part}"] = width, width
            norms.append(f"{side}.feed_forward.{layer}.norm")
            linear[f"{side}.feed_forward.{layer}.up"] = shape.hidden, width
            linear[f"{side}.feed_forward.{layer}.down"] = width, shape.hidden
    return {
        "decoder.tokens.weight": (shape.tokens, width),
        "decoder.positions.weight": (shape.positions, width),
        **{f"{name}.weight": size for name, size in linear.items()},
        **{f"{name}.bias": size[:1] for name, size in linear.items() if not name.endswith("key")},
        **{f"{name}.{part}": (width,) for name in norms for part in ("weight", "bias")},
    }


def quantised(weights: Mapping[str, Floats]) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    for name, values in weights.items():
        if values.ndim == 1 or name in _NOT_QUANTISED:
            arrays[name] = values.astype(np.float32 if values.ndim == 1 else np.float16)
        else:
            scales = np.maximum(np.abs(values).max(axis=1), 1e-12) / 127
            arrays[name] = np.rint(values / scales[:, None]).astype(np.int8)
            arrays[f"{name}.scale"] = scales.astype(np.float32)
    return arrays


def dequantised(arrays: Arrays, name: str) -> Floats:
    values = arrays[name].astype(np.float32)
    return values * arrays[f"{name}.scale"][:, None] if arrays[name].dtype == np.int8 else values
