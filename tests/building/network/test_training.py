from dataclasses import replace

import numpy as np
import pytest

from exemplar_asr.building.builder import gather_material
from exemplar_asr.building.network.training import LearnProjection
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.building.training_data import Silent
from exemplar_asr.model import Model
from exemplar_asr.network.causal import FRAMES_A_STEP
from tests.sounds import sound

torch = pytest.importorskip("torch", reason="the train extra is not installed")

from exemplar_asr.building.network.network import Network  # noqa: E402
from exemplar_asr.building.network.optimiser import orthogonalise  # noqa: E402
from exemplar_asr.building.network.time_mixing import TimeMixing  # noqa: E402

SMALL = {"stem": (8, 8), "width": 32, "hidden": 32, "recurrent": 16, "blocks": "CrC"}


@pytest.fixture(scope="module")
def data(tiny_corpus, tmp_path_factory):
    recipe, folder = load_recipe("default"), tmp_path_factory.mktemp("training")
    data = gather_material(tiny_corpus.manifest, tiny_corpus.noise, recipe, checkpoints=folder)
    return replace(data, front_end=recipe.front_end, decoder=recipe.decoder)


class Log(Silent):
    def __init__(self, stop_at=None):
        self.notes, self.stop_at = [], stop_at

    def note(self, message):
        self.notes.append(message)
        if self.stop_at and message.startswith(self.stop_at):
            raise KeyboardInterrupt


def test_pytorch_takes_up_a_models_network_and_gives_each_scene_of_a_batch_the_same():
    model = Model.load()
    (bundled,) = model.transforms
    sizes = len(bundled.head_biases), len(bundled.phone_biases)
    network = Network(bundled, np.zeros_like(bundled.whitening), *sizes)
    network.adopt(bundled)
    np.testing.assert_array_equal(network.export().weights, bundled.weights)

    scenes = [model.front_end(sound(name))[: 40 * FRAMES_A_STEP] for name in ("4071", "0925")]
    logits, _ = network(torch.from_numpy(np.vstack(scenes)), np.tile(np.arange(40), 2))
    for scene, expected in zip(scenes, np.split(logits.detach().numpy(), 2), strict=True):
        ours = bundled.start().push(scene) @ bundled.head_weights + bundled.head_biases
        assert len(ours) > 60
        np.testing.assert_allclose(ours, expected[-len(ours) :], atol=0.1)


@pytest.mark.parametrize("parts", [2, 3])
def test_the_gradient_of_mixing_in_time_is_that_of_finite_differences(parts):
    torch.manual_seed(0)
    inputs = [torch.randn(*size, 4 * parts, requires_grad=True) for size in ((9,), (3,), ())]
    ages = np.r_[np.arange(5), np.arange(4)]
    with pytest.warns(UserWarning, match="double precision"):
        assert torch.autograd.gradcheck(
            lambda *given: TimeMixing.apply(*given, ages, 4), inputs, eps=2e-3, atol=0.02
        )


def test_orthogonalising_brings_the_singular_values_near_one():
    torch.manual_seed(0)
    values = torch.linalg.svdvals(orthogonalise(5 * torch.randn(60, 20)))
    assert values.min() > 0.6
    assert values.max() < 1.3


def test_a_checkpoint_is_for_its_own_audio_and_settings_but_any_schedule(data):
    spec = LearnProjection(**SMALL)
    own = spec.fingerprint(data, None)
    assert replace(spec, steps=5).fingerprint(data, None) == own
    reversed_clip = replace(data.speech[0], samples=data.speech[0].samples[::-1])
    changed = [
        replace(spec, boost=0.5).fingerprint(data, None),
        spec.fingerprint(replace(data, speech=[reversed_clip, *data.speech[1:]]), None),
        spec.fingerprint(replace(data, decoder=replace(data.decoder, background_prior=9)), None),
    ]
    assert own not in changed


def test_training_lowers_the_loss_and_an_interruption_changes_nothing(data, tmp_path):
    schedule = {"steps": 30, "decay_steps": 5, "cross_entropy_steps": 15, "checkpoint_steps": 10}
    spec = LearnProjection(batch_frames=512, learning_rate=0.05, **schedule, **SMALL)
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
