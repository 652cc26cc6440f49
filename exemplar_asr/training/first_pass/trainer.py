"""One step of training, in two halves that several processes can share."""

import mmap
from collections.abc import Collection
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.errors import RecipeError
from exemplar_asr.files.drafts import replacing
from exemplar_asr.training.first_pass.examples import Examples
from exemplar_asr.training.first_pass.network import Arrays, Network, Pass
from exemplar_asr.training.first_pass.objective import Losses, Objective, Weights, make_batch
from exemplar_asr.training.first_pass.optimiser import adam_step, muon_step
from exemplar_asr.training.first_pass.settings import TrainingSettings

_WARM_UP_STEPS = 100
# The model is a running average of the weights, over about this share of the steps so far.
_AVERAGED_SHARE = 0.05


class Trainer:
    """The network, its running average and the optimiser's state, all in shared memory.

    A step has `threads` shards. Each draws its own scenes, which depend only on the seed, the
    step and the shard, and finds their gradient. Each then updates its own part of the weights,
    but for the layers that are `fixed`.
    """

    def __init__(
        self,
        settings: TrainingSettings,
        start: Network,
        scenes: Examples,
        objective: Objective,
        seed: int,
        fixed: Collection[str] = (),
    ) -> None:
        self.settings, self._scenes, self._objective, self._seed = settings, scenes, objective, seed
        self.network = replace(start, weights=_shared_copies(start.weights))
        self.average = replace(start, weights=_shared_copies(start.weights))
        free = {name: each for name, each in start.weights.items() if name.split()[0] not in fixed}
        self._by_size = sorted(free, key=lambda name: -free[name].size)
        self._moments = {name: _shared(2, *each.shape) for name, each in free.items()}
        self._gradients = {
            name: _shared(settings.threads, *each.shape) for name, each in free.items()
        }
        self.losses = _shared(settings.threads, len(Losses._fields))

    def find_gradients(self, step: int, shard: int) -> None:
        settings, rng = self.settings, np.random.default_rng((self._seed, step, shard))
        steps = settings.batch_frames // 2 // settings.threads
        batch = make_batch(self._scenes, steps, self.network.shape.delay, rng)
        run = Pass(self.network, batch.features, batch.ages, settings.dropout, rng)
        at_logits, at_phones, losses = self._objective.gradient(
            run.logits, run.phone_logits, batch, self._mix(step)
        )
        if not np.isfinite(losses).all():
            raise RecipeError(f"training diverged at step {step}: lower the learning_rate")
        found = run.gradient(at_logits, at_phones)
        for name, shared in self._gradients.items():
            shared[shard] = found[name]
        self.losses[shard] = losses

    def update(self, step: int, shard: int) -> None:
        """The rate warms up, holds, and falls to nothing over the last `decay_steps`."""
        settings = self.settings
        warm = (step + 1) / min(_WARM_UP_STEPS, settings.steps / 10)
        rate = settings.learning_rate * min(warm, 1, (settings.steps - step) / settings.decay_steps)
        for name in self._by_size[shard :: settings.threads]:
            weight, gradient = self.network.weights[name], self._gradients[name].mean(axis=0)
            momentum, square = self._moments[name]
            is_inner = weight.ndim == 2 and not name.startswith(("filter", "head", "phones"))
            if is_inner:
                weight *= 1 - rate * settings.weight_decay
            if is_inner and settings.optimiser == "muon":
                weight -= rate * muon_step(gradient, momentum)
            else:
                weight -= rate * adam_step(gradient, momentum, square, step + 1)
            average = self.average.weights[name]
            average += min(1.0, 1 / (_AVERAGED_SHARE * (step + 1))) * (weight - average)

    def save(self, path: Path, step: int) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            np.savez(draft, step=step, **self._state())

    def restore(self, path: Path) -> int:
        """Returns the step to go on from."""
        with np.load(path) as saved:
            for name, own in self._state().items():
                own[:] = saved[name]
            return int(saved["step"])

    def _state(self) -> dict[str, Any]:
        parts = {"now": self.network.weights, "average": self.average.weights}
        parts["moments"] = self._moments
        return {f"{part} {name}": each for part in parts for name, each in parts[part].items()}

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


def _shared(*shape: int) -> Floats:
    """Zeros that forked processes share."""
    return np.frombuffer(mmap.mmap(-1, 4 * prod(shape)), np.float32).reshape(shape)


def _shared_copies(arrays: Arrays) -> Arrays:
    copies = {name: _shared(*each.shape) for name, each in arrays.items()}
    for name, copy in copies.items():
        copy[:] = arrays[name]
    return copies
