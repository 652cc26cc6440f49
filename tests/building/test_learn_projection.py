from dataclasses import replace

import numpy as np
import pytest

from exemplar_asr.building.builder import gather_material
from exemplar_asr.building.learn_projection import LearnProjection
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.model import Model
from exemplar_asr.network.causal import FRAMES_A_STEP
from exemplar_asr.training.data import Silent
from exemplar_asr.training.first_pass.network import Network, Pass
from exemplar_asr.training.first_pass.optimiser import orthogonalise
from exemplar_asr.training.first_pass.replay import replay_of
from tests.sounds import sound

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


def test_training_takes_up_a_models_network_and_gives_each_scene_of_a_batch_the_same():
    model = Model.load()
    (bundled,) = model.transforms
    network = Network.of(bundled)
    np.testing.assert_array_equal(network.export().weights, bundled.weights)

    scenes = [model.front_end(sound(name))[: 40 * FRAMES_A_STEP] for name in ("4071", "0925")]
    logits = Pass(network, np.vstack(scenes), np.tile(np.arange(40), 2)).logits
    for scene, expected in zip(scenes, np.split(logits, 2), strict=True):
        ours = bundled.start().push(scene) @ bundled.head_weights + bundled.head_biases
        assert len(ours) > 60
        np.testing.assert_allclose(ours, expected[-len(ours) :], atol=0.1)


def test_the_gradient_of_every_array_is_that_of_finite_differences():
    rng, ages = np.random.default_rng(0), np.r_[np.arange(9), np.arange(7)]
    shape = LearnProjection(**SMALL, dimensions=8).shape(8, 3)
    network = Network.drawn(shape, rng.normal(size=(3, 3)).astype("f4"), 5, 4, rng)
    for weights in network.weights.values():  # Biases of 0 would put some rows at a kink.
        weights += rng.normal(0, 0.1, weights.shape)
    features = rng.normal(size=(len(ages) * FRAMES_A_STEP, 24)).astype("f4")
    pulls = [rng.normal(size=(2 * len(ages), size)).astype("f4") for size in (5, 4)]

    def run(**changed):
        weights = network.weights | changed
        return Pass(
            replace(network, weights=weights), features, ages, 0.2, np.random.default_rng(1)
        )

    gradients = run().gradient(*pulls)
    assert gradients.keys() == network.weights.keys()
    for name, gradient in gradients.items():
        move = 1e-3 * gradient / np.linalg.norm(gradient)
        up, down = (run(**{name: network.weights[name] + sign * move}) for sign in (1, -1))
        changes = up.logits - down.logits, up.phone_logits - down.phone_logits
        change = sum(map(np.vdot, changes, pulls)) / 2
        assert change == pytest.approx(np.vdot(gradient, move), rel=0.02), name


def test_orthogonalising_brings_the_singular_values_near_one():
    matrix = 5 * np.random.default_rng(0).standard_normal((60, 20), np.float32)
    values = np.linalg.svd(orthogonalise(matrix), compute_uv=False)
    assert values.min() > 0.6
    assert values.max() < 1.3


def test_a_network_keeps_stretches_of_its_speech_and_noise_only_if_that_is_asked_for(
    data, tmp_path
):
    spec = LearnProjection(batch_frames=512, steps=1, threads=1, **SMALL)
    data = replace(data, checkpoints=tmp_path)
    assert replay_of(spec.fit(data)) == []
    stretches = replay_of(replace(spec, replay_minutes=0.5).fit(data))
    assert sum(len(each.states) for each in stretches) == pytest.approx(3000, rel=0.3)
    assert {bool(len(each.words)) for each in stretches} == {False, True}
    for envelopes, states, words in stretches:
        assert len(envelopes) == len(states)
        for word, start, end in words:
            assert states[(start + end) // 2] in data.inventory.chains[word]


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


def test_with_costs_of_its_own_training_is_the_same_however_the_decoder_was_tuned(data, tmp_path):
    spec = LearnProjection(batch_frames=512, steps=2, cross_entropy_steps=0, threads=1, **SMALL)
    own = replace(spec, costs={"talk_penalty": data.decoder.talk_penalty})
    tuned = replace(data, decoder=replace(data.decoder, talk_penalty=0.0))
    usual, undoing, kept = (
        settings.fit(replace(given, checkpoints=tmp_path / str(number))).weights
        for number, (settings, given) in enumerate([(spec, data), (spec, tuned), (own, tuned)])
    )
    np.testing.assert_array_equal(kept, usual)
    assert not np.array_equal(undoing, usual)
    with pytest.raises(ValueError, match="costs may have insertion_penalty"):
        replace(spec, costs={"other_bias": 1.0})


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
