import numpy as np
import pytest

from exemplar_asr.arrays import unit_rows
from exemplar_asr.model import Model
from exemplar_asr.network.causal import FRAMES_A_STEP, RunningProjection, Shape
from exemplar_asr.training.first_pass.network import Network, Pass

# No size fills a tile or a vector.
ODD = Shape(12, 3, (5, 7), width=19, hidden=11, recurrent=9, taps=3, blocks="CrcR", dimensions=5)


@pytest.fixture(scope="module")
def network():
    rng = np.random.default_rng(0)
    drawn = Network.drawn(ODD, rng.normal(size=(3, 3)).astype("f4"), 5, 4, rng)
    for weights in drawn.weights.values():
        weights += rng.normal(0, 0.1, weights.shape)
    return drawn.export()


def test_the_kernel_agrees_with_the_float_network_of_training(network):
    features = np.random.default_rng(1).normal(size=(70 * FRAMES_A_STEP, 36)).astype("f4")
    expected = Pass(Network.of(network), features, np.arange(70)).logits
    points = network.start().push(features)
    np.testing.assert_allclose(points, unit_rows(points), atol=1e-6)
    logits = points @ network.head_weights + network.head_biases
    np.testing.assert_allclose(logits, expected[2 * ODD.delay :], atol=0.02)


def test_streams_stepped_together_in_any_cuts_give_exactly_their_own_points(network):
    rng = np.random.default_rng(2)
    calls = [rng.normal(0, level, (200, 36)).astype("f4") for level in (1, 100, 0.01)]
    cuts = [np.split(call, np.sort(rng.integers(0, 200, 30))) for call in calls]
    streams = [network.start() for _ in calls]
    rounds = [RunningProjection.push_together(streams, each) for each in zip(*cuts, strict=True)]
    for call, own in zip(calls, zip(*rounds, strict=True), strict=True):
        np.testing.assert_array_equal(np.concatenate(own), network.start().push(call))


def test_features_of_another_width_never_reach_the_kernel():
    with pytest.raises(ValueError, match="768 inputs got 760"):
        Model.load().transforms[0].start().push(np.zeros((8, 190), "f4"))
