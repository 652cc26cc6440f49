"""Forced alignment with the CTC head: each sentence's score, and its words' frames."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.second_pass.search import Sentence
from exemplar_asr.second_pass.tokens import BLANK, LETTERS, letters_of


class Aligned(NamedTuple):
    """`spans` has each word's first frame and the one after its last letter."""

    score: float
    spans: list[tuple[int, int]]


def greedy(log_posteriors: Floats) -> Sentence:
    """Each frame's best letter. It is often misspelt, but says whether anything was said."""
    letters = (letter for letter, _ in groupby(log_posteriors.argmax(axis=1).tolist()))
    return tuple("".join(LETTERS[letter] for letter in letters if letter != BLANK).split())


def align(log_posteriors: Floats, sentences: Sequence[Sentence]) -> list[Aligned]:
    """Viterbi for all the sentences at once. One with too many letters has the score -inf."""
    spelt = [letters_of(sentence) for sentence in sentences]
    # A row has a blank before each letter and after the last, and is padded with blanks.
    labels = np.full((len(spelt), 2 * max(map(len, spelt)) + 1), BLANK)
    for row, letters in zip(labels, spelt, strict=True):
        row[1 : 2 * len(letters) : 2] = letters
    may_skip = (labels != BLANK) & (labels != np.roll(labels, 2, axis=1))
    skip_costs = np.where(may_skip, 0, -np.inf).astype(np.float32)

    # Two dead columns in front stand for what lies before the first state.
    scores = np.full((len(log_posteriors) + 1, len(spelt), labels.shape[1] + 2), -np.inf, "f4")
    scores[0, :, 2] = 0
    skip_costs[:, :2] = -np.inf
    for before, now, emissions in zip(scores, scores[1:], log_posteriors[:, labels], strict=False):
        best = np.maximum(before[:, 2:], before[:, 1:-1])
        np.add(np.maximum(best, before[:, :-2] + skip_costs, out=best), emissions, out=now[:, 2:])
    return [
        _traced(scores[:, row], may_skip[row].tolist(), sentence)
        for row, sentence in enumerate(sentences)
    ]


def _traced(scores: Floats, may_skip: list[bool], sentence: Sentence) -> Aligned:
    frames, count = len(scores) - 1, sum(len(word) + 1 for word in sentence)
    state = 2 * count - int(count > 0 and scores[-1, 2 * count + 1] > scores[-1, 2 * count + 2])
    total = float(scores[-1, state + 2])
    if total == -np.inf:
        edges = np.linspace(0, frames, len(sentence) + 1).astype(int).tolist()
        return Aligned(total, list(pairwise(edges)))
    states = np.empty(frames, np.int64)
    for frame in range(frames - 1, -1, -1):
        states[frame] = state
        skip, step, stay = scores[frame, state : state + 3].tolist()
        if may_skip[state] and skip > max(step, stay):
            state -= 2
        elif step > stay:
            state -= 1
    firsts = 1 + 2 * np.cumsum([0, *(len(word) + 1 for word in sentence)])
    starts, ends = np.searchsorted(states, firsts[:-1]), np.searchsorted(states, firsts[1:] - 3)
    return Aligned(total, list(zip(starts.tolist(), ends.tolist(), strict=True)))
