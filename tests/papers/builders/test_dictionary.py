"""Sampling a dictionary, from made-up audio whose samples spell out where they came from."""

from pathlib import Path

import numpy as np
import pytest

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.building.conditions import Training
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.papers.builders.dictionary import (
    DictionarySpec,
    noise_exemplars,
    speech_exemplars,
)
from exemplar_asr.papers.builders.fusion import evolve
from exemplar_asr.training.data import Clip, Silent, TrainingData

INVENTORY = Inventory()


def audio(states, source):
    """Each frame's first sample is its state, its second its source, and the rest are random."""
    frames = np.random.default_rng(source).normal(0, 100, (len(states), 80))
    frames[:, 0], frames[:, 1] = states, source
    return frames.astype(np.float32).ravel()


def material_of(clips, noises):
    return TrainingData(
        inventory=INVENTORY,
        speech=clips,
        noises=noises,
        other=(),
        dev=(),
        other_dev=(),
        front_end=None,
        features=lambda samples: samples.reshape(-1, 80),
        frame_rate=100,
        seed=0,
        progress=Silent(),
        checkpoints=Path(),
    )


@pytest.fixture
def data():
    clips = []
    for speaker, gender in enumerate("fmmm"):
        states = np.repeat(np.arange(INVENTORY.size), 6)
        said = Utterance(str(speaker), Path(), fields={"gender": gender})
        clips.append(Clip(said, audio(states, speaker), states))
    return material_of(clips, {"short": audio([0] * 100, 8), "long": audio([0] * 4000, 9)})


def test_every_state_gets_its_share_from_each_gender(data):
    rows, labels, _ = speech_exemplars(data, 6, window=3)
    assert np.bincount(labels[:, 1]).tolist() == [6] * INVENTORY.size
    assert (rows[:, ::80] == labels).all()
    assert (np.sort(rows[:, 1].reshape(-1, 6)) == [0, 0, 0, 1, 2, 3]).all()


def test_many_speakers_of_single_digits_do_not_crowd_out_one_of_strings():
    def clip(speaker, words):
        spans = np.array([(0, 20 * n, 20 * n + 20) for n in range(words)])
        states = np.zeros(20 * words, int)
        said = Utterance(str(speaker), Path(), fields={"speaker": str(speaker)})
        return Clip(said, audio(states, speaker), states, spans)

    clips = [clip(0, 3), *(clip(speaker, 1) for speaker in range(1, 40))]
    rows = speech_exemplars(material_of(clips, {}), 20).rows
    assert np.count_nonzero(rows[:, 1] == 0) == 15


@pytest.mark.parametrize(("copies", "most", "expected"), [(1, 9, 2), (120, 9, 4), (120, 3, 3)])
def test_a_dictionary_grows_with_the_hours_of_speech(copies, most, expected):
    minute = np.zeros(6000, int)
    clips = [Clip(Utterance("a", Path()), audio(minute, 0), minute)] * copies
    spec = DictionarySpec(exemplars_per_state=2, most_per_state=most, noise_exemplars=0)
    assert len(spec.sample(material_of(clips, {})).rows) == expected


def test_a_long_noise_gives_no_more_than_a_short_one(data):
    assert np.unique(noise_exemplars(data, 60)[:, 1], return_counts=True)[1].tolist() == [
        30,
        30,
    ]


def test_a_recording_listed_twice_gives_no_exemplar_twice(data):
    twice = material_of([data.speech[0]] * 2, data.noises)
    rows, labels, _ = DictionarySpec(exemplars_per_state=12, noise_exemplars=10).sample(twice)
    assert len(np.unique(rows, axis=0)) == len(rows)
    assert np.bincount(labels[:, 0]).tolist() == [6] * INVENTORY.size + [10]


def test_multi_condition_training_has_each_condition_with_its_labels_in_place(data):
    clip = data.speech[0]
    training = Training("multi", snrs_db=(20, 0), copies=3)
    clips = training.apply([clip], data.noises, INVENTORY, 0)
    assert clips[0] is clip
    for noisy, snr_db in zip(clips[1:], (20, 0), strict=True):
        assert (noisy.states[25:-25] == clip.states).all()
        assert noisy.states[:25].min() >= INVENTORY.silence
        share = np.corrcoef(noisy.samples[2000:-2000], clip.samples)[0, 1] ** 2
        assert 10 * np.log10(share / (1 - share)) == pytest.approx(snr_db, abs=1)


def test_the_genetic_algorithm_finds_the_bottom_of_a_bowl():
    bottom = np.array([0.2, -0.1, 0.05])
    best = evolve(
        lambda genome: np.square(genome - bottom).sum(),
        np.zeros(3),
        np.full(3, 0.1),
        population=24,
        generations=30,
        rng=np.random.default_rng(0),
        progress=Silent(),
    )
    np.testing.assert_allclose(best, bottom, atol=0.01)
