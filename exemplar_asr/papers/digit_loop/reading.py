"""What the search found, before any of it is turned into a probability."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.pieces import best_swaps
from exemplar_asr.papers.digit_loop.automaton import ANY_STRING, START
from exemplar_asr.papers.digit_loop.nbest import STOP, NBest
from exemplar_asr.papers.digit_loop.trellis import Trellis
from exemplar_asr.papers.digit_loop.viterbi import LoopPath, WordSpan, answer
from exemplar_asr.transcript import ALTERNATIVES


class Surroundings(NamedTuple):
    """A trellis's `Conditions` in a number each: `talk` is the most anywhere."""

    noisiness: float
    talk: float
    digit_share: float
    noise_share: float


@dataclass(frozen=True)
class SearchResult:
    """A digit string and its evidence. A margin is an alternative's score minus the string's.

    `margins` has a row of eleven for each word, for the strings that differ first at that word,
    counting from the end; then rows for the strings that go on before the first word.
    """

    digits: str
    spans: list[WordSpan]
    alternatives: list[tuple[str, float]]
    margins: Floats
    word_gains: Floats
    word_talk: Floats
    surroundings: Surroundings


def read(trellis: Trellis) -> SearchResult:
    """The best string, which is the empty one if that scores best."""
    path = answer(trellis, ANY_STRING)
    return read_path(trellis, path, NBest(trellis, path.forward[START]))


def read_path(trellis: Trellis, path: LoopPath, nbest: NBest) -> SearchResult:
    others = islice((each for each in nbest.strings() if each[0] != path.digits), ALTERNATIVES)
    # Rounding can reorder near ties.
    alternatives = sorted(others, key=lambda string: -string[1])
    suffixes = [path.digits[start:] for start in range(len(path.digits), -1, -1)]
    choices = np.array([nbest.choices(suffix) for suffix in suffixes], np.float32)
    noisiness, talk, *shares = trellis.conditions
    return SearchResult(
        digits=path.digits,
        spans=path.spans,
        alternatives=[(digits, score - path.score) for digits, score in alternatives],
        margins=_margins(choices, path.digits),
        word_gains=np.array(path.word_gains, np.float32),
        word_talk=talk[[span.start for span in path.spans]],
        surroundings=Surroundings(noisiness, float(talk.max(initial=0)), *shares),
    )


def join(readings: Sequence[SearchResult]) -> SearchResult:
    """The reading of a recording from those of its pieces."""
    if len(readings) == 1:
        return readings[0]
    digits = "".join(reading.digits for reading in readings)
    word_rows = [reading.margins[: len(reading.spans)] for reading in readings]
    stop_rows = [reading.margins[len(reading.spans) :] for reading in readings]
    # Where there are words, it is their surroundings that matter.
    weights = [len(reading.spans) + 1e-3 for reading in readings]
    surroundings = np.average([reading.surroundings for reading in readings], 0, weights)
    return SearchResult(
        digits=digits,
        spans=[span for reading in readings for span in reading.spans],
        alternatives=best_swaps(
            [each.digits for each in readings], [each.alternatives for each in readings]
        ),
        margins=np.concatenate(word_rows + stop_rows),
        word_gains=np.concatenate([reading.word_gains for reading in readings]),
        word_talk=np.concatenate([reading.word_talk for reading in readings]),
        surroundings=Surroundings(*surroundings.tolist()),
    )


def _margins(choices: Floats, digits: str) -> Floats:
    rows = np.arange(len(choices))
    taken = [*map(int, reversed(digits)), STOP]
    margins = choices - choices[rows, taken][:, None]
    margins[rows, taken] = -np.inf
    # The words in the order spoken, then the row for stopping.
    return margins[len(digits) - 1 - rows]
