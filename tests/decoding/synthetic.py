"""Made-up state scores whose words and times are known."""

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import WORD_STATES, WORDS, Inventory
from exemplar_asr.answers.vocabulary.table import english_numbers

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


def say_words(text, pause=3):
    """Log-posteriors of English number words. "_" is a long pause, and any other word is talk."""
    english = english_numbers()
    states = [english.silence] * 10
    for word in text.split():
        if word in english.index:
            states += [*english.chains[english.index[word]], *[english.silence] * pause]
        else:
            states += [english.silence] * FRAME_RATE if word == "_" else [english.other] * 18
    states += [english.silence] * 10
    scores = np.full((len(states), english.size), -12, np.float32)
    scores[np.arange(len(states)), states] = 0
    return scores
