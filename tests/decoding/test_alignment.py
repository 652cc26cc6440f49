from functools import cache

import numpy as np
import pytest

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.decoding.alignment import force_align, transcript_states

INVENTORY = Inventory()


def best_score(scores, words, max_step):
    """By recursion over (frame, word states passed so far, whether in a pause)."""
    spoken = [INVENTORY.first_state(word) + step for word in words for step in range(16)]

    @cache
    def rest(frame, passed, paused):
        if frame == len(scores):
            return 0.0 if len(spoken) - passed < max_step else -np.inf
        ways = [-np.inf]
        for to in range(passed + paused, min(passed + max_step, len(spoken)) + 1):
            ways.append(scores[frame, spoken[to - 1]] + rest(frame + 1, to, False))
        boundary = -(-passed // 16) * 16
        if boundary - passed < max_step:
            ways.append(scores[frame, INVENTORY.silence :].max() + rest(frame + 1, boundary, True))
        return max(ways)

    return rest(0, 0, True)


@pytest.mark.parametrize("max_step", [1, 2, 3])
@pytest.mark.parametrize("words", [(), ("oh",), ("two", "two"), ("nine", "zero", "four")])
def test_the_path_is_the_best_there_is(words, max_step):
    rng = np.random.default_rng(max_step)
    for frames in (8 * len(words) + 1, 16 * len(words) + 9):
        scores = rng.normal(size=(frames, INVENTORY.size)).astype(np.float32)
        path = force_align(scores, words, INVENTORY, max_step)
        states = None if path is None else path.states
        found = -np.inf if states is None else scores[np.arange(frames), states].sum()
        assert found == pytest.approx(best_score(scores, words, max_step), abs=1e-3)
        assert states is None or set(states) <= set(transcript_states(words, INVENTORY))


def test_a_planted_path_is_recovered_with_its_pause_and_its_skips():
    planted = [*range(16, 32), 178, 176, *range(32, 48, 2), 47, 47]
    scores = np.eye(INVENTORY.size, dtype=np.float32)[planted]
    assert force_align(scores, ["one", "two"], INVENTORY).states.tolist() == planted


def test_a_skip_is_not_taken_if_it_costs_more_than_it_gains():
    scores = np.zeros((16, INVENTORY.size), np.float32)
    scores[:, INVENTORY.silence] = 1
    assert (force_align(scores, ["zero"], INVENTORY).states < 16).sum() == 8
    assert force_align(scores, ["zero"], INVENTORY, skip_cost=1.5).states.tolist() == list(
        range(16)
    )


@pytest.mark.parametrize("frames", [0, 7])
def test_too_few_frames_give_no_path(frames):
    assert force_align(np.zeros((frames, INVENTORY.size), np.float32), ["one"], INVENTORY) is None
