"""The kernels of the search "wordings", against a list of every path."""

from collections import defaultdict

import numpy as np
import pytest

from exemplar_asr.answers.vocabulary.grammar import END, Costs, number_grammar
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.decoding.forward_backward import occupancies
from exemplar_asr.decoding.graph import Graph, log_likelihoods
from exemplar_asr.decoding.prefixes import STOP, PrefixSearch
from exemplar_asr.decoding.viterbi import best_path

STEPS = np.array([0.7, 0.6, 0.4, 0.3])


class ShortWords:
    """The English vocabulary with words of one to three states, so that paths can be listed."""

    def __init__(self):
        english = english_numbers()
        self.size, self.silence, self.noise, self.other = 105, 102, 103, 104
        self.chains = [tuple(range(3 * i, 3 * i + 1 + i % 3)) for i in range(34)]
        kept = ("zero", "two", "five", "thirteen", "twenty", "hundred", "thousand", "double", "and")
        self.kept = {english.index[word] for word in kept}
        whole = number_grammar(english, Costs(0.3, 0.5, 0.2), frame_rate=5)
        self.grammar = type(whole)(
            tuple(a for a in whole.arcs if a.word < 0 or a.word in self.kept)
        )


WORDS = ShortWords()


def every_path(grammar, logs):
    """Each path's probability, digits, words with their frames, and columns."""

    def from_node(node, weight, digits, words, columns):
        t = len(columns)
        for arc in (arc for arcs in grammar.leaving[node].values() for arc in arcs):
            onward = weight * np.exp(-arc.cost), digits + arc.digits
            if arc.word == END:
                if t == len(logs):
                    yield *onward, words, columns
            elif t < len(logs) and arc.word < 0:
                yield from from_node(arc.target, *onward, words, [*columns, arc.word])
            elif t < len(logs):
                yield from in_word(arc, t, 0, *onward, words, columns)

    def in_word(arc, start, place, weight, digits, words, columns):
        chain = WORDS.chains[arc.word]
        columns = [*columns, chain[place]]
        if place == len(chain) - 1:
            said = [*words, (arc.word, start, len(columns))]
            yield from from_node(arc.target, weight, digits, said, columns)
        for step in range(len(chain) - place if len(columns) < len(logs) else 0):
            yield from in_word(
                arc, start, place + step, weight * STEPS[step], digits, words, columns
            )

    for weight, digits, words, columns in from_node(0, 1.0, "", [], []):
        yield weight * np.exp(logs[range(len(logs)), columns].sum()), digits, words, columns


@pytest.fixture(scope="module", params=[0, 1, 2])
def case(request):
    scores = np.random.default_rng(request.param).normal(0, 1.5, (5, 105)).astype(np.float32)
    logs = log_likelihoods(scores, WORDS, 1.0)
    return Graph.of(WORDS.grammar, WORDS, STEPS), logs, list(every_path(WORDS.grammar, logs))


def shares_of(paths, logs):
    shares = np.zeros(logs.shape)
    for weight, _, _, columns in paths:
        shares[range(len(logs)), columns] += weight
    return shares / shares[0].sum(), np.log(shares[0].sum())


def test_forward_backward_sums_every_path(case):
    graph, logs, paths = case
    for found, expected in zip(
        occupancies(graph.layout, logs), shares_of(paths, logs), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_transcript_s_graph_sums_its_own_paths_within_their_windows(case):
    _, logs, paths = case
    said, limits = [21, 5], np.array([(0, 3), (2, 4)], np.int32)  # twenty five
    grammar, before = WORDS.grammar.constrain_to_words(said)
    layout = Graph.of(grammar, WORDS, STEPS).layout
    own = [
        path
        for path in paths
        if [word for word, _, _ in path[2]] == said
        and all(a <= s and e <= b for (_, s, e), (a, b) in zip(path[2], limits, strict=True))
    ]
    found = occupancies(layout, logs, limits[np.array(before)[layout.copies[:, 2]] - 1])
    for ours, expected in zip(found, shares_of(own, logs), strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_a_transcript_that_does_not_fit_has_no_path(case):
    graph = Graph.of(WORDS.grammar.constrain_to_words([2] * 6)[0], WORDS, STEPS)
    shares, log_total = occupancies(graph.layout, case[1])
    assert (log_total, shares.any()) == (-np.inf, False)
    assert best_path(graph, case[1]) == ([], -np.inf)


@pytest.mark.parametrize("meaning", [None, "25", "200", ""])
def test_viterbi_finds_the_best_path(case, meaning):
    graph, logs, paths = case
    if meaning is not None:
        graph = Graph.of(WORDS.grammar.constrain_to_digits(meaning), WORDS, STEPS)
    weight, digits, words, _ = max(path for path in paths if meaning in (None, path[1]))
    found = best_path(graph, logs)
    assert found.score == pytest.approx(np.log(weight), abs=1e-4)
    assert found.digits == digits
    assert [(word.arc.word, word.start, word.end) for word in found.words] == words


def test_strings_come_in_order_with_the_sum_over_their_wordings(case):
    graph, logs, paths = case
    totals, whole = defaultdict(float), sum(path[0] for path in paths)
    for weight, digits, _, _ in paths:
        totals[digits] += weight / whole
    expected = sorted(totals.items(), key=lambda item: -item[1])
    search = PrefixSearch(graph, logs)
    found = list(search.strings(least=1e-5, breadth=10**6))
    assert len(found) == sum(chance >= 1e-5 for _, chance in expected) > 50
    assert [chance for _, chance in found] == pytest.approx(
        [c for _, c in expected[: len(found)]], rel=1e-4
    )
    for digits, chance in found:
        assert chance == pytest.approx(totals[digits], rel=1e-4)
    begun = sum(chance for digits, chance in totals.items() if digits.startswith("20"))
    assert search.continuations("2")[0] == pytest.approx(begun, rel=1e-4)
    assert search.continuations("77")[STOP] == 0
