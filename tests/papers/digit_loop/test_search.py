"""The search against an enumeration of every segmentation."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.vocabulary.inventory import Inventory, digits_of
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.papers.digit_loop.decoder import LoopDecoder
from exemplar_asr.papers.digit_loop.reading import read
from exemplar_asr.papers.digit_loop.trellis import Trellis

INVENTORY = Inventory()
# Long steps make a word as short as four frames, so that few frames hold several words.
SETTINGS = DecoderSettings(
    insertion_penalty=1.5, step_costs=(0.2, 0, 0.1, 0.3, 0.4, 0.7), other_bias=0.5, string_penalty=4
)
FRAMES = 15
PATTERNS = [(1, None), (3, None), ("2-3", None), (3, "luhn"), (None, "luhn")]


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
                digits = digits_of([INVENTORY.words[word]]) + rest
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
def test_best_string_times_and_alternatives_are_exact(seed):
    strings, (best, *others) = enumerate_strings(seed), ranked(seed, None)
    reading = read(Trellis.of(random_scores(seed), INVENTORY, SETTINGS))
    assert (reading.digits, tuple(reading.spans)) == (best, strings[best][1])
    assert [alternative for alternative, _ in reading.alternatives] == others[:3]
    margins = [strings[alternative][0] - strings[best][0] for alternative in others[:3]]
    assert [gap for _, gap in reading.alternatives] == pytest.approx(margins, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("digits", "check"), PATTERNS)
def test_the_best_strings_that_fit_are_exact(seed, digits, check):
    pattern = Pattern.parse(digits, check)
    search = LoopDecoder(INVENTORY, SETTINGS, 50).search(Frames.of(random_scores(seed)))
    assert [found for found, _ in search.strings(4, pattern, 1e-30)] == ranked(seed, pattern)[:4]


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
    search = LoopDecoder(INVENTORY, SETTINGS, 50).search(Frames.of(random_scores(0)))
    assert search.strings(4, Pattern.parse(5, None), 1e-30) == []


def test_ties_everywhere_still_give_a_valid_path_and_distinct_alternatives():
    settings = DecoderSettings(insertion_penalty=0, step_costs=(0, 0, 0, 0))
    reading = read(Trellis.of(np.zeros((200, INVENTORY.size), np.float32), INVENTORY, settings))
    assert len({reading.digits, *(alternative for alternative, _ in reading.alternatives)}) == 4
    assert all(a.start < a.end <= b.start for a, b in pairwise(reading.spans))
