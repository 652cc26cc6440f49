"""The sparse systems of Ahmadi et al. build, save, load and decode."""

import json

import numpy as np
import pytest

from exemplar_asr import Recognizer
from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.building.builder import fit_model, gather_material
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.errors import RecipeError
from exemplar_asr.evaluation.edits import count_edits

# What every recipe must reach on clean strings from a small corpus.
LEAST_ACCURACY = 0.55
SMALL = {"exemplars_per_state": 10, "noise_exemplars": 100}
SEARCH = {"population": 4, "generations": 1, "search_minutes": 0.05}
QUICK = {"tuning_minutes": 0.15, "tuning_snrs_db": [20], "tune": ["insertion_penalty"]}


def accuracy(recognizer, utterances):
    pairs = [
        (digits_of(each.words), recognizer.transcribe(each.path).digits) for each in utterances
    ]
    return 1 - sum(sum(count_edits(*pair)) for pair in pairs) / sum(len(said) for said, _ in pairs)


@pytest.fixture(scope="module")
def data(tiny_corpus, tmp_path_factory):
    recipe = load_recipe({"extends": "ahmadi-sys1", "alignment": {"rounds": 3, "components": 1}})
    folder = tmp_path_factory.mktemp("checkpoints")
    return gather_material(tiny_corpus.manifest, tiny_corpus.noise, recipe, checkpoints=folder)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("ahmadi-sys1", {}),
        ("ahmadi-sys1", {"front_end": {"frame_rate": 400, "phase": "linear"}}),
        ("ahmadi-sys1", {"training": {"condition": "multi", "snrs_db": [20]}}),
        ("ahmadi-sys2", {}),
        ("ahmadi-sys3", {"transforms": {"lda": {"frames_per_state": 10}}}),
        ("ahmadi-sys4", {"scorer": SMALL | SEARCH}),
        ("mel-sparse-5", {}),
        ("mel-sparse-30", {}),
    ],
)
def test_a_system_hears_most_digits_of_new_strings(name, changes, data, examples, tmp_path):
    recipe = load_recipe({"extends": name, "scorer": SMALL, "decoder": QUICK} | changes)
    model = fit_model(data, recipe)
    model.save(tmp_path / "built.model")
    recognizer = Recognizer.load(tmp_path / "built.model")
    samples = data.speech[0].samples[:4000]
    np.testing.assert_array_equal(recognizer.model.scores(samples), model.scores(samples))
    assert accuracy(recognizer, read_corpus(examples / "manifest.jsonl")) >= LEAST_ACCURACY


@pytest.mark.parametrize(
    "recipe",
    [
        {"extends": "mel-sparse-5", "front_end": {"kind": "mfcc"}},
        {"extends": "ahmadi-sys4", "front_end": {"kind": "mfcc"}, "transforms": []},
    ],
)
def test_a_scorer_refuses_a_front_end_that_it_cannot_use(recipe, data):
    with pytest.raises(RecipeError, match="needs"):
        fit_model(data, load_recipe(recipe))


def test_a_small_sys1_from_seven_minutes_of_an4_gets_most_digits(shared, tmp_path):
    corpus = shared / "corpus"
    with (tmp_path / "an4.jsonl").open("w") as file:
        for each in read_corpus(corpus / "train.jsonl"):
            if each.fields["source"] in ("an4", "an4cut"):
                row = {"audio_filepath": str(each.path), "text": " ".join(each.words)}
                print(json.dumps(row | {"speaker": each.speaker}), file=file)
    recipe = load_recipe(
        {
            "extends": "ahmadi-sys1",
            "scorer": {"exemplars_per_state": 24, "noise_exemplars": 1000},
            "alignment": {"rounds": 4, "components": 1},
            "decoder": {"tuning_minutes": 2},
        }
    )
    data = gather_material(
        tmp_path / "an4.jsonl", corpus / "noise/train", recipe, checkpoints=tmp_path
    )
    recognizer = Recognizer(fit_model(data, recipe))
    strings = [each for each in read_corpus(corpus / "dev.jsonl") if each.fields["source"] == "an4"]
    assert accuracy(recognizer, strings) >= LEAST_ACCURACY
