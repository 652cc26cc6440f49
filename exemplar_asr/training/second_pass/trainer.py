"""Fine-tuning: AdamW on batches of scenes, a running average of the weights, and checkpoints."""

import copy
import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from llvmlite.binding import get_host_cpu_features
from torch.utils.data import DataLoader

from exemplar_asr.errors import RecipeError
from exemplar_asr.files.drafts import replacing
from exemplar_asr.second_pass.shape import Shape
from exemplar_asr.second_pass.tokens import Tokens
from exemplar_asr.second_pass.weights import SecondPass
from exemplar_asr.training.data import Progress
from exemplar_asr.training.second_pass.conversion import exported, trainable
from exemplar_asr.training.second_pass.examples import Batches, Example
from exemplar_asr.training.second_pass.network import Whisper
from exemplar_asr.training.second_pass.objective import losses_of
from exemplar_asr.training.second_pass.settings import FineTuning

# On a processor, each thread takes about so many frames at a time, which keeps them in its cache.
_SHARD_FRAMES = 1700
# The average covers this share of the steps so far, up to `averaged_steps`.
_AVERAGED_SHARE = 0.15
_TOKENS_A_SECOND = 2.5


class Trainer:
    """`history` has a row for each checkpoint: the learning curve."""

    def __init__(self, settings: FineTuning, network: Whisper, tokens: Tokens) -> None:
        self.settings, self.tokens = settings, tokens
        self._on_gpu = torch.cuda.is_available()
        is_native = not self._on_gpu and get_host_cpu_features().get("avx512bf16", False)
        self._in_bfloat16 = settings.bfloat16 and is_native
        self.network = network.to("cuda" if self._on_gpu else "cpu")
        self.average = copy.deepcopy(self.network).requires_grad_(False)
        self.step = self._first_step = 0
        self.history: list[dict[str, float]] = []
        for name, weights in network.named_parameters():
            weights.requires_grad_(not name.startswith(settings.frozen))
        groups = [{"params": list(part.parameters())} for part in network.children()]
        self._optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.98), eps=1e-6, fused=True)

    def run(
        self,
        examples: Batches,
        dev: Mapping[str, Sequence[Example]],
        checkpoint: Path | None,
        progress: Progress,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        """To the last step, or until `should_stop`. Either way the checkpoint is up to date."""
        settings, steps = self.settings, range(self.step, self.settings.steps)
        # Threads that each take a shard lose less to each other than threads within one product.
        torch.set_num_threads(1)
        batches = DataLoader(examples, None, sampler=steps, num_workers=1, collate_fn=list)  # type: ignore[arg-type,var-annotated]
        losses, started = [], time.process_time()
        with ThreadPoolExecutor(1 if self._on_gpu else settings.threads) as pool:
            for batch in progress.track(batches, "Training the second pass", len(steps)):
                losses.append(sum(pool.map(self._add_gradient, self._shards(batch))))
                self._update()
                is_last = self.step == settings.steps or should_stop()
                if is_last or self.step % settings.checkpoint_steps == 0:
                    hours = len(losses) * settings.batch_seconds, time.process_time() - started
                    self._record(np.array(hours) / 3600, float(np.mean(losses)), dev, pool)
                    if checkpoint:
                        progress.note(json.dumps(self.history[-1]))
                        self.save(checkpoint)
                    losses, started = [], time.process_time()
                if is_last:
                    break

    def _shards(self, batch: Sequence[Example]) -> Iterator[list[Example]]:
        """Of about equal length, and as many for each thread."""
        threads, frames = self.settings.threads, sum(len(each.features) for each in batch)
        count = 1 if self._on_gpu else threads * max(1, round(frames / threads / _SHARD_FRAMES))
        shards: list[list[Example]] = [[] for _ in range(count)]
        for example in sorted(batch, key=lambda each: -len(each.features)):
            min(shards, key=lambda shard: sum(len(each.features) for each in shard)).append(example)
        return filter(None, shards)

    def _add_gradient(self, shard: list[Example]) -> float:
        losses = losses_of(self.network, self.tokens, shard, self._in_bfloat16)
        weights = losses.decoder.new_tensor([each.weight for each in shard])
        loss = weights @ (losses.decoder + self.settings.ctc_weight * losses.ctc)
        loss = loss / (_TOKENS_A_SECOND * self.settings.batch_seconds)
        if not loss.isfinite():
            raise RecipeError(f"training diverged at step {self.step}: lower the rates")
        loss.backward()
        return loss.item()

    def _update(self) -> None:
        """The rates warm up, hold, and fall to nothing over the last `decay_steps`."""
        settings, done = self.settings, self.step - self._first_step + 1
        left = (settings.steps - self.step) / settings.decay_steps
        share = min(done / settings.warm_up_steps, 1, left)
        rates = settings.encoder_rate, settings.decoder_rate, settings.letters_rate
        for group, rate in zip(self._optimiser.param_groups, rates, strict=True):
            group.update(lr=share * rate, weight_decay=settings.weight_decay)
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self._optimiser.step()
        self._optimiser.zero_grad()
        self.step += 1
        span = min(settings.averaged_steps, max(1, _AVERAGED_SHARE * self.step))
        with torch.no_grad():
            for mean, now in zip(self.average.parameters(), self.network.parameters(), strict=True):
                mean.lerp_(now, 1 / span)

    def _record(
        self,
        hours: np.ndarray,
        loss: float,
        dev: Mapping[str, Sequence[Example]],
        pool: ThreadPoolExecutor,
    ) -> None:
        """Each dev set gives the averaged weights' loss for an example, and the share right."""

        def judged(shard: list[Example]) -> np.ndarray:
            with torch.no_grad():
                found = losses_of(self.average, self.tokens, shard, self._in_bfloat16)
            return np.array([found.decoder.sum().item(), found.is_right.sum().item()])

        before = self.history[-1] if self.history else {}
        row = {"step": self.step, "loss": round(loss, 4)}
        for name, more in zip(("audio_hours", "core_hours"), hours.tolist(), strict=True):
            row[name] = round(before.get(name, 0) + more, 3)
        for name, examples in dev.items():
            nats, right = np.sum(list(pool.map(judged, self._shards(examples))), 0) / len(examples)
            row |= {f"{name} loss": round(nats, 3), f"{name} right": round(right, 3)}
        self.history.append(row)

    def save(self, path: Path) -> None:
        state = {
            "shape": asdict(self.network.shape),
            "pieces": self.tokens.pieces,
            "steps": (self.step, self._first_step),
            "history": json.dumps(self.history),
            "network": self.network.state_dict(),
            "average": self.average.state_dict(),
            "optimiser": self._optimiser.state_dict(),
        }
        with replacing(path) as draft:
            torch.save(state, draft)

    @classmethod
    def continuing(cls, settings: FineTuning, second_pass: SecondPass) -> "Trainer":
        """From a file's weights. The optimiser's state is not known, so it warms up again."""
        trainer = cls(settings, trainable(second_pass), second_pass.tokens)
        trainer.history = list(second_pass.info.get("history", ()))
        trainer.step = trainer._first_step = (
            int(trainer.history[-1]["step"]) if trainer.history else 0
        )
        return trainer

    @classmethod
    def restore(cls, settings: FineTuning, path: Path) -> "Trainer":
        state: dict[str, Any] = torch.load(path, map_location="cpu", weights_only=True)
        trainer = cls(settings, Whisper(Shape(**state["shape"])), Tokens(tuple(state["pieces"])))
        trainer.network.load_state_dict(state["network"])
        trainer.average.load_state_dict(state["average"])
        trainer._optimiser.load_state_dict(state["optimiser"])
        trainer.step, trainer._first_step = state["steps"]
        trainer.history = json.loads(state["history"])
        return trainer


def second_pass_of(checkpoint: Path) -> SecondPass:
    """The averaged weights in int8, with the learning curve."""
    state = torch.load(checkpoint, map_location="cpu", weights_only=True, mmap=True)
    network = Whisper(Shape(**state["shape"]))
    network.load_state_dict(state["average"])
    info = {"history": json.loads(state["history"])}
    return exported(network, Tokens(tuple(state["pieces"])), info=info)
