"""Programs and models of the releases 965630e and f5546af."""

import subprocess
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from tests.sounds import RATE, sound

# Each name that either exported, or that its docs gave.
NAMES = {
    "": "Alternative AudioWarning ExemplarError Recognizer Stream Transcript Word __version__ "
    "Candidates adapt build score",
    ".errors": "AudioError CorpusError ModelError RecipeError UsageError",
    ".api": "adapt build score",
    ".model": "Model",
    ".kernels.jit": "in_place kernel step",
    ".kernels.simd": "",
    ".network.layers": "",
    ".building.network.network": "",
    ".streaming": "Stream",
    ".recognizer": "Recognizer",
    ".jit": "kernel step",
    ".simd": "",
    ".stages": "FRONT_ENDS SCORERS TRANSFORMS",
    ".acoustic.convolution": "",
    ".audio.reader": "read_audio",
    ".building.builder": "build_model fit_model gather_material",
    ".building.kinds": "ALIGNMENTS FRONT_ENDS SCORERS TRANSFORMS",
    ".features.fdlp": "Fdlp adaptive_compression fdlp_envelopes modulation_components",
    ".features.maxima": "MaximaMfcc rebuild_from_maxima spectral_maxima",
    ".features.mfcc": "Deltas Mfcc Normalise cepstra deltas",
    ".features.msple": "Arma GainNormalisation PowerLawExpansion arma_filter expand_modulation "
    "normalise_gain",
    ".features.noise_subtraction": "NoiseSubtractedMfcc",
    ".features.noise_tracker": "track_noise",
    ".features.plp": "Plp all_pole_cepstra loudness_spectrum",
    ".features.wiener": "WienerMfcc smooth_speech_power wiener_gain",
    ".sparse.classifier": "SparseClassifier",
    ".sparse.lasso_active": "",
    ".sparse.lasso_lanes": "",
    ".sparse.lasso_screen": "",
}


@pytest.mark.parametrize("module", NAMES)
def test_each_name_is_where_it_was(module):
    found = import_module(f"exemplar_asr{module}")
    assert [name for name in NAMES[module].split() if not hasattr(found, name)] == []


def test_recognising_as_it_was_written(examples):
    from exemplar_asr.streaming import Stream

    from exemplar_asr import Alternative, Recognizer, Transcript, Word
    from exemplar_asr.audio.reader import read_audio

    recognizer, samples = Recognizer.load(None), read_audio(examples / "365924.wav")
    recognizer.warm_up()
    assert recognizer.transcribe(samples, 8000, (4, 6), "luhn").digits == "365924"
    assert recognizer.transcribe_blocks([samples], 6, "luhn").digits == "365924"
    stream = Stream(recognizer, sample_rate=8000, encoding="s16le", digits=6, check="luhn", pause=1)
    assert stream.feed(samples) == []
    assert stream.partial[0].word == "three"
    assert stream.finish().digits == "365924"
    made = Transcript("4", "four", 0.9, 1.0, (Word("four", 0, 1, 0.9),), (Alternative("5", 0.1),))
    assert made.to_dict()["alternatives"] == [{"digits": "5", "confidence": 0.1, "value": "5"}]


def test_building_as_it_was_written(tiny_corpus, examples, tmp_path):
    from exemplar_asr import Recognizer
    from exemplar_asr.building.builder import build_model, fit_model, gather_material
    from exemplar_asr.building.recipe import load_recipe

    recipe = {"extends": "mfcc-gmm", "decoder": {"tune": []}}
    model = build_model(tiny_corpus.manifest, tiny_corpus.noise, recipe, checkpoints=tmp_path)
    model.save(tmp_path / "my.model")
    assert Recognizer.load(tmp_path / "my.model").transcribe(examples / "4071.wav").digits == "4071"
    loaded = load_recipe(recipe)
    material = gather_material(
        tiny_corpus.manifest, tiny_corpus.noise, loaded, checkpoints=tmp_path
    )
    samples = material.speech[0].samples
    np.testing.assert_array_equal(
        fit_model(material, loaded).scores(samples), model.scores(samples)
    )


def test_its_recipes_still_load():
    from exemplar_asr.building.recipe import load_recipe
    from exemplar_asr.model import Model

    stored = Model.load(Path(__file__).parent / "fixtures" / "version-1.model").recipe
    assert load_recipe(stored).vocabulary.size == 179
    old = {"steps": 5, "easy_steps": 0, "fast_width": 24}
    with pytest.warns(UserWarning, match="no effect: easy_steps, fast_width"):
        recipe = load_recipe({"extends": "learn-space", "transforms": {"learn-projection": old}})
    assert recipe.transforms[0].steps == 5


# What each file's own release printed: the three examples, each clean and then in hiss.
HEARD = {
    "version-1": "4071 .89, - .99, 0925 .95, - .99, 365924 .96, - .99",
    "version-1-projection": "4071 .98, 4071 .81, 0925 .96, 0939 .81, 365924 .96, 365924 .86",
    "version-2": "4071 .79, - .77, 0925 .79, - .77, 365924 .81, - .77",
    "965630e": "4071 .98, 4071 .64, 0925 .97, 0935 .67, 365924 .95, 365534 .48",
    "f5546af": "4071 .99, 4771 .07, 0925 .99, 0935 .27, 365924 .99, 365924 .08",
}


def old_model(name, folder):
    """A fixture, or the bundled model of that commit."""
    if name.startswith("version"):
        return Path(__file__).parent / "fixtures" / f"{name}.model"
    command = ["git", "show", f"{name}:dictionaries/default.model"]
    shown = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True)
    if shown.returncode:
        pytest.skip("this checkout lacks the history")
    (folder / "old.model").write_bytes(shown.stdout)
    return folder / "old.model"


@pytest.mark.parametrize("name", HEARD)
def test_an_old_model_gives_the_results_that_it_gave(name, tmp_path):
    from exemplar_asr import Recognizer

    recognizer = Recognizer(old_model(name, tmp_path))
    heard = [
        recognizer.transcribe(x + np.random.default_rng(0).normal(0, hiss, len(x)), RATE)
        for x in map(sound, ("4071", "0925", "365924"))
        for hiss in (0, 0.1)
    ]
    digits, confidences = zip(*map(str.split, HEARD[name].split(",")), strict=True)
    assert tuple(each.digits or "-" for each in heard) == digits
    assert [each.confidence for each in heard] == pytest.approx(
        [*map(float, confidences)], abs=0.02
    )
    assert {each.passes for each in heard} == {1}
