from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from exemplar_asr.audio.reader import read_audio
from exemplar_asr.building.builder import gather_material
from exemplar_asr.building.network.training import LearnProjection
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.building.training_data import Silent
from exemplar_asr.model import Model
from exemplar_asr.network.projection import pair_frames

torch = pytest.importorskip("torch", reason="the train extra is not installed")

from exemplar_asr.building.network.warm_start import adopt  # noqa: E402

from exemplar_asr.building.network.network import Network  # noqa: E402
from exemplar_asr.building.network.optimiser import orthogonalise  # noqa: E402

EXAMPLE = Path(__file__).parents[3] / "examples" / "4071.wav"
SMALL = {"fast_width": 24, "slow_width": 24, "dilations": (1, 2), "dimensions": 16}


class Log(Silent):
    def __init__(self, stop_at=None):
        self.notes, self.stop_at = [], stop_at

    def note(self, message):
        self.notes.append(message)
        if self.stop_at and message.startswith(self.stop_at):
            raise KeyboardInterrupt


def test_numpy_gives_each_scene_what_pytorch_gives_it_in_a_batch():
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    network = Network(rng.normal(size=(18, 18)).astype("f4"), bands=24, states=179, **SMALL)
    scenes = [rng.normal(size=(frames, 216)).astype("f4") for frames in (37, 80)]
    first, second = (pair_frames(scene, 24) for scene in scenes)
    batch = torch.from_numpy(np.concatenate([first, np.ones((4, 24, 18), "f4"), second]))
    inside = torch.tensor([1.0] * len(first) + [0.0] * 4 + [1.0] * len(second))
    for _ in range(30):
        network(batch, inside)
    logits = network.eval()(batch, inside).detach().numpy()
    projection = network.export()
    for scene, expected in zip(scenes, (logits[:19], logits[-40:]), strict=True):
        ours = projection(scene) @ projection.head_weights + projection.head_biases
        np.testing.assert_allclose(ours, expected, atol=0.02)


def test_a_model_s_network_can_be_taken_up_again_and_computes_the_same():
    rng = np.random.default_rng(0)
    (bundled,) = Model.load().transforms
    spec = LearnProjection()
    sizes = {name: getattr(spec, name) for name in SMALL}
    whitening = np.linalg.qr(rng.normal(size=(18, 18)))[0].astype("f4") * 3
    network = Network(whitening, bands=24, states=179, **sizes)
    features = Model.load().front_end(read_audio(EXAMPLE))
    batch = torch.from_numpy(pair_frames(features, 24))
    adopt(network, bundled, batch, torch.ones(len(batch)))
    expected = bundled(features) @ bundled.head_weights + bundled.head_biases
    logits = network(batch, torch.ones(len(batch))).detach().numpy()[: len(expected)]
    np.testing.assert_allclose(logits, expected, atol=0.1)


def test_orthogonalising_brings_the_singular_values_near_one():
    torch.manual_seed(0)
    values = torch.linalg.svdvals(orthogonalise(5 * torch.randn(60, 20)))
    assert values.min() > 0.6
    assert values.max() < 1.3


def test_training_lowers_the_loss_and_an_interruption_changes_nothing(tiny_corpus, tmp_path):
    recipe = load_recipe("default")
    data = gather_material(tiny_corpus.manifest, tiny_corpus.noise, recipe, checkpoints=tmp_path)
    schedule = {"steps": 30, "decay_steps": 5, "cross_entropy_steps": 15, "checkpoint_steps": 10}
    sentence = replace(data.speech[0], states=None)
    among = {"among": " ".join(sentence.utterance.words)}
    sentence = replace(sentence, utterance=replace(sentence.utterance, words=(), fields=among))
    data = replace(data, other=[sentence])
    spec = LearnProjection(
        batch_frames=512, sentences_step=10, learning_rate=0.05, **schedule, **SMALL
    )
    log = Log()
    whole = spec.fit(replace(data, progress=log, checkpoints=tmp_path / "whole"))
    losses = [float(note.split("cross-entropy ")[1].split(",")[0]) for note in log.notes]
    assert losses[-1] < losses[0] - 0.5

    with pytest.raises(KeyboardInterrupt):
        spec.fit(replace(data, progress=Log(stop_at="Step 20")))
    log = Log()
    resumed = spec.fit(replace(data, progress=log))
    assert log.notes[0] == "Going on from step 20 of 30"
    np.testing.assert_array_equal(resumed.weights, whole.weights)
