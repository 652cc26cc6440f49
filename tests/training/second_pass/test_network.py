"""The network against transformers' own Whisper, and the runtime against the network."""

import numpy as np
import pytest
import soxr

from exemplar_asr.model.second_pass_file import bundled_second_pass
from exemplar_asr.second_pass.features import log_mel
from exemplar_asr.second_pass.tokens import END, PROMPT
from tests.sounds import RATE, sound

pytestmark = pytest.mark.usefixtures("torch")


def test_the_features_are_whispers_but_for_the_gain():
    from transformers import WhisperFeatureExtractor

    samples = sound("4071")
    # Whisper's frames are centred half a hop earlier.
    wide = soxr.resample(samples[40:], RATE, 2 * RATE)
    theirs = WhisperFeatureExtractor()(wide, sampling_rate=2 * RATE).input_features[0].T
    ours = log_mel(samples)[:, 2:58]
    loud = ours > ours.max() - 1
    assert np.std((theirs[: len(ours), 2:58] - ours)[loud]) < 0.01
    np.testing.assert_allclose(log_mel(samples / 50), log_mel(samples), atol=1e-3)


def test_a_converted_model_gives_the_logits_of_the_published_one(torch):
    from transformers import WhisperConfig, WhisperModel

    from exemplar_asr.training.second_pass.pretrained import converted

    torch.manual_seed(0)
    sizes = {"layers": 2, "attention_heads": 2, "ffn_dim": 24}
    sizes = {f"{side}_{name}": n for side in ("encoder", "decoder") for name, n in sizes.items()}
    config = WhisperConfig(d_model=16, max_source_positions=20, init_std=0.3, **sizes)
    published, rows = WhisperModel(config).eval(), [7, 50, 51, 900]
    features, text = torch.randn(40, 80), torch.tensor([0, 3, 1, 1])
    hidden = published(features.T[None], decoder_input_ids=torch.tensor(rows)[text][None])
    expected = hidden.last_hidden_state[0] @ published.decoder.embed_tokens.weight[rows].T

    network = converted(published, rows)
    # Another clip in the batch must change nothing.
    logits = network.decoder([text, text[:2]], network.encoder([features, torch.randn(13, 80)]))
    torch.testing.assert_close(logits[: len(text)], expected, atol=1e-3, rtol=1e-3)


def test_the_runtime_in_int8_scores_as_the_network_does(torch):
    from exemplar_asr.training.second_pass.conversion import trainable

    second, samples = bundled_second_pass(), sound("4071")
    network, encoded = trainable(second), second.runtime.encode(samples)
    sentences = ("four zero seven one", "four zero seven", "forty seventy one")
    texts = [tuple(second.tokens.encode(each.split())) for each in sentences]
    with torch.no_grad():
        memory = network.encoder([torch.from_numpy(log_mel(samples))])
        letters = network.letters(memory[0]).softmax(1).numpy()
        for text, scores in zip(texts, encoded.score(texts), strict=True):
            logs = network.decoder([torch.tensor([*PROMPT, *text])], memory).log_softmax(1)
            expected = logs[len(PROMPT) - 1 :][range(len(text) + 1), [*text, END]]
            assert scores == pytest.approx(expected.tolist(), abs=0.3, rel=0.05)
    assert np.abs(np.exp(encoded.letters) - letters).sum(axis=1).mean() < 0.05
