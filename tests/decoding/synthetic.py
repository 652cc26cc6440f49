"""Made-up state scores whose words and times are known."""

import numpy as np

from exemplar_asr.vocabulary.inventory import WORD_STATES, WORDS, Inventory

INVENTORY = Inventory()
FRAME_RATE = 50


def say(digits, pause=10, lead=4.0, noise=0.0, seed=0, background=INVENTORY.silence):
    """Digit i lies on the 16 frames from `pause + i * (16 + pause)`; the true state leads."""
    states = [background] * pause
    for digit in digits:
        first = INVENTORY.first_state(WORDS[int(digit)])
        states += [*range(first, first + WORD_STATES), *[background] * pause]
    scores = np.random.default_rng(seed).normal(0, noise, (len(states), INVENTORY.size))
    scores[np.arange(len(states)), states] += lead
    return scores.astype(np.float32)
