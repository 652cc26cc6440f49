"""`build`, `adapt` and `score`, from paths, rows and arrays."""

import shutil
import subprocess

import numpy as np
import pytest

import exemplar_asr
from exemplar_asr import ExemplarError, Recognizer
from exemplar_asr.cli.steps import Steps
from tests.sounds import RATE, sound

HISS = (np.random.default_rng(0).normal(0, 0.05, 5 * RATE), RATE)
SPANISH = "cero uno dos tres cuatro cinco seis siete ocho nueve"


def test_score_takes_paths_rows_and_arrays(examples):
    rows = [
        {"audio": sound("4071"), "sample_rate": RATE, "text": "forty seventy-one"},
        {"audio": (examples / "0925.wav").read_bytes(), "text": "0925"},
        {"audio_filepath": examples / "365924.wav", "text": "36592"},
    ]
    assert exemplar_asr.score(examples / "manifest.jsonl")["string_accuracy"] == 1
    free, told = (exemplar_asr.score(rows, own_length=own) for own in (False, True))
    assert (free["wrong_strings"], free["insertions"], told["deletions"]) == (1, 1, 5)
    assert free["thresholds"][0] == {"threshold": 0, "accepted": 1, "wrong": pytest.approx(1 / 3)}


def test_adapt_takes_arrays_and_its_model_is_used_at_once_or_by_its_path(examples, tmp_path):
    rows = [{"audio": sound("4071"), "sample_rate": RATE, "text": "4071"}]
    model = exemplar_asr.adapt(rows, HISS, tmp_path / "site.model", steps=2)
    assert model.info["adaptations"][0]["recordings"] == 1
    for source in (model, str(tmp_path / "site.model")):
        assert Recognizer(source).transcribe(examples / "0925.wav").digits == "0925"
    with pytest.raises(ExemplarError, match="one of the inputs"):
        exemplar_asr.adapt(rows, None, tmp_path / "site.model", model=tmp_path / "site.model")


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is missing")
def test_spanish_digits_need_only_a_recipe(tmp_path, capfd):
    words, random = SPANISH.split(), np.random.default_rng(0)

    def spoken(digits, voice):
        path, text = tmp_path / f"{voice}{digits}.wav", " ".join(words[int(d)] for d in digits)
        speed = str(random.integers(120, 170))
        subprocess.run(["espeak-ng", "-v", voice, "-s", speed, "-w", path, text], check=True)
        return {"audio_filepath": path, "text": text, "speaker": voice}

    rows = [
        spoken("".join(half), f"es+{variant}")
        for variant in ("m1", "m2", "m3", "f1", "f2", "f3") * 2
        for half in random.permutation(list("0123456789")).reshape(2, 5)
    ]
    recipe = {
        "extends": "default",
        "vocabulary": {"words": {word: value for value, word in enumerate(words)}},
        "scorer": {"minutes": 4.0},
        "decoder": {"tune": []},
    }
    model = exemplar_asr.build(rows, HISS, recipe=recipe, progress=Steps())
    assert "give sentences in its language as --other" in capfd.readouterr().err
    heard = Recognizer(model).transcribe(spoken("40719", "es+m4")["audio_filepath"])
    assert (heard.digits, heard.text) == ("40719", "cuatro cero siete uno nueve")
