"""The recipe's settings for training a network."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.network.causal import Shape
from exemplar_asr.training.scenes.settings import SceneSettings

# The decoder's settings that tuning may change and that the loss depends on.
COSTS = ("insertion_penalty", "string_penalty", "talk_penalty")


@dataclass(frozen=True)
class TrainingSettings(SceneSettings):
    """docs/training.md describes each field. `batch_frames` are at 50 a second."""

    from_bundled: bool = False
    from_model: str = ""
    steps: int = 10000
    decay_steps: int = 7500
    cross_entropy_steps: int = 300
    checkpoint_steps: int = 250
    batch_frames: int = 5120
    optimiser: Literal["muon", "adam"] = "muon"
    learning_rate: float = 0.003
    weight_decay: float = 0.05
    dropout: float = 0.0
    state_weight: float = 0.25
    phone_weight: float = 0.3
    realigned_share: float = 0.6
    boost: float = 0.1
    costs: dict[str, float] = field(default_factory=dict)
    stem: tuple[int, int] = (32, 96)
    width: int = 256
    hidden: int = 384
    recurrent: int = 256
    taps: int = 6
    blocks: str = "CCrCCrCC"
    dimensions: int = 96
    threads: int = 2
    replay_minutes: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.shape(4, 1)
        counts = (self.steps, self.decay_steps, self.checkpoint_steps, self.threads)
        if min(counts) < 1 or self.batch_frames < 512:
            raise ValueError("steps and threads must be at least 1, and batch_frames 512")
        weights = (self.weight_decay, self.state_weight, self.phone_weight, self.boost)
        if not 0 <= self.replay_minutes <= 600:
            raise ValueError("replay_minutes must be from 0 to 600")
        if min(self.cross_entropy_steps, self.learning_rate, *weights) < 0:
            raise ValueError("no count of steps, rate or weight can be negative")
        if not (0 <= self.dropout < 1 and 0 <= self.realigned_share <= 1):
            raise ValueError("dropout and realigned_share must be from 0 to 1")
        if not all(name in COSTS and 0 <= cost < math.inf for name, cost in self.costs.items()):
            raise ValueError(f"costs may have {', '.join(COSTS)}, each 0 or more")
        if self.from_bundled and self.from_model:
            raise ValueError("from_bundled and from_model exclude each other")

    def decoder(self, tuned: DecoderSettings) -> DecoderSettings:
        """What the loss uses. At the tuned costs, the network would learn to undo the tuning."""
        costs: dict[str, Any] = self.costs
        return replace(tuned, **costs)

    def shape(self, bands: int, filters: int) -> Shape:
        sizes = (self.stem, self.width, self.hidden, self.recurrent, self.taps)
        return Shape(bands, filters, *sizes, self.blocks, self.dimensions)
