"""A perceptron with one hidden layer, as a state scorer or as a source of TANDEM features."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr.arrays import Floats


@dataclass(frozen=True, eq=False)
class Perceptron:
    """(dims, hidden) weights into rectified units, and (hidden, states) weights out of them."""

    hidden_weights: Floats
    hidden_bias: Floats
    output_weights: Floats
    output_bias: Floats

    def log_posteriors(self, features: Floats) -> Floats:
        hidden = features @ self.hidden_weights
        hidden += self.hidden_bias
        logits = np.maximum(hidden, 0, out=hidden) @ self.output_weights + self.output_bias
        logits -= logits.max(axis=1, keepdims=True)
        # Smaller terms change no float32 sum, and their denormal exponentials are slow.
        return logits - np.log(np.exp(np.maximum(logits, -40)).sum(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Mlp(Perceptron):
    """Scorer: posteriors over priors, which are scaled likelihoods (Ganapathy, eq. 1)."""

    log_priors: Floats

    def __call__(self, features: Floats) -> Floats:
        return self.log_posteriors(features) - self.log_priors


@dataclass(frozen=True, eq=False)
class Tandem(Perceptron):
    """Transform: log-posteriors, less their `mean`, on their principal `axes` (states, dims)."""

    mean: Floats
    axes: Floats

    def __call__(self, features: Floats) -> Floats:
        return (self.log_posteriors(features) - self.mean) @ self.axes
