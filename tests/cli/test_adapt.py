import json

import numpy as np
import pytest
import soundfile

from exemplar_asr import Recognizer
from exemplar_asr.adaptation.adapter import adapt_model
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.building.builder import build_model
from exemplar_asr.decoding.alignment import force_align
from exemplar_asr.model import Model


def write_manifest(path, *lines):
    rows = [{"audio_filepath": str(audio), "text": text} for audio, text in lines]
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def shortfall(model, samples, words):
    """How far the transcript's best path falls below the best state of every frame."""
    scores = model.scores(samples)
    states = force_align(scores, words, model.inventory, 3).states
    return (scores.max(axis=1) - scores[np.arange(len(scores)), states]).sum()


def test_a_strange_voice_fits_better_and_the_old_exemplars_stay(cli, examples, tmp_path):
    # Played too slowly, the example is a far deeper voice than any that the model knows.
    soundfile.write(tmp_path / "deep.wav", read_audio(examples / "365924.wav"), 5400)
    manifest = write_manifest(tmp_path / "deep.jsonl", ("deep.wav", "365924"))
    for name in ("one", "two"):
        assert cli("adapt", "--speech", manifest, "--output", tmp_path / name).code == 0
    assert (tmp_path / "one").read_bytes() == (tmp_path / "two").read_bytes()

    old, new = Model.load(), Model.load(tmp_path / "one")
    deep, words = read_audio(tmp_path / "deep.wav"), ["three", "six", "five", "nine", "two", "four"]
    assert shortfall(new, deep, words) < 0.8 * shortfall(old, deep, words)
    np.testing.assert_array_equal(new.scorer.rows[: len(old.scorer.rows)], old.scorer.rows)
    assert new.info["adaptations"][0]["recordings"] == 1
    assert Recognizer(new).transcribe(examples / "4071.wav").digits == "4071"


def test_a_noise_that_sounds_like_digits_is_learned_as_noise(examples, tmp_path):
    voices = [read_audio(path)[:16000] for path in sorted(examples.glob("corpus/*.flac"))[:6]]
    crowd = sum(np.roll(np.resize(voice, 16000), 2500 * n) for n, voice in enumerate(voices)) / 6
    soundfile.write(tmp_path / "crowd.wav", crowd, 8000)
    old = Model.load()
    new = adapt_model(old, noise=tmp_path / "crowd.wav")
    before, after = (np.exp(m.scores(crowd)[:, m.inventory.noise]).mean() for m in (old, new))
    assert 1 - after < 0.7 * (1 - before)
    assert Recognizer(new).transcribe(examples / "4071.wav").digits == "4071"


def test_the_papers_system_takes_speech_and_noise_exemplars(tiny_corpus, examples, tmp_path):
    recipe = {
        "extends": "ahmadi-sys1",
        "scorer": {"exemplars_per_state": 4, "noise_exemplars": 50},
        "alignment": {"kind": "bundled"},
        "decoder": {"tune": []},
    }
    old = build_model(tiny_corpus.manifest, tiny_corpus.noise, recipe)
    manifest = write_manifest(tmp_path / "m.jsonl", (examples / "4071.wav", "4071"))
    new = adapt_model(old, speech=manifest, noise=tiny_corpus.noise)
    added = new.scorer.labels[len(old.scorer.labels) :]
    assert set(added[added < 176] // 16) == {4, 0, 7, 1}
    assert (added == 179).any()
    samples, words = read_audio(examples / "4071.wav"), ["four", "zero", "seven", "one"]
    assert shortfall(new, samples, words) < shortfall(old, samples, words)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ((), 2, "nothing to adapt to"),
        (("--noise", "blip.wav"), 1, "under a second"),
        (("--speech", "wrong.jsonl"), 1, "check the transcripts"),
        (("--speech", "missing.jsonl"), 1, "missing.jsonl"),
    ],
)
def test_bad_input_names_the_cause_and_writes_nothing(
    cli, tmp_path, monkeypatch, arguments, code, message
):
    monkeypatch.chdir(tmp_path)
    soundfile.write("blip.wav", np.random.default_rng(0).normal(0, 0.1, 2000), 8000)
    write_manifest(tmp_path / "wrong.jsonl", ("blip.wav", "1234567"))
    finished = cli("adapt", "--output", "new.model", *arguments)
    assert finished.code == code
    assert message in finished.err.splitlines()[-1]
    assert not (tmp_path / "new.model").exists()
