import numpy as np
import pytest

from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.training.first_pass.objective import Batch, Objective, Weights


def test_the_gradient_is_that_of_finite_differences():
    recipe, rng = load_recipe("default"), np.random.default_rng(0)
    english = recipe.vocabulary
    twenty, four = (english.index[word] for word in ("twenty", "four"))
    chains = [english.chains[twenty], english.chains[four]]
    states = np.r_[[english.other] * 4, [english.noise] * 4, *chains, [english.noise] * 3]
    join = 8 + len(chains[0])
    words = np.array([[twenty, 8, join], [four, join, join + 16]])
    scenes = [(slice(len(states)), words)]
    batch = Batch(None, None, states, rng.integers(5, size=len(states)), scenes)
    logits = [rng.normal(size=(len(states), size)).astype("f4") for size in (english.size, 5)]
    objective, weights = Objective(english, recipe.decoder, 50), Weights(0.3, 0.2, 1, 0, 0)

    *gradients, _ = objective.gradient(*logits, batch, weights)
    for _ in range(3):
        moves = [0.02 * (rng.normal(size=s.shape) + s / s.std()).astype("f4") for s in gradients]
        up, down = (
            objective.gradient(
                logits[0] + sign * moves[0], logits[1] + sign * moves[1], batch, weights
            )
            for sign in (1, -1)
        )
        change = np.subtract(up[2], down[2]) @ np.array(weights[:3]) / 2
        assert change == pytest.approx(sum(map(np.vdot, gradients, moves)), rel=0.02)
