"""State scores, laid out for the search."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.answers.vocabulary.inventory import WORD_STATES, Inventory
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.settings import DecoderSettings

# A tuple, whose length numba knows: the loop over steps unrolls, and the one around it vectorises.
StepCosts = tuple[np.float32, ...]

# So that a stray frame of other speech in silence is not a stretch full of it.
_FEW_FRAMES = 3


class Conditions(NamedTuple):
    """What the scores say of the surroundings, each from 0 to 1.

    `noisiness` is the mean posterior of the noise state, set against the quiet state alone.
    `talk[t]` is the share of the speech around frame t in which other speech beats every digit,
    and beats quiet and noise by `talk_margin`.
    `digit_share` and `noise_share` are the shares of all frames that those win.
    """

    noisiness: float
    talk: Floats
    digit_share: float
    noise_share: float

    @classmethod
    def of(cls, scores: Floats, inventory: Inventory, settings: DecoderSettings) -> "Conditions":
        frames = max(len(scores), 1)
        lead = scores[:, inventory.noise] - scores[:, inventory.silence]
        noisiness = 0.5 + 0.5 * float(np.tanh(0.5 * lead).sum()) / frames
        winners = scores.argmax(axis=1)
        pause = np.maximum(scores[:, inventory.noise], scores[:, inventory.silence])
        stands_out = scores[:, inventory.other] >= pause + settings.talk_margin
        other = _sums_around((winners == inventory.other) & stands_out, settings.talk_frames)
        digits = winners < inventory.silence
        speech = other + _sums_around(digits, settings.talk_frames) + _FEW_FRAMES
        talk = np.asarray(other / speech, np.float32)
        noise = winners == inventory.noise
        return cls(
            noisiness, talk, np.count_nonzero(digits) / frames, np.count_nonzero(noise) / frames
        )


@dataclass(frozen=True)
class Trellis:
    """What the kernels search.

    Background is one looping node, so its score is taken off every state's, and a path scores
    what its words gain over hearing nothing. `gains` is (frames, states x words) with the words
    innermost: a step of k states is then one shift of the whole row, which vectorises.
    `penalties[t]` is the cost of a word that begins at frame t. Rather than charge every
    other string the string penalty, the empty one is given it as `empty_score`.
    """

    gains: Floats
    digits: NDArray[np.int32]
    step_costs: StepCosts
    penalties: Floats
    empty_score: float
    conditions: Conditions

    @classmethod
    def of(
        cls,
        scores: Floats,
        inventory: Inventory,
        settings: DecoderSettings,
        conditions: Conditions | None = None,
    ) -> "Trellis":
        """From (frames, inventory.size) log-scores, and their conditions if already known."""
        quiet, noise = scores[:, inventory.silence], scores[:, inventory.noise]
        other = scores[:, inventory.other] + np.float32(settings.other_bias)
        by_word = scores[:, : inventory.silence].reshape(-1, len(inventory.words), WORD_STATES)
        gains = by_word.transpose(0, 2, 1).copy().reshape(-1, inventory.silence)
        gains -= np.maximum(np.maximum(quiet, noise), other)[:, None]

        conditions = conditions or Conditions.of(scores, inventory, settings)
        penalty = settings.insertion_penalty + settings.noise_penalty * conditions.noisiness
        # Squared, so that a few words before or after a number count for little.
        penalties = np.float32(penalty) + np.float32(settings.talk_penalty) * conditions.talk**2
        step_costs = tuple(map(np.float32, settings.step_costs))
        return cls(
            gains, _digits(inventory), step_costs, penalties, settings.string_penalty, conditions
        )


def _sums_around(flags: NDArray[np.bool_], reach: int) -> Floats:
    """How many flags are set within `reach` frames of each frame."""
    padded = np.zeros(len(flags) + 2 * reach + 1, np.float32)
    padded[reach + 1 : reach + 1 + len(flags)] = flags
    totals = padded.cumsum()
    return totals[2 * reach + 1 :] - totals[: len(flags)]


@lru_cache
def _digits(inventory: Inventory) -> NDArray[np.int32]:
    return np.array([*map(int, inventory.digits_of(inventory.words))], np.int32)
