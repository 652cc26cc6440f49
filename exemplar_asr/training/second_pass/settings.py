"""The settings of a stage of the second pass's training."""

from dataclasses import dataclass

from exemplar_asr.training.scenes.settings import SceneSettings


@dataclass(frozen=True)
class FineTuning(SceneSettings):
    """docs/training.md describes each field."""

    pretrained: str = "openai/whisper-base"
    tokens: int = 6000
    steps: int = 12000
    warm_up_steps: int = 60
    decay_steps: int = 4000
    checkpoint_steps: int = 200
    batch_seconds: float = 64.0
    longest_seconds: float = 22.0
    encoder_rate: float = 5e-5
    decoder_rate: float = 2e-5
    letters_rate: float = 1e-3
    weight_decay: float = 0.0
    ctc_weight: float = 0.1
    talk_weight: float = 0.5
    frozen: tuple[str, ...] = ("encoder.first", "encoder.second")
    averaged_steps: int = 400
    threads: int = 2
    bfloat16: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = (self.steps, self.warm_up_steps, self.decay_steps, self.checkpoint_steps)
        if min(*counts, self.averaged_steps, self.threads) < 1 or self.tokens < 100:
            raise ValueError("steps and threads must be at least 1, and tokens 100")
        rates = (self.encoder_rate, self.decoder_rate, self.letters_rate, self.weight_decay)
        if min(*rates, self.ctc_weight, self.talk_weight) < 0:
            raise ValueError("no rate or weight can be negative")
        if not (1 <= self.longest_seconds <= 30 and self.batch_seconds >= 1):
            raise ValueError("longest_seconds must be from 1 to 30, and batch_seconds at least 1")
