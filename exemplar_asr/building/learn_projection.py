"""`[[transforms]] kind = "learn-projection"`: train the network."""

import hashlib
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.building.bundled import space_of
from exemplar_asr.errors import RecipeError
from exemplar_asr.model import Model
from exemplar_asr.network.causal import CausalProjection, Shape
from exemplar_asr.training.data import TrainingData
from exemplar_asr.training.first_pass.examples import SceneExamples
from exemplar_asr.training.first_pass.loop import train
from exemplar_asr.training.first_pass.network import Network
from exemplar_asr.training.first_pass.objective import Objective, make_batch
from exemplar_asr.training.first_pass.replay import draw_replay, replay_of, with_replay
from exemplar_asr.training.first_pass.settings import COSTS, TrainingSettings
from exemplar_asr.training.first_pass.trainer import Trainer

_WHITENING_STEPS = 2000


@dataclass(frozen=True)
class LearnProjection(TrainingSettings):
    # Keys for the network of format version 1, which a recipe may still have.
    retired: ClassVar = (
        *("easy_steps", "easy_noise_weights", "sentences_step"),
        *("fast_width", "slow_width", "dilations"),
    )

    def check(self) -> None:
        self._starting_model()

    def fit(self, data: TrainingData) -> CausalProjection:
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
        maker, rng = SceneExamples(data, self), np.random.default_rng(data.seed)
        rate = maker.front_end.frame_rate / CausalProjection.stride
        network = self._first_network(maker, data.phone_classes, start, rng)
        objective = Objective(data.inventory, self.decoder(data.decoder), rate)
        trainer = Trainer(self, network, maker, objective, data.seed)
        path = data.checkpoints / f"space-{self.fingerprint(data, start)}.npz"
        trained = train(trainer, data.progress, path).export()
        drawn = draw_replay(maker, self.replay_minutes, rng) if self.replay_minutes else []
        return with_replay(trained, drawn or replay_of(start))

    def _first_network(
        self,
        maker: SceneExamples,
        phones: int,
        start: CausalProjection | None,
        rng: np.random.Generator,
    ) -> Network:
        """A starting network's head is drawn anew if it is for other states or phones."""
        bands, filters = maker.front_end.bands, maker.front_end.filters
        if start is None:
            sample = make_batch(maker, _WHITENING_STEPS, 0, rng).features
            whitening, known = _whitening(sample.reshape(-1, filters)), {}
        else:
            whitening, known = start.whitening, Network.of(start).weights
        shape = self.shape(bands, filters)
        network = Network.drawn(shape, whitening, maker.scenes.inventory.size, phones, rng)
        for name, weights in known.items():
            if weights.shape == network.weights[name].shape:
                network.weights[name] = weights
        return network

    def _starting_model(self) -> Model | None:
        return Model.load(self.from_model or None) if self.from_bundled or self.from_model else None

    def fingerprint(self, data: TrainingData, start: CausalProjection | None) -> str:
        """Of all that a checkpoint depends on. Not the schedule: a run may be lengthened."""
        settings = replace(self, steps=1, decay_steps=1, checkpoint_steps=1, from_model="")
        decoder = self.decoder(data.decoder)
        costs = tuple(getattr(decoder, name) for name in COSTS)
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


def _whitening(rows: Floats) -> Floats:
    """The filters overlap so much that some mixtures of them are nearly empty: raise those less."""
    moments = rows.T.astype(np.float64) @ rows / len(rows)
    powers, axes = np.linalg.eigh(moments)
    return np.asarray(axes / np.sqrt(powers + 1e-3 * powers.max()), dtype=np.float32)
