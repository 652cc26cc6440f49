"""Modules that have moved stay importable where an earlier release had them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_PAPERS_FEATURES = """fdlp gammatone linear linear_prediction maxima modulation msple
noise_subtraction noise_tracker plp wiener"""
_BUILDERS = ("dictionary", "factorisation", "fusion", "mixtures", "mlp", "transforms")

# A package here stands for the modules in it too, unless they have lines of their own.
MOVED = {
    "acoustic": "papers.scorers",
    "acoustic.convolution": "papers.format1.convolution",
    "acoustic.projection": "papers.format1.projection",
    "archive": "model.archive",
    "building.adaptation": "adaptation.adapter",
    "building.augmentation": "training.scenes",
    "building.baselines": "papers.builders",
    "building.material": "training.data",
    "building.network": "training.first_pass",
    "building.training_data": "training.data",
    "decoding.digit_loop": "papers.digit_loop",
    "decoding.patterns": "answers.patterns.pattern",
    "decoding.reading": "papers.digit_loop.reading",
    "decoding.states": "answers.vocabulary.inventory",
    "decoding.trellis": "papers.digit_loop.trellis",
    "jit": "kernels.jit",
    "live": "pipeline",
    "live.endpoints": "pipeline.waits",
    "network.convolution": "papers.format1.convolution",
    "network.projection": "papers.format1.projection",
    "patterns": "answers.patterns",
    "simd": "kernels.simd",
    "sparse.dictionary": "papers.scorers.sparse",
    "sparse.factorisation": "papers.scorers.factorisation",
    "sparse.fusion": "papers.scorers.fusion",
    "stages": "model.stages",
    "streaming": "pipeline.stream",
    "vocabulary": "answers.vocabulary",
    **{f"features.{name}": f"papers.features.{name}" for name in _PAPERS_FEATURES.split()},
    **{f"building.{name}": f"papers.builders.{name}" for name in _BUILDERS},
}


def _new_name(name: str) -> str | None:
    package, _, rest = name.partition(".")
    if package != __package__:
        return None
    if rest in MOVED:
        return f"{package}.{MOVED[rest]}"
    parent, _, last = rest.rpartition(".")
    if parent in MOVED and find_spec(new := f"{package}.{MOVED[parent]}.{last}"):
        return new
    return None


class _Finder:
    """Both a finder and a loader: the old name becomes a second name of the same module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(_new_name(module.__name__)))


def install() -> None:
    sys.meta_path.insert(0, _Finder())
