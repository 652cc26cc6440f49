import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
import soundfile
from sklearn.linear_model import Ridge

from exemplar_asr import Recognizer
from exemplar_asr.answers.vocabulary.inventory import WORDS
from exemplar_asr.building.builder import build_model
from exemplar_asr.building.exemplars import fit_rows
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.errors import RecipeError

QUICK = {"extends": "default", "scorer": {"minutes": 2.0}, "decoder": {"tuning_minutes": 0.5}}


def test_the_mapping_is_scikit_learns_ridge_about_the_priors():
    rng = np.random.default_rng(0)
    shares = rng.random((50, 8)) * (rng.random((50, 8)) < 0.3)
    targets, priors = rng.normal(size=(50, 3)), rng.normal(size=(8, 3))
    ridge = Ridge(0.5, fit_intercept=False).fit(shares, targets - shares @ priors)
    rows = fit_rows(scipy.sparse.csr_array(shares), targets, priors, 0.5)
    np.testing.assert_allclose(rows, priors + ridge.coef_.T, atol=1e-5)


def test_default_builds_the_same_working_model_each_time(tiny_corpus, examples, tmp_path):
    build_model(tiny_corpus.manifest, tiny_corpus.noise, QUICK).save(tmp_path / "here")
    assert Recognizer.load(tmp_path / "here").transcribe(examples / "4071.wav").digits == "4071"
    model = Recognizer.load(tmp_path / "here").model
    heard = {each.id: each.words for each in read_corpus(tiny_corpus.manifest)}
    origins = [(model.scorer.origin_of(i), s) for i, s in enumerate(model.scorer.states) if s < 160]
    own = [(origin, model.inventory.words[s // 16]) for origin, s in origins if origin.recording]
    assert len(own) > 500
    assert all(word in heard[origin.recording] or word == "zero" for origin, word in own)
    program = (
        "import sys; from exemplar_asr.building.builder import build_model;"
        f"build_model(*sys.argv[1:3], {QUICK}).save(sys.argv[3])"
    )
    arguments = [tiny_corpus.manifest, tiny_corpus.noise, tmp_path / "there"]
    subprocess.run([sys.executable, "-c", program, *arguments], check=True)
    assert (tmp_path / "here").read_bytes() == (tmp_path / "there").read_bytes()


def test_a_corpus_without_oh_keeps_the_bundled_words_and_leaves_out_what_was_not_said(
    tiny_corpus, examples, tmp_path
):
    recognizer, rows = Recognizer.load(), []
    for line in tiny_corpus.manifest.read_text().splitlines():
        path = tiny_corpus.manifest.parent / json.loads(line)["audio_filepath"]
        rows += [
            {"id": f"{path}-{w.start}", "audio_filepath": str(path), "text": w.word}
            | {"offset": w.start, "duration": w.end - w.start}
            for w in recognizer.transcribe(path).words
            if w.word != "oh"
        ]
    soundfile.write(tmp_path / "short.wav", np.random.default_rng(0).normal(0, 0.1, 2000), 8000)
    rows.append({"audio_filepath": "short.wav", "text": "one two three four five six seven"})
    (tmp_path / "ten.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    model = build_model(
        tmp_path / "ten.jsonl", tiny_corpus.noise, QUICK | {"decoder": {"tune": []}}
    )
    assert model.inventory.words == WORDS
    assert model.info["corpus"]["unaligned"] >= 1
    assert Recognizer(model).transcribe(examples / "365924.wav").digits == "365924"


def test_the_bundled_space_refuses_another_front_end(tiny_corpus):
    with pytest.raises(RecipeError, match="front_end"):
        build_model(tiny_corpus.manifest, tiny_corpus.noise, QUICK | {"front_end": {"root": 3.0}})
