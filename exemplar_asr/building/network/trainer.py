"""One step of training, in two halves that several processes can share."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import torch

from exemplar_asr.arrays import Floats
from exemplar_asr.building.augmentation.scenes import SceneMaker
from exemplar_asr.building.network.network import Network
from exemplar_asr.building.network.objective import Losses, Objective, Weights, make_batch
from exemplar_asr.building.network.optimiser import adam_step, muon_step
from exemplar_asr.building.network.settings import TrainingSettings
from exemplar_asr.building.training_data import TrainingData
from exemplar_asr.errors import RecipeError
from exemplar_asr.network.causal import CausalProjection

_WARM_UP_STEPS = 100
_WHITENING_STEPS = 2000
# The model is a running average of the weights, over about this share of the steps so far.
_AVERAGED_SHARE = 0.05


class Trainer:
    """The network, its running average and the optimiser's state, all in shared memory.

    A step has `threads` shards. Each draws its own scenes, which depend only on the seed, the
    step and the shard, and finds their gradient. Each then updates its own part of the weights.
    """

    def __init__(
        self, settings: TrainingSettings, data: TrainingData, start: CausalProjection | None
    ) -> None:
        self.settings, self._seed = settings, data.seed
        self._maker = maker = SceneMaker(data, settings)
        front_end = maker.front_end
        rate = front_end.frame_rate / CausalProjection.stride
        self._objective = Objective(data.inventory, data.decoder, rate)

        torch.manual_seed(data.seed)
        sample = make_batch(maker, _WHITENING_STEPS, 0, np.random.default_rng(data.seed))
        self.network = Network(
            settings.shape(front_end.bands, front_end.filters),
            _whitening(sample.features.reshape(-1, front_end.filters)),
            data.inventory.size,
            data.phone_classes,
        )
        if start is not None:
            self.network.adopt(start)
        self.network.share_memory()
        self.average = deepcopy(self.network).share_memory()
        self._weights = dict(self.network.named_parameters())
        self._moments = {name: _shared(2, *each.shape) for name, each in self._weights.items()}
        shards = settings.threads
        self._slopes = {name: _shared(shards, *each.shape) for name, each in self._weights.items()}
        self.losses = _shared(shards, len(Losses._fields))

    def find_slopes(self, step: int, shard: int) -> None:
        settings, network = self.settings, self.network
        rng = np.random.default_rng((self._seed, step, shard))
        torch.manual_seed(int(rng.integers(2**31)))
        steps = settings.batch_frames // 2 // settings.threads
        batch = make_batch(self._maker, steps, network.shape.delay, rng)
        outputs = network(torch.from_numpy(batch.features), batch.ages, settings.dropout)
        logits, phone_logits = (each.detach().numpy() for each in outputs)
        *slopes, losses = self._objective.gradient(logits, phone_logits, batch, self._mix(step))
        if not np.isfinite(losses).all():
            raise RecipeError(f"training diverged at step {step}: lower the learning_rate")
        found = torch.autograd.grad(
            outputs, list(self._weights.values()), [*map(torch.from_numpy, slopes)]
        )
        for shared, own in zip(self._slopes.values(), found, strict=True):
            shared[shard] = own
        self.losses[shard] = torch.tensor(losses)

    @torch.no_grad()
    def update(self, step: int, shard: int) -> None:
        """The rate warms up, holds, and falls to nothing over the last `decay_steps`."""
        settings = self.settings
        left = (settings.steps - step) / settings.decay_steps
        rate = settings.learning_rate * min((step + 1) / _WARM_UP_STEPS, 1, left)
        averages = dict(self.average.named_parameters())
        by_size = sorted(self._weights, key=lambda name: -self._weights[name].numel())
        for name in by_size[shard :: settings.threads]:
            weight, slope = self._weights[name], self._slopes[name].mean(dim=0)
            momentum, square = self._moments[name]
            if name.startswith("weights") and not any(
                s in name for s in ("filter", "head", "phone")
            ):
                weight.mul_(1 - rate * settings.weight_decay)
                weight.sub_(muon_step(slope, momentum), alpha=rate)
            else:
                weight.sub_(adam_step(slope, momentum, square, step + 1), alpha=rate)
            averages[name].lerp_(weight, min(1.0, 1 / (_AVERAGED_SHARE * (step + 1))))

    def save(self, path: Path, step: int) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        parts = [self.network.state_dict(), self.average.state_dict(), self._moments]
        torch.save({"step": step, "parts": parts}, path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)

    def restore(self, path: Path) -> int:
        """Returns the step to go on from."""
        saved = torch.load(path, weights_only=True)
        network, average, moments = saved["parts"]
        self.network.load_state_dict(network)
        self.average.load_state_dict(average)
        for name, own in self._moments.items():
            own.copy_(moments[name])
        return int(saved["step"])

    def _mix(self, step: int) -> Weights:
        """After the `cross_entropy_steps`, MMI and realignment come in over as many again."""
        settings, first = self.settings, self.settings.cross_entropy_steps
        share = float(np.clip(step / first - 1, 0, 1)) if first else 1.0
        return Weights(
            states=1 + share * (settings.state_weight - 1),
            phones=settings.phone_weight,
            mmi=share,
            realigned=share * settings.realigned_share,
            boost=settings.boost,
        )


def _shared(*shape: int) -> torch.Tensor:
    return torch.zeros(shape).share_memory_()


def _whitening(rows: Floats) -> Floats:
    """The filters overlap so much that some mixtures of them are nearly empty: raise those less."""
    moments = rows.T.astype(np.float64) @ rows / len(rows)
    powers, axes = np.linalg.eigh(moments)
    return np.asarray(axes / np.sqrt(powers + 1e-3 * powers.max()), dtype=np.float32)
