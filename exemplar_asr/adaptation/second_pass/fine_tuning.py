"""A few steps on the second pass's encoder. The decoder stays, so it learns none of the numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from exemplar_asr.adaptation.second_pass.speech import SITE
from exemplar_asr.arrays import Floats
from exemplar_asr.model import Model
from exemplar_asr.second_pass.weights import SecondPass
from exemplar_asr.training.data import Clip, Progress, TrainingData
from exemplar_asr.training.scenes.channels import log_uniform, recolour
from exemplar_asr.training.scenes.maker import SceneMaker
from exemplar_asr.training.scenes.noises import NoiseMaker, stretch_of
from exemplar_asr.training.scenes.settings import Chances
from exemplar_asr.training.second_pass.conversion import exported, trainable
from exemplar_asr.training.second_pass.examples import SceneExamples
from exemplar_asr.training.second_pass.settings import FineTuning
from exemplar_asr.training.second_pass.trainer import Trainer

# How often the noise is the site's, where it gave any.
_OWN_NOISE = 0.8

# A batch is always two shards, whose gradients have the same sum in either order.
_SETTINGS = FineTuning(
    batch_seconds=24.0,
    longest_seconds=12.0,
    encoder_rate=5e-5,
    letters_rate=1e-4,
    frozen=("encoder.first", "encoder.second", "decoder"),
    longest_wait_seconds=2.0,
    chances=Chances(
        **{"nobody": 0.05, "talk": 0.12, "among_talk": 0.04, "spliced": 0.4, "cut_short": 0.0},
        **{"child": 0.04, "moved_formants": 0.3, "room": 0.08, "bent_bands": 0.2},
        **{"loud_noise": 0.7, "no_noise": 0.15, "long_wait": 0.05, "faint_voice": 0.03},
        **{"telephone_band": 0.3, "codec": 0.1, "gain_control": 0.03, "clipping": 0.03},
        **{"lost_packets": 0.02, "noise_suppression": 0.0, "noise_change": 0.0},
        **{"masked_bands": 0.1, "masked_frames": 0.05, "hold_music": 0.0},
    ),
)


@dataclass(frozen=True)
class _SiteNoises(NoiseMaker):
    """Mostly the site's noise, changed only so much that it is not learned by heart."""

    own: Sequence[Floats] = ()

    def draw(self, length: int, rng: np.random.Generator) -> Floats:
        if not self.own or rng.random() > _OWN_NOISE:
            return super().draw(length, rng)
        source = stretch_of(self.own[int(rng.integers(len(self.own)))], 2 * length + 64, rng)
        speed, colour_db = log_uniform(rng, 0.85, 1.18), rng.uniform(0, 2)
        return recolour(source, rng, speed=speed, colour_db=colour_db, power=1.0)[0][:length]


def fine_tuned(
    model: Model,
    speech: Sequence[Clip],
    own_noises: Sequence[Floats],
    other_noises: Sequence[Floats],
    steps: int,
    seed: int,
    progress: Progress,
) -> Iterator[SecondPass]:
    """The trained second pass, and the one half way there, which forgets less.

    `speech` is spelled. About half of what is drawn is the site's, however little there is.
    """
    start = model.load_second_pass()
    own = sum(len(clip.spellings) for clip in speech if clip.utterance.fields["source"] == SITE)
    weight = ((sum(len(clip.spellings) for clip in speech) - own) / max(own, 1)) ** 0.5
    settings = replace(
        _SETTINGS,
        steps=steps,
        warm_up_steps=1 + steps // 10,
        decay_steps=steps,
        checkpoint_steps=steps,
        source_weights={SITE: weight or 1.0},
    )
    noises = {str(number): each for number, each in enumerate((*other_noises, *own_noises))}
    stages = model.front_end, model.features, model.frame_rate
    data = TrainingData(
        model.inventory, speech, noises, (), (), (), *stages, seed, progress, Path()
    )
    scenes = SceneMaker(data, settings)
    scenes.noises = _SiteNoises(**vars(scenes.noises), own=own_noises)
    trainer = Trainer(settings, trainable(start), start.tokens)
    trainer.run(SceneExamples(data, settings, scenes), {}, None, progress)
    kept = {"combination": start.combination, "info": start.info}
    yield exported(trainer.average, start.tokens, **kept)
    pairs = zip(trainer.average.parameters(), trainable(start).parameters(), strict=True)
    for weights, first in pairs:
        weights.lerp_(first.detach().to(weights.device), 0.5)
    yield exported(trainer.average, start.tokens, **kept)
