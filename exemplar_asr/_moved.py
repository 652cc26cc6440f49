"""Modules that have moved stay importable where an earlier release had them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_BASELINES = ("dictionary", "factorisation", "fusion", "mixtures", "mlp", "transforms")
_LOOP = ("confidence", "reading", "trellis")
MOVED = {
    "jit": "kernels.jit",
    "simd": "kernels.simd",
    "streaming": "live.stream",
    "acoustic.convolution": "network.convolution",
    "acoustic.projection": "network.projection",
    "building.adaptation": "adaptation.adapter",
    "building.material": "building.training_data",
    "decoding.patterns": "patterns.pattern",
    "decoding.states": "vocabulary.inventory",
    **{f"building.{name}": f"building.baselines.{name}" for name in _BASELINES},
    **{f"decoding.{name}": f"decoding.digit_loop.{name}" for name in _LOOP},
}


class _Finder:
    """Both a finder and a loader: the old name becomes a second name of the same module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and rest in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = import_module(f"{__package__}.{moved}")


def install() -> None:
    sys.meta_path.insert(0, _Finder())
