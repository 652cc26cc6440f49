import numpy as np
import pytest
from exemplar_asr.building.network.mmi import loop_arcs, occupancies, transcript_arcs

STEPS = np.array([1.0, 0.9, 0, 0, 0, 0.6, 0, 0, 0, 0, 0.4, 0, 0, 0, 0.3, 0.2])
ENTRY = 0.7


def every_path(arcs, frames):
    """Each path's columns and weight of transitions, by walking the graph."""
    last_node = arcs[:, 1].max(initial=0)

    def walk(node, inside, columns, weight):
        t = len(columns)
        between = inside is None or inside[1] == 15
        if t == frames:
            if between and node == last_node:
                yield columns, weight
            return
        moves = []
        if between:
            yield from walk(node, None, [*columns, -1], weight)
            moves += [(tuple(arc), 0, ENTRY) for arc in arcs if arc[0] == node]
        if inside:
            arc, state = inside
            moves += [(arc, state + k, STEPS[k]) for k in range(16 - state) if STEPS[k]]
        for arc, state, factor in moves:
            if arc[3] <= t < arc[4]:
                yield from walk(
                    arc[1], (arc, state), [*columns, 16 * arc[2] + state], weight * factor
                )

    return list(walk(0, None, [], 1.0))


@pytest.mark.parametrize(
    "arcs",
    [
        loop_arcs(2, 6),
        transcript_arcs(np.array([[1, 0, 3], [0, 3, 5]]), slack=1),
        transcript_arcs(np.zeros((0, 3), int), slack=1),
    ],
)
def test_forward_backward_agrees_with_listing_every_path(arcs):
    likelihoods = np.random.default_rng(0).uniform(0.1, 1, (6, 33)).astype(np.float32)
    expected = np.zeros(likelihoods.shape)
    for columns, weight in every_path(arcs, 6):
        expected[range(6), columns] += weight * likelihoods[range(6), columns].prod()
    shares, log_total = occupancies(likelihoods, arcs, STEPS, ENTRY)
    assert log_total == pytest.approx(np.log(expected[0].sum()), abs=1e-5)
    np.testing.assert_allclose(shares, expected / expected[0].sum(), atol=1e-5)


def test_a_transcript_that_does_not_fit_has_no_path():
    arcs = transcript_arcs(np.array([[0, 0, 1], [1, 1, 3]]), slack=5)
    shares, log_total = occupancies(np.ones((3, 33), np.float32), arcs, STEPS, ENTRY)
    assert log_total == -np.inf
    assert not shares.any()
