"""The three kinds of stage in a model, and the names under which a model file knows them.

A stage is a frozen dataclass whose fields are JSON values or numpy arrays. The tables name
classes as strings, so that loading a model imports only the stages in it.
"""

from collections.abc import Iterable, Sequence
from math import ceil, prod
from typing import Any, Protocol

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats

FRONT_ENDS = {
    "causal-modulation": "features.causal_modulation:CausalModulation",
    "cns-mfcc": "papers.features.noise_subtraction:NoiseSubtractedMfcc",
    "fdlp": "papers.features.fdlp:Fdlp",
    "maxima-mfcc": "papers.features.maxima:MaximaMfcc",
    "mel": "features.spectrum:MelSpectrum",
    "mfcc": "features.mfcc:Mfcc",
    "modulation": "papers.features.modulation:ModulationFrontEnd",
    "plp": "papers.features.plp:Plp",
    "wiener-mfcc": "papers.features.wiener:WienerMfcc",
}
TRANSFORMS = {
    "arma": "papers.features.msple:Arma",
    "causal-projection": "network.causal:CausalProjection",
    "cgn": "papers.features.msple:GainNormalisation",
    "deltas": "features.mfcc:Deltas",
    "linear": "papers.features.linear:Linear",
    "msple": "papers.features.msple:PowerLawExpansion",
    "normalise": "features.mfcc:Normalise",
    "projection": "papers.format1.projection:Projection",
    "scale": "papers.features.linear:Scale",
    "stack": "papers.features.linear:Stack",
    "tandem": "papers.scorers.mlp:Tandem",
}
SCORERS = {
    "fused-sparse": "papers.scorers.fusion:FusedScorer",
    "gmm": "papers.scorers.gmm:GmmScorer",
    "kl-sparse": "papers.scorers.factorisation:FactorisationScorer",
    "mapped-sparse": "sparse.mapped:MappedSparse",
    "mlp": "papers.scorers.mlp:Mlp",
    "sparse": "papers.scorers.sparse:SparseScorer",
}


class FrontEnd(Protocol):
    """8 kHz samples to (frames, dims). Frame i covers the time from i to i + 1 over the rate."""

    @property
    def frame_rate(self) -> float: ...

    def __call__(self, samples: Floats, /) -> Floats: ...


class Transform(Protocol):
    """Features to features. One with a `stride` divides the frame rate by it."""

    def __call__(self, features: Floats, /) -> Floats: ...


class Scorer(Protocol):
    """Features to finite log-scores, (frames, states), that rank as likelihoods do."""

    def __call__(self, features: Floats, /) -> Floats: ...


def kind_of(stage: object, table: dict[str, str]) -> str:
    """The name of a stage's class in its table."""
    location = f"{type(stage).__module__.removeprefix('exemplar_asr.')}:{type(stage).__name__}"
    for kind, listed in table.items():
        if listed == location:
            return kind
    raise TypeError(f"{location} is not in the tables of exemplar_asr.model.stages")


def run_stages(front_end: FrontEnd, transforms: Sequence[Transform], samples: Floats) -> Floats:
    """Stages that can all run on a stream hear silence after the recording, as a stream does."""
    frames = None
    if transforms and all(hasattr(stage, "start") for stage in (front_end, *transforms)):
        frames = max(1, ceil(len(samples) * rate_after(front_end, transforms) / SAMPLE_RATE))
        samples = np.pad(samples, (0, look_ahead(front_end, transforms)))
    features = front_end(samples)
    for transform in transforms:
        features = transform(features)
    return features[:frames]


def look_ahead(front_end: Any, transforms: Iterable[Any]) -> int:
    """In samples from a frame's start, for stages that can run on a stream.

    Such a stage has `start()`, which gives an object with `push`, and a `look_ahead` that counts
    its own inputs.
    """
    hop = round(SAMPLE_RATE / front_end.frame_rate)
    samples: int = hop + front_end.look_ahead
    for transform in transforms:
        samples += hop * transform.look_ahead
        hop *= transform.stride
    return samples


def rate_after(front_end: FrontEnd, transforms: Iterable[Transform]) -> float:
    """The frame rate of `run_stages`."""
    stride: int = prod(getattr(transform, "stride", 1) for transform in transforms)
    return front_end.frame_rate / stride
