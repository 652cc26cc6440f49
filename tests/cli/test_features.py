import sys

import numpy as np
import pytest
import soundfile

from exemplar_asr.audio.reader import read_audio
from exemplar_asr.explain.features import draw_features
from exemplar_asr.model import Model
from exemplar_asr.model.stages import FRONT_ENDS
from exemplar_asr.papers.features.plp import Plp


@pytest.fixture
def features(cli, examples):
    return lambda output, *options: cli(
        "features", examples / "4071.wav", "--output", output, *options
    )


@pytest.fixture
def samples(examples):
    return read_audio(examples / "4071.wav")


@pytest.mark.parametrize("kind", FRONT_ENDS)
@pytest.mark.parametrize("length", [90, 4000])
def test_every_front_end_takes_silence_however_short(cli, tmp_path, kind, length):
    audio, output = tmp_path / "silence.wav", tmp_path / "out.npy"
    soundfile.write(audio, np.zeros(length), 8000)
    assert cli("features", audio, "--output", output, "--front-end", kind).code == 0
    written = np.load(output)
    assert (len(written), written.dtype) == (length // 80, np.float32)
    assert np.isfinite(written).all()


def test_a_recipe_gives_its_front_end_and_on_request_its_transforms(features, samples, tmp_path):
    output = tmp_path / "out.npy"
    finished = features(output, "--recipe", "plp-mlp")
    assert finished.out == f"{len(samples) // 80} frames of 13 values, 100 a second\n"
    np.testing.assert_array_equal(np.load(output), Plp()(samples))
    features(output, "--recipe", "plp-mlp", "--transforms")
    assert np.load(output).shape == (len(samples) // 80, 9 * 39)


def test_the_default_is_the_bundled_model(features, samples, tmp_path):
    features(tmp_path / "out.npy", "--transforms")
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), Model.load().features(samples))


def test_draws_a_picture_with_time_across(features, tmp_path):
    assert features(tmp_path / "out.PNG", "--front-end", "mel").code == 0
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")
    (image,) = draw_features(np.array([[0.0, 9], [2, 1]]), 4).axes[0].images
    assert image.get_array().tolist() == [[-1, 1], [1, -1]]
    assert image.get_extent()[1] == 0.5


def test_without_matplotlib_it_names_the_remedy(features, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    finished = features(tmp_path / "out.png", "--front-end", "mel")
    assert finished.code == 1
    assert "pip install matplotlib" in finished.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "options", "remedy"),
    [
        ("out.txt", [], ".npy"),
        ("out.npy", ["--front-end", "mfc"], "mfcc"),
        ("out.npy", ["--front-end", "plp", "--recipe", "plp-mlp"], "give one"),
        ("out.npy", ["--front-end", "plp", "--transforms"], "--recipe"),
        ("out.npy", ["--recipe", "ahmadi-sys2", "--transforms"], "--model"),
    ],
)
def test_a_wrong_call_keeps_the_old_file(features, tmp_path, name, options, remedy):
    (tmp_path / name).write_text("old")
    finished = features(tmp_path / name, *options, "--overwrite")
    assert finished.code == 2
    assert remedy in finished.err
    assert (tmp_path / name).read_text() == "old"
