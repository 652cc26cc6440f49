"""What the search found, before any of it is turned into a probability."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.digit_loop.automaton import automaton_of
from exemplar_asr.decoding.digit_loop.nbest import STOP, find_nbest
from exemplar_asr.decoding.digit_loop.trellis import Trellis
from exemplar_asr.decoding.digit_loop.viterbi import WordSpan, answer
from exemplar_asr.decoding.patterns import Pattern
from exemplar_asr.decoding.pieces import best_swaps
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
    `pattern_margins` is the same among the strings of the pattern, where there is one.
    """

    digits: str
    spans: list[WordSpan]
    alternatives: list[tuple[str, float]]
    margins: Floats
    pattern_margins: Floats | None
    word_gains: Floats
    word_talk: Floats
    surroundings: Surroundings


def read(trellis: Trellis, pattern: Pattern | None = None) -> SearchResult:
    """The best string that fits, or the empty one if that scores better."""
    automaton = automaton_of(None)
    path = free = answer(trellis, automaton)
    if pattern is not None:
        automaton = automaton_of(pattern)
        path = answer(trellis, automaton)

    alternatives = find_nbest(trellis, automaton, path, free, ALTERNATIVES)
    noisiness, talk, *shares = trellis.conditions
    return SearchResult(
        digits=path.digits,
        spans=path.spans,
        alternatives=[(digits, score - path.score) for digits, score in alternatives.strings],
        margins=_margins(alternatives.free_choices, path.digits),
        pattern_margins=_margins(alternatives.choices, path.digits)
        if pattern and path.digits
        else None,
        word_gains=np.array(path.word_gains, np.float32),
        word_talk=talk[[span.start for span in path.spans]],
        surroundings=Surroundings(noisiness, float(talk.max(initial=0)), *shares),
    )


def join(readings: Sequence[SearchResult]) -> SearchResult:
    """The reading of a recording from those of its pieces, each made without a pattern."""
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
        pattern_margins=None,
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
