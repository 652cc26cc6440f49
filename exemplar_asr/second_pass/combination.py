"""How the scores of the two passes make one, and how that becomes a confidence."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from exemplar_asr.decoding.confidence import Reals

CUES = 6
# The CTC head's and the first pass's scores are compressed beyond this many nats below their best.
# Where they put the right answer further down, they have failed, and the gap's size means little.
_KNEE_NATS = 4.0
_LEAST_LOG = -40.0
_MOST_SETTING = 100


class Scores(NamedTuple):
    """One sentence's log-probabilities: by the decoder, by the CTC head and by the first pass.

    `first` is None if the sentence has words that the first pass cannot judge. `miscount` is how
    many repeated digits too many or too few it has for the first pass, after the first such digit.
    """

    decoder: float
    ctc: float
    first: float | None
    miscount: float = 0.0


@dataclass(frozen=True)
class Combination:
    """docs/second-pass.md describes each field. The margins are as in `DecoderSettings`."""

    decoder_weight: float = 0.8
    ctc_weight: float = 0.15
    first_weight: float = 0.5
    unjudged_cost: float = 1.0
    miscount_cost: float = 2.0
    kind_margin: float = 3.0
    phrase_margin: float = 3.0
    pattern_margin: float = 2.0
    list_margin: float = 8.0
    doubt_weight: float = 2.0
    most_doubt: float = 2.0
    # Of the cues of confidence: for digits, for digits that fit a pattern or a list, for the other
    # kinds, and for no answer. With none, the confidence is the squashed posterior.
    digits_weights: tuple[float, ...] = ()
    fitted_weights: tuple[float, ...] = ()
    kinds_weights: tuple[float, ...] = ()
    empty_weights: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for value in astuple(self):
            if isinstance(value, tuple) and len(value) not in (0, CUES):
                raise ValueError(f"a calibration has a weight for each of {CUES} cues")
            if not isinstance(value, tuple) and not 0 <= value <= _MOST_SETTING:
                raise ValueError(f"no weight or margin can be negative, or over {_MOST_SETTING}")
        if self.decoder_weight <= 0:
            raise ValueError("decoder_weight must be above 0")

    def log_posteriors(self, scores: list[Scores]) -> Reals:
        """Among the sentences of one stretch of audio."""
        judged = [each.first for each in scores if each.first is not None]
        unjudged = max(judged, default=0.0) - self.unjudged_cost
        table = np.array([(d, c, unjudged if f is None else f) for d, c, f, _ in scores])
        table[:, 1:] = np.maximum(table[:, 1:], -1e4)
        below = np.maximum(table - table.max(axis=0), 2 * _LEAST_LOG)
        below[:, 1:] = _KNEE_NATS * np.arcsinh(below[:, 1:] / _KNEE_NATS)
        totals = below @ (self.decoder_weight, self.ctc_weight, self.first_weight)
        totals -= self.miscount_cost * np.array([each.miscount for each in scores])
        return np.asarray(totals - np.logaddexp.reduce(totals))


def miscount(values: Iterable[str], digits: str) -> int:
    """Of the nearest of a finalist's readings, if they differ from `digits` only in their runs.

    Where the digits differ too, it is as likely that the first pass lost some.
    """
    alike = (each for each in values if _without_repeats(each) == _without_repeats(digits))
    return max(min((abs(len(each) - len(digits)) for each in alike), default=0) - 1, 0)


def _without_repeats(digits: str) -> list[str]:
    return [digit for digit, _ in groupby(digits)]


def safe_log(probability: float) -> float:
    return max(math.log(probability), _LEAST_LOG) if probability > 0 else _LEAST_LOG
