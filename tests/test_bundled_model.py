"""What the bundled model must do: stream, and get real dev speech right."""

import numpy as np
import pytest

import exemplar_asr
from exemplar_asr import Recognizer
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.model import Model
from exemplar_asr.model.archive import read_archive
from exemplar_asr.model.second_pass_file import BUNDLED_SECOND_PASS
from exemplar_asr.pipeline.scoring import FrameScorer
from tests.sounds import RATE, sound


@pytest.fixture(scope="module")
def model():
    return Model.load()


def test_its_files_are_small(model):
    assert model.path.stat().st_size < 10_000_000
    assert BUNDLED_SECOND_PASS.stat().st_size < 60_000_000


def test_no_score_depends_on_audio_over_three_tenths_of_a_second_later(model):
    pin = sound("4071")
    changed = np.r_[pin[:RATE], 50 * pin[RATE:][::-1]]
    same = np.isclose(model.scores(pin), model.scores(changed), atol=1e-3).all(axis=1)
    assert 0.7 <= same.argmin() / model.frame_rate < 1


@pytest.mark.parametrize("blocks", [3, 200])
def test_blocks_give_the_scores_of_the_whole(model, blocks):
    pin, scorer = sound("4071"), FrameScorer(model)
    parts = [scorer.push(part).scores for part in np.array_split(pin, blocks)]
    parts.append(scorer.push(pin[:0], last=True).scores)
    np.testing.assert_allclose(np.vstack(parts), model.scores(pin), atol=0.05)


def test_most_real_answers_are_wholly_right(shared):
    assert exemplar_asr.score(shared / "corpus" / "numbers-dev.jsonl")["string_accuracy"] >= 0.93


def test_most_talk_gives_no_digits(shared, model):
    talk = read_corpus(shared / "corpus" / "talk-dev.jsonl", any_word=True)
    talk = [each for each in talk if not each.words][::3]
    heard = [Recognizer(model).transcribe(load_samples(each), RATE).digits for each in talk]
    assert heard.count("") >= 0.9 * len(talk) > 50


def test_the_networks_head_is_stored_once(model):
    header, _ = read_archive(model.path)
    network, scorer = header["transforms"][0]["arrays"], header["scorer"]["arrays"]
    assert network["head_weights"] == scorer["head_weights"]
