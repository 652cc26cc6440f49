from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from exemplar_asr import Recognizer
from exemplar_asr.answers.vocabulary.inventory import ENGLISH_DIGITS
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.model import Model
from exemplar_asr.pipeline.scoring import CONTEXT_SECONDS, WHOLE_SECONDS, FrameScorer, score_blocks
from tests.sounds import sound


def not_causal(score, frame_rate):
    def scores(samples):
        return np.tile(score(samples)[:, None], ENGLISH_DIGITS.size)

    return SimpleNamespace(
        is_causal=False, frame_rate=frame_rate, inventory=ENGLISH_DIGITS, scores=scores
    )


@pytest.mark.parametrize("frame_rate", [50, 62.5, 400])
@pytest.mark.parametrize("blocks", [1, 7, 500])
def test_pieces_join_up_to_the_scores_of_the_whole(frame_rate, blocks):
    hop = round(SAMPLE_RATE / frame_rate)
    samples = np.random.default_rng(0).normal(size=50 * SAMPLE_RATE + 33).astype(np.float32)

    def smoothed(piece):
        frames = piece[: len(piece) // hop * hop].reshape(-1, hop).sum(axis=1, dtype=float)
        return np.convolve(frames, np.ones(int(CONTEXT_SECONDS * frame_rate) | 1), "same")

    def score(piece):
        assert len(piece) <= WHOLE_SECONDS * SAMPLE_RATE
        return smoothed(piece)

    parts = score_blocks(not_causal(score, frame_rate), np.array_split(samples, blocks))
    frames = Frames.joined(list(parts))
    np.testing.assert_allclose(frames.scores[:, 0], smoothed(samples), atol=1e-4)
    assert len(frames.levels) == len(frames.scores)


def test_the_cut_falls_in_the_pause():
    samples = np.random.default_rng(0).normal(size=15 * SAMPLE_RATE).astype(np.float32)
    samples[7 * SAMPLE_RATE : int(7.4 * SAMPLE_RATE)] *= 0.1
    first = FrameScorer(not_causal(lambda piece: piece[::80], 100)).push(samples)
    assert 700 < len(first) < 740


def test_a_model_that_is_not_causal_rejects_an_echo_too():
    model = Model.load()
    whole = replace(model, second_pass=None)
    vars(whole)["is_causal"] = False
    call = sound(sound("0925") / 12, 0.4, "4071")
    deaf = replace(whole, decoder=replace(model.decoder, echo_margin_db=0), second_pass=None)
    assert Recognizer(deaf).transcribe(call, SAMPLE_RATE).digits == "09254071"
    assert Recognizer(whole).transcribe(call, SAMPLE_RATE).digits == "4071"
