"""Training the perceptron with scikit-learn."""

from dataclasses import dataclass

import numpy as np
from sklearn.decomposition import PCA
from sklearn.neural_network import MLPClassifier

from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.papers.scorers.mlp import Mlp, Perceptron, Tandem
from exemplar_asr.training.data import TrainingData

_CHUNKS_PER_EPOCH = 10
_MOST_PCA_FRAMES = 30_000


@dataclass(frozen=True)
class _PerceptronSpec:
    hidden: int = 256
    epochs: int = 3
    learning_rate: float = 0.003
    weight_decay: float = 0.03
    most_frames: int = 1_000_000

    def __post_init__(self) -> None:
        if not (1 <= self.hidden <= 20_000 and 1 <= self.epochs <= 1000):
            raise ValueError("hidden must be from 1 to 20000, and epochs from 1 to 1000")
        if not (0 < self.learning_rate <= 1 and 0 <= self.weight_decay <= 100):
            raise ValueError("learning_rate must be above 0 and at most 1, weight_decay 0 to 100")
        if self.most_frames < 1000:
            raise ValueError("most_frames must be at least 1000")

    def train(self, features: Floats, states: Ints, data: TrainingData) -> Perceptron:
        """Adam on the cross-entropy. The weights are averaged over the last epoch."""
        centre = features.mean(axis=0, dtype=np.float64).astype(np.float32)
        spread = np.maximum(features.std(axis=0), 1e-4)
        rng = np.random.default_rng(data.seed)
        chunks = [
            rows
            for _ in range(self.epochs)
            for rows in np.array_split(rng.permutation(len(states)), _CHUNKS_PER_EPOCH)
        ]
        network = MLPClassifier(
            (self.hidden,),
            alpha=self.weight_decay,
            # A small corpus needs small batches to make enough steps.
            batch_size=int(np.clip(len(states) // 200, 1, 512)),
            learning_rate_init=self.learning_rate,
            shuffle=False,
            random_state=data.seed,
        )
        classes = np.arange(data.inventory.size)
        latest: list[list[Floats]] = []
        for rows in data.progress.track(chunks, "Training the MLP", len(chunks)):
            network.partial_fit((features[rows] - centre) / spread, states[rows], classes=classes)
            layers = [each.copy() for each in (*network.coefs_, *network.intercepts_)]
            latest = [*latest[1 - _CHUNKS_PER_EPOCH :], layers]
        inward, outward, hidden_bias, output_bias = (
            np.mean(layer, axis=0) for layer in zip(*latest, strict=True)
        )
        # The first layer takes over the standardisation.
        inward /= spread[:, None]
        return Perceptron(inward, hidden_bias - centre @ inward, outward, output_bias)


@dataclass(frozen=True)
class MlpSpec(_PerceptronSpec):
    """A hybrid scorer. With `priors = false` every state is taken to be equally likely."""

    priors: bool = True

    def fit(self, data: TrainingData) -> Mlp:
        features, states = data.frames("Computing features", self.most_frames)
        # Below the typical count, a rare state would be promoted for having been learned badly.
        counts = np.bincount(states, minlength=data.inventory.size)
        counts = np.maximum(counts, max(1, np.median(counts) / 4)) ** self.priors
        log_priors = np.log(counts / counts.sum()).astype(np.float32)
        return Mlp(**vars(self.train(features, states, data)), log_priors=log_priors)


@dataclass(frozen=True)
class TandemSpec(_PerceptronSpec):
    """A perceptron's log-posteriors, decorrelated and cut to `dimensions`, as features."""

    dimensions: int = 29

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.dimensions <= 128:
            raise ValueError("dimensions must be from 1 to 128")

    def fit(self, data: TrainingData) -> Tandem:
        features, states = data.frames("Computing features", self.most_frames)
        network = self.train(features, states, data)
        sample = features[:: 1 + len(features) // _MOST_PCA_FRAMES]
        pca = PCA(self.dimensions, svd_solver="full").fit(network.log_posteriors(sample))
        return Tandem(**vars(network), mean=pca.mean_, axes=pca.components_.T.copy())
