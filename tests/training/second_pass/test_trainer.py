from pathlib import Path

import numpy as np
import pytest

from exemplar_asr.model import Model
from exemplar_asr.second_pass.features import log_mel
from exemplar_asr.second_pass.search import beam_search
from exemplar_asr.training.data import Silent
from exemplar_asr.training.second_pass.examples import Example
from exemplar_asr.training.second_pass.settings import FineTuning
from tests.sounds import sound

TINY = Path(__file__).parents[2] / "fixtures" / "version-3.model"
SAID = {"no": ("zero",), "173": ("one", "seven", "three")}
RATES = {"encoder_rate": 0.01, "decoder_rate": 0.01, "frozen": (), "warm_up_steps": 5}
SETTINGS = FineTuning(steps=120, decay_steps=40, checkpoint_steps=30, threads=1, **RATES)
BATCH = [Example(log_mel(sound(name)), words) for name, words in SAID.items()]


@pytest.fixture
def train(torch, tmp_path):
    """The tiny, untrained second pass of a fixture, on two clips. It goes on from a checkpoint."""
    from exemplar_asr.training.second_pass.trainer import Trainer, second_pass_of

    start = Model.load(TINY).second_pass

    def run(name, until=SETTINGS.steps):
        path = tmp_path / name
        if path.exists():
            trainer = Trainer.restore(SETTINGS, path)
        else:
            trainer = Trainer.continuing(SETTINGS, start)
        trainer.run([BATCH] * 120, {"dev": BATCH}, path, Silent(), lambda: trainer.step >= until)
        return second_pass_of(path)

    return run


def test_it_learns_and_a_run_that_was_stopped_ends_with_the_same_weights(train):
    whole = train("whole.pt")
    assert whole.info["history"][-1]["dev right"] == 1
    for name, words in SAID.items():
        assert beam_search(whole.runtime.encode(sound(name)), 2, 5.0)[0] == words
    assert train("parts.pt", until=47).info["history"][-1]["step"] == 47
    for name, values in train("parts.pt").arrays.items():
        np.testing.assert_array_equal(values, whole.arrays[name])


def test_mixed_precision_gives_nearly_the_same_gradient(torch):
    from exemplar_asr.training.second_pass.conversion import trainable
    from exemplar_asr.training.second_pass.objective import losses_of

    start = Model.load(TINY).second_pass

    def gradient(in_bfloat16):
        network = trainable(start)
        losses = losses_of(network, start.tokens, BATCH, in_bfloat16)
        assert losses.decoder.dtype == losses.ctc.dtype == torch.float32
        (losses.decoder + losses.ctc).sum().backward()
        return torch.cat([weights.grad.flatten() for weights in network.parameters()])

    exact, mixed = gradient(False), gradient(True)
    assert 0 < (mixed - exact).norm() < 0.05 * exact.norm()
