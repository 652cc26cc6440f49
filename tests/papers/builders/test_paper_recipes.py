"""The recipes of Fan, Sujatha, Ganapathy and Rehr, the MLP systems, and their variants."""

import pytest

from exemplar_asr import Recognizer
from exemplar_asr.building.builder import fit_model, gather_material
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.errors import RecipeError
from exemplar_asr.evaluation.edits import count_edits

NO_TUNING = {"tune": [], "insertion_penalty": 25}
GMM = {"scorer": {"components": 1, "silence_components": 1}}
MLP = {
    "scorer": {"hidden": 48, "epochs": 2, "learning_rate": 0.01},
    "training": {"condition": "clean"},
}
TANDEM = {
    "front_end": {"streams": "static"},
    "transforms": [{"kind": "tandem"} | MLP["scorer"]],
    "scorer": {"kind": "gmm"} | GMM["scorer"],
}
MVA = [{"kind": kind} for kind in ("normalise", "cgn", "arma", "deltas")]
SYSTEMS = {
    **{
        name: {"extends": name} | GMM
        for name in ("mfcc-gmm", "fan-msple", "sujatha-maxima", "rehr-cns")
    },
    **{
        name: {"extends": name} | MLP
        for name in ("plp-mlp", "ganapathy-fdlp", "ahmadi-mlp", "ahmadi-mlp-deltas")
    },
    "tandem": {"extends": "ganapathy-fdlp"} | MLP | TANDEM,
    "wiener-mva": {"extends": "rehr-cns", "front_end": {"kind": "wiener-mfcc"}, "transforms": MVA}
    | GMM,
}


@pytest.fixture(scope="module")
def data(tiny_corpus, tmp_path_factory):
    quick = {"extends": "mfcc-gmm", "alignment": {"rounds": 3, "components": 1}}
    recipe = load_recipe(quick | {"decoder": NO_TUNING})
    folder = tmp_path_factory.mktemp("checkpoints")
    return gather_material(tiny_corpus.manifest, tiny_corpus.noise, recipe, checkpoints=folder)


@pytest.mark.parametrize("name", SYSTEMS)
def test_builds_saves_loads_and_knows_what_it_was_taught(data, tmp_path, name):
    recipe = load_recipe(SYSTEMS[name] | {"decoder": NO_TUNING})
    fit_model(data, recipe).save(tmp_path / "built.model")
    recognizer = Recognizer.load(tmp_path / "built.model")
    clips = data.speech[::4]
    said = [word for clip in clips for word in clip.utterance.words]
    heard = [w.word for clip in clips for w in recognizer.transcribe(clip.samples, 8000).words]
    assert count_edits(said, heard).total <= 0.15 * len(said)


@pytest.mark.parametrize(
    ("extends", "change", "named"),
    [
        ("fan-msple", {"transforms": {"msple": {"band_ratio": 0}}}, "band_ratio"),
        ("sujatha-maxima", {"front_end": {"width_hz": 0}}, "width_hz"),
        ("ganapathy-fdlp", {"front_end": {"streams": "all"}}, "streams"),
        ("ganapathy-fdlp", {"front_end": {"bands": 0}}, "bands"),
        ("rehr-cns", {"front_end": {"kind": "wiener-mfcc", "window_ms": 5}}, "window_ms"),
        ("plp-mlp", {"front_end": {"order": 40}}, "order"),
        ("plp-mlp", {"scorer": {"hidden": 0}}, "hidden"),
    ],
)
def test_a_setting_out_of_range_is_named(extends, change, named):
    with pytest.raises(RecipeError, match=named):
        load_recipe({"extends": extends} | change)
