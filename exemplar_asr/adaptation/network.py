"""Train a model's network a little further. Its head stays, so its exemplars keep their meaning."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from exemplar_asr.adaptation.scenes import SiteScenes, noise_stretches
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.features.causal_modulation import CausalModulation
from exemplar_asr.model import Model
from exemplar_asr.network.causal import CausalProjection
from exemplar_asr.training.data import Clip, Progress
from exemplar_asr.training.first_pass.loop import train
from exemplar_asr.training.first_pass.network import Network
from exemplar_asr.training.first_pass.objective import Objective
from exemplar_asr.training.first_pass.replay import Stretch, spoken_stretches
from exemplar_asr.training.first_pass.settings import COSTS, TrainingSettings
from exemplar_asr.training.first_pass.trainer import Trainer
from exemplar_asr.training.scenes.settings import SceneSettings
from exemplar_asr.training.scenes.speech import labelled
from exemplar_asr.training.scenes.splicing import Splicer

STEPS = 500

_SETTINGS = TrainingSettings(
    batch_frames=2048,
    optimiser="adam",
    learning_rate=0.0002,
    weight_decay=0.0,
    cross_entropy_steps=0,
    phone_weight=0.0,
)
_STRETCHES_A_STEP = 10
_MOST_STRETCHES = 6000
# Training on a new voice lowers the posterior of other speech everywhere. A bias may offset that.
_TALK_BIASES = (0.0, 1.0)


def trained(
    model: Model,
    clips: Sequence[Clip],
    noises: Sequence[Floats],
    replay: Sequence[Stretch],
    steps: int,
    seed: int,
    progress: Progress,
) -> Iterator[Model]:
    """The model with its trained network, and with one half way there, which forgets less."""
    front_end, (projection,), rng = model.front_end, model.transforms, np.random.default_rng(seed)
    assert isinstance(front_end, CausalModulation) and isinstance(projection, CausalProjection)
    count = min(_STRETCHES_A_STEP * steps, _MOST_STRETCHES)
    site = [*_speech(model, clips, count, front_end, rng), *noise_stretches(model, noises, rng)]
    scenes = SiteScenes.of(model, site, replay)
    objective = Objective(model.inventory, training_decoder(model), model.frame_rate)
    settings, start = replace(_SETTINGS, steps=steps, decay_steps=steps), Network.of(projection)
    end = train(Trainer(settings, start, scenes, objective, seed, ("head", "phones")), progress)
    for network in (end.export(), end.mixed(start, 0.5).export()):
        changed = replace(projection, weights=network.weights, biases=network.biases)
        for bias in _TALK_BIASES:
            decoder = replace(model.decoder, other_bias=model.decoder.other_bias + bias)
            yield replace(model, transforms=(changed,), decoder=decoder)


def training_decoder(model: Model) -> DecoderSettings:
    """The model's decoder at the costs that its network was trained at, not the tuned ones."""
    untuned = model.recipe.get("decoder", {})
    costs = {name: untuned[name] for name in (*COSTS, "step_costs") if name in untuned}
    for transform in model.recipe.get("transforms", ()):
        costs |= transform.get("costs", {})
    return replace(model.decoder, **costs)


def _speech(
    model: Model,
    clips: Sequence[Clip],
    count: int,
    front_end: CausalModulation,
    rng: np.random.Generator,
) -> Iterator[Stretch]:
    if not any(clip.utterance.words for clip in clips):
        spoken = (labelled(clip, model.inventory) for clip in clips[:count])
        yield from (Stretch.of_speech(each, front_end) for each in spoken)
        return
    yield from islice(
        spoken_stretches(Splicer(clips, model.inventory, SceneSettings()), front_end, rng), count
    )
