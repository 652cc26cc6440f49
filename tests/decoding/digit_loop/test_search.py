"""The search against an enumeration of every segmentation."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from exemplar_asr.decoding.digit_loop.automaton import NO_NODE, START, automaton_of
from exemplar_asr.decoding.digit_loop.reading import read
from exemplar_asr.decoding.digit_loop.trellis import Trellis
from exemplar_asr.decoding.digit_loop.viterbi import best_path
from exemplar_asr.patterns.pattern import Pattern
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.vocabulary.inventory import DIGIT_OF, Inventory

INVENTORY = Inventory(("zero", "one", "five", "eight", "nine", "oh"))
# Long steps make a word as short as four frames, so that few frames hold several words.
SETTINGS = DecoderSettings(
    insertion_penalty=1.5, step_costs=(0.2, 0, 0.1, 0.3, 0.4, 0.7), other_bias=0.5, string_penalty=4
)
FRAMES = 17
PATTERNS = [(None, None), (1, None), (3, None), ("2-4", None), (3, "luhn"), (None, "luhn")]


def random_scores(seed):
    scores = np.random.default_rng(seed).normal(0, 2, (FRAMES, INVENTORY.size))
    scores[:, INVENTORY.silence :] += seed % 3 - 1
    return scores.astype(np.float32)


@cache
def enumerate_strings(seed):
    """Every digit string's best score and spans, with background scored as it stands."""
    scores = random_scores(seed).astype(float)
    background = (scores[:, INVENTORY.silence :] + [0, 0, SETTINGS.other_bias]).max(axis=1)

    @cache
    def inside(word, frame, state, end):
        here = scores[frame, 16 * word + state]
        if frame == end - 1:
            return here if state == 15 else -np.inf
        steps = enumerate(SETTINGS.step_costs[: 16 - state])
        return here + max(inside(word, frame + 1, state + k, end) - cost for k, cost in steps)

    @cache
    def after(start):
        if start == FRAMES:
            return {"": (0.0, ())}
        best = {d: (score + background[start], s) for d, (score, s) in after(start + 1).items()}
        for word, end in product(range(len(INVENTORY.words)), range(start + 4, FRAMES + 1)):
            gain = inside(word, start, 0, end) - SETTINGS.insertion_penalty
            for rest, (score, spans) in after(end).items():
                digits = DIGIT_OF[INVENTORY.words[word]] + rest
                if gain + score > best.get(digits, (-np.inf,))[0]:
                    best[digits] = (gain + score, ((word, start, end), *spans))
        return best

    strings = {d: (score - background.sum(), spans) for d, (score, spans) in after(0).items()}
    return strings | {"": (SETTINGS.string_penalty, ())}


def ranked(seed, pattern):
    strings = enumerate_strings(seed)
    fitting = [digits for digits in strings if pattern is None or pattern.fits(digits)]
    return sorted(fitting, key=lambda digits: -strings[digits][0])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("digits", "check"), PATTERNS)
def test_best_string_times_and_rivals_are_exact(seed, digits, check):
    pattern = Pattern.parse(digits, check)
    strings, (best, *others) = enumerate_strings(seed), ranked(seed, pattern)
    trellis = Trellis.of(random_scores(seed), INVENTORY, SETTINGS)

    if best:
        path = best_path(trellis, automaton_of(pattern))
        assert (path.digits, tuple(path.spans)) == (best, strings[best][1])
        assert path.score == pytest.approx(strings[best][0], abs=1e-3)
        assert sum(path.word_gains) == pytest.approx(path.score, abs=1e-3)

    if strings[best][0] < strings[""][0]:
        best, others = "", [best, *others]
    reading = read(trellis, pattern)
    assert [reading.digits, *(alternative for alternative, _ in reading.alternatives)] == [
        best,
        *others[:3],
    ]
    margins = [strings[alternative][0] - strings[best][0] for alternative in others[:3]]
    assert [gap for _, gap in reading.alternatives] == pytest.approx(margins, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_each_words_gap_is_that_of_the_best_string_to_differ_there(seed):
    strings, (best, *others) = enumerate_strings(seed), ranked(seed, None)
    reading = read(Trellis.of(random_scores(seed), INVENTORY, SETTINGS))
    for place in range(len(best)):
        alternative = next(
            digits
            for digits in others
            if digits.endswith(best[place + 1 :]) and not digits.endswith(best[place:])
        )
        gap = strings[alternative][0] - strings[best][0]
        assert reading.margins[place].max() == pytest.approx(gap, abs=1e-3)


def test_a_pattern_too_long_for_the_frames_gives_nothing():
    trellis = Trellis.of(random_scores(0), INVENTORY, SETTINGS)
    reading = read(trellis, Pattern.parse(5, None))
    assert (reading.digits, reading.alternatives) == ("", [])


def test_ties_everywhere_still_give_a_valid_path_and_distinct_rivals():
    settings = DecoderSettings(insertion_penalty=0, step_costs=(0, 0, 0, 0))
    trellis = Trellis.of(np.zeros((200, Inventory().size), np.float32), Inventory(), settings)
    pattern = Pattern.parse(16, "luhn")
    reading = read(trellis, pattern)
    strings = {reading.digits, *(alternative for alternative, _ in reading.alternatives)}
    assert len(strings) == 4
    assert all(map(pattern.fits, strings))
    assert all(a.start < a.end <= b.start for a, b in pairwise(reading.spans))


@pytest.mark.parametrize(("digits", "check"), [*PATTERNS[1:], ("2-3", "luhn")])
def test_the_grammar_accepts_just_what_fits(digits, check):
    pattern = Pattern.parse(digits, check)
    automaton = automaton_of(pattern)
    random = np.random.default_rng(0)
    for length in random.integers(0, 8, 1500):
        string = "".join(map(str, random.integers(0, 10, length)))
        node = START
        for digit in reversed(string):
            node = node if node == NO_NODE else automaton.arcs[node, int(digit)]
        assert (node != NO_NODE and automaton.accepting[node]) == pattern.fits(string)
