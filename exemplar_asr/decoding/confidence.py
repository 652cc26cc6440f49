"""From a digit string's posterior to the chance that it is right.

The network is surer of itself on new voices than it should be, and more so the longer the string
and the louder the noise. A logistic correction, fitted when the model is built, mends that; with no
weights it only squashes the odds.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]

# Of the chance that the answer is wrong, the share that a listed alternative may be right.
LISTED_SHARE = 0.8
_NEARLY_SURE = 1e-9
# A wait may be far longer than any that the weights were fitted on.
_MOST_STRAY_FRAMES = 60


def squash(log_odds: NDArray[np.floating] | float) -> Reals:
    """Raw log-odds mean less the larger they are: the rare errors left have other causes."""
    return np.asarray(2 * np.arcsinh(np.asarray(log_odds) / 2))


def corrected(cues: Reals, weights: Sequence[float]) -> Reals:
    """Log-odds from cues. The first is the raw estimate, to which the weighted cues are added."""
    return np.asarray(cues[..., 0] + cues[..., : len(weights)] @ np.array(weights))


def sigmoid(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 700)))


def round_down(chance: float) -> float:
    """Rounded down, so that the chances of a string and its alternatives never sum to over 1."""
    return math.floor(chance * 1e4) / 1e4


def posterior_cues(posteriors: ArrayLike, length: int, snr_db: float) -> Reals:
    """For a string of `length` digits, or for each of its digits: `(..., 4)`."""
    sure = np.clip(posteriors, 1e-30, 1 - _NEARLY_SURE)
    cues = np.ones((*sure.shape, 4))
    cues[..., 0] = squash(np.log(sure / (1 - sure)))
    cues[..., 2] = math.log(max(length, 1) / 4)
    cues[..., 3] = 0 if math.isnan(snr_db) else (min(max(snr_db, 5), 30) - 20) / 10
    return cues


def clarity_cues(word_shares: Sequence[float], stray_frames: float) -> Reals:
    """The search is as sure of a word that fits badly as of one that fits well, if no other fits.

    So these are the posterior of the least clear word's own states, and how much else sounded like
    a number. Both are scaled to vary by about 1 around 0.
    """
    weakest = 4 * (min(word_shares, default=0.75) - 0.75)
    return np.array([weakest, math.log1p(min(max(stray_frames, 0), _MOST_STRAY_FRAMES)) - 2])
