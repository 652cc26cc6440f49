from itertools import groupby, product

import numpy as np
import pytest

from exemplar_asr.second_pass import ctc
from exemplar_asr.second_pass.tokens import BLANK, LETTERS, letters_of

SENTENCES = [(), ("a",), ("aa",), ("a", "b"), ("ab",), ("abab", "a")]


@pytest.mark.parametrize("seed", range(3))
def test_the_score_is_that_of_the_best_path_by_brute_force(seed):
    logs = np.log(np.random.default_rng(seed).dirichlet(np.ones(len(LETTERS)), 6), dtype="f4")
    best = {}
    for path in product({BLANK, *letters_of(("ab",))}, repeat=len(logs)):
        spelt = tuple(letter for letter, _ in groupby(path) if letter != BLANK)
        best[spelt] = max(best.get(spelt, -np.inf), logs[np.arange(len(logs)), path].sum())
    expected = [best.get(tuple(letters_of(each)), -np.inf) for each in SENTENCES]
    assert [each.score for each in ctc.align(logs, SENTENCES)] == pytest.approx(expected, abs=1e-4)
    assert expected[-1] == -np.inf


def test_each_word_spans_its_letters():
    logs, letters = np.full((30, len(LETTERS)), -9, "f4"), letters_of(("oh", "two"))
    logs[:, BLANK] = -1
    logs[[3, 5, 12, 20, 21, 24, 27], letters] = 0
    assert ctc.greedy(logs) == ("oh", "two")
    assert ctc.align(logs, [("oh", "two")])[0].spans == [(3, 6), (20, 25)]
