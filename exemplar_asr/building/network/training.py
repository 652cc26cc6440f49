"""`[[transforms]] kind = "learn-projection"`: train the network. The one use of PyTorch."""

import hashlib
from dataclasses import dataclass, fields, replace
from importlib.util import find_spec
from typing import ClassVar

import numpy as np

from exemplar_asr.building.network.bundled import space_of
from exemplar_asr.building.network.settings import TrainingSettings
from exemplar_asr.building.training_data import TrainingData
from exemplar_asr.errors import RecipeError
from exemplar_asr.model import Model
from exemplar_asr.network.causal import CausalProjection, Shape


@dataclass(frozen=True)
class LearnProjection(TrainingSettings):
    # Keys for the network of format version 1, which a recipe may still have.
    retired: ClassVar = (
        *("easy_steps", "easy_noise_weights", "sentences_step"),
        *("fast_width", "slow_width", "dilations"),
    )

    def check(self) -> None:
        if find_spec("torch") is None:
            raise RecipeError(
                "learning a space needs PyTorch: install the train extra (pip install '.[train]'), "
                "or use the recipe 'default', which builds in the bundled space"
            )
        self._starting_model()

    def fit(self, data: TrainingData) -> CausalProjection:
        self.check()
        from exemplar_asr.building.network.loop import train

        if data.decoder.search != "wordings":
            raise RecipeError('learn-projection trains for [decoder] search = "wordings": set that')
        model = self._starting_model()
        start = None if model is None else space_of(model, data)
        if start is not None:
            wanted = self.shape(start.bands, start.filters)
            for name in (each.name for each in fields(Shape)):
                if getattr(start, name) != getattr(wanted, name):
                    raise RecipeError(
                        f"the starting model has {name} = {getattr(start, name)!r}: set the same"
                    )
        path = data.checkpoints / f"space-{self.fingerprint(data, start)}.pt"
        return train(self, data, path, start)

    def _starting_model(self) -> Model | None:
        return Model.load(self.from_model or None) if self.from_bundled or self.from_model else None

    def fingerprint(self, data: TrainingData, start: CausalProjection | None) -> str:
        """Of all that a checkpoint depends on. Not the schedule: a run may be lengthened."""
        settings = replace(self, steps=1, decay_steps=1, checkpoint_steps=1, from_model="")
        decoder = data.decoder
        costs = (decoder.insertion_penalty, decoder.string_penalty, decoder.talk_penalty)
        scoring = (decoder.confidence_scale, decoder.background_prior)
        graph = (data.inventory, costs, decoder.step_costs, scoring)
        digest = hashlib.sha256(repr((settings, data.front_end, data.seed, graph)).encode())
        arrays: list[np.ndarray | None] = [
            None if start is None else start.weights,
            *data.noises.values(),
        ]
        for sounds in (data.music, data.events, data.rooms):
            arrays += [None, *sounds]
        for clip in (*data.speech, *data.other):
            names = (clip.utterance.speaker, clip.utterance.fields.get("source"))
            digest.update(repr(names).encode())
            arrays += [clip.samples, clip.states, clip.words, clip.phones]
        digest.update(repr(list(data.noises)).encode())
        for array in arrays:
            digest.update(b"none" if array is None else np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]
