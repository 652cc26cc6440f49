"""The aligner, on made-up words (a rising or falling tone each) whose times are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from exemplar_asr.answers.vocabulary.inventory import Entry, Inventory
from exemplar_asr.building.aligner import GmmAlignment
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.training.data import Clip, Silent

SWEEPS_HZ = {"one": (300, 900), "two": (1800, 1100), "three": (2200, 3200)}


class FewWords(Inventory):
    def __post_init__(self):
        """Not every digit is needed here."""


INVENTORY = FewWords(tuple(Entry(word, value) for value, word in enumerate(SWEEPS_HZ)))
PAUSE = len(SWEEPS_HZ)


def speak(words, rng, margin=20):
    """A clip, and each frame's word by number."""
    parts, truth = [np.zeros(80 * margin)], [PAUSE] * margin
    for word in words:
        frames, pause = rng.integers(12, 40), rng.choice([0, 0, 15]) if margin else 0
        sweep = np.sin(2 * np.pi * np.cumsum(np.linspace(*SWEEPS_HZ[word], 80 * frames)) / 8000)
        parts += [0.3 * sweep, np.zeros(80 * pause)]
        truth += [INVENTORY.words.index(word)] * frames + [PAUSE] * pause
    samples = np.concatenate([*parts, parts[0]])
    samples += rng.normal(0, 5e-4, len(samples))
    said = Utterance("clip", Path(), tuple(map(str, words)))
    return Clip(said, samples.astype(np.float32)), np.array(truth + [PAUSE] * margin)


@pytest.fixture(scope="module")
def aligned():
    rng = np.random.default_rng(0)
    spoken = [speak(rng.permutation(INVENTORY.words)[: 1 + i % 3], rng) for i in range(40)]
    spoken.append(speak(["two"], rng, margin=0))
    clips = [clip for clip, _ in spoken]
    said = Utterance("odd", Path(), ("one",))
    clips.append(replace(speak(["three", "two"], rng)[0], utterance=said))
    clips.append(Clip(said, clips[0].samples[:400]))
    alignment = GmmAlignment(rounds=5, components=1, max_mismatch=100)
    return alignment.align(clips, INVENTORY, 0, Silent()), [truth for _, truth in spoken]


def test_words_and_pauses_are_found_from_a_flat_start(aligned):
    clips, truths = aligned
    words = np.concatenate([clip.states // 16 for clip in clips[:40]])
    assert np.mean(words == np.concatenate(truths[:40])) > 0.9


def test_a_trimmed_clip_needs_no_silence(aligned):
    assert (aligned[0][40].states // 16 == 1).all()


def test_a_mislabelled_clip_and_one_too_short_are_left_unaligned(aligned):
    assert [index for index, clip in enumerate(aligned[0]) if clip.states is None] == [41, 42]
