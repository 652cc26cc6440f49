import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from exemplar_asr import Recognizer
from exemplar_asr.adaptation import network
from exemplar_asr.adaptation.adapter import _read_speech, _with_exemplars, adapt_model
from exemplar_asr.adaptation.folds import Material
from exemplar_asr.adaptation.validation import SITE, TALKING, is_better
from exemplar_asr.audio.mixing import mix
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.building.builder import build_model
from exemplar_asr.building.bundled import BundledAlignment
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.decoding.alignment import force_align
from exemplar_asr.errors import UsageError
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.explain.explanation import explain_samples
from exemplar_asr.model import Model
from exemplar_asr.training.data import Clip, Silent
from exemplar_asr.training.first_pass.replay import replay_of

HISS = np.random.default_rng(0).normal(0, 0.1, 40000).astype(np.float32)


def write_manifest(path, *lines):
    rows = [{"audio_filepath": str(audio), "text": text} for audio, text in lines]
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def shortfall(model, samples, words):
    """How far the transcript's best path falls below the best state of every frame."""
    scores = model.scores(samples)
    states = force_align(scores, words, model.inventory, 3).states
    return (scores.max(axis=1) - scores[np.arange(len(scores)), states]).sum()


def errors(model, path, digits):
    return count_edits(digits, Recognizer(model).transcribe(path, passes=1).digits).total


def slowed(examples, folder, rate):
    """Played too slowly, the examples are a deeper voice than any that the model knows."""
    names = ("365924", "4071", "0925")
    for name in names:
        soundfile.write(folder / f"{name}.wav", read_audio(examples / f"{name}.wav"), rate)
    return write_manifest(folder / "deep.jsonl", *((f"{name}.wav", name) for name in names))


@pytest.fixture(scope="module")
def deep(examples, tmp_path_factory):
    return slowed(examples, tmp_path_factory.mktemp("deep"), 4800)


def test_exemplars_alone_help_with_a_voice_and_survive_the_file(examples, tmp_path):
    old = Model.load()
    sounds = Material(_read_speech(old, slowed(examples, tmp_path, 5800), Silent()), [], [])
    _with_exemplars(old, sounds, "recordings", np.random.default_rng(0)).save(tmp_path / "m")
    new, samples = Model.load(tmp_path / "m"), read_audio(tmp_path / "4071.wav")
    # In louder noise these exemplars remove far fewer of the errors.
    clean = {path.stem: read_audio(path) for path in tmp_path.glob("*.wav")}
    noisy = [(said, mix(clean[said], HISS, 10, seed)) for said in clean for seed in range(10)]
    before, after = (
        sum(count_edits(said, each.transcribe(x, 8000, passes=1).digits).total for said, x in noisy)
        for each in map(Recognizer, (old, new))
    )
    assert after < 0.7 * before
    carriers = explain_samples(new, samples).carriers
    assert any("4071" in each.origin.recording for word in carriers for each in word)


def test_a_strange_voice_is_learned_and_the_gain_is_printed(cli, examples, deep, tmp_path):
    replace(Model.load(), second_pass=None).save(tmp_path / "start")
    given = "--model", tmp_path / "start", "--speech", deep, "--steps", 12
    for name in ("one", "two"):
        finished = cli("adapt", *given, "--output", tmp_path / name)
    assert (tmp_path / "one").read_bytes() == (tmp_path / "two").read_bytes()

    old, new = Model.load(), Model.load(tmp_path / "one")
    (record,) = new.info["adaptations"]
    assert record["errors_after"] < record["errors_before"]
    assert f"{record['errors_before']} before, {record['errors_after']} after" in finished.err
    assert "none is held out" in finished.err
    paths = sorted(deep.parent.glob("*.wav"))
    assert sum(errors(new, p, p.stem) for p in paths) < sum(errors(old, p, p.stem) for p in paths)
    np.testing.assert_array_equal(new.scorer.rows[: len(old.scorer.rows)], old.scorer.rows)
    assert Recognizer(new).transcribe(examples / "4071.wav").digits == "4071"


@pytest.mark.parametrize(
    ("mended", "broken", "talk", "is_kept"),
    [(10, 0, 9, True), (4, 0, 9, False), (30, 20, 9, False), (20, 0, 13, True), (20, 0, 14, False)],
)
def test_a_gain_must_be_beyond_chance_and_a_loss_elsewhere_within_it(mended, broken, talk, is_kept):
    site = [0] * mended + [2] * broken + [1] * (100 - mended - broken)
    assert is_better({SITE: site, TALKING: [talk]}, {SITE: [1] * 100, TALKING: [9]}) == is_kept


def test_training_for_a_site_uses_the_costs_that_the_network_was_trained_at():
    model, usual = Model.load(), load_recipe("default").decoder
    assert model.decoder.string_penalty != usual.string_penalty
    assert network.training_decoder(model).string_penalty == usual.string_penalty


def test_training_that_does_harm_is_not_kept(deep, examples, monkeypatch):
    monkeypatch.setattr(network, "_SETTINGS", replace(network._SETTINGS, learning_rate=0.2))
    old = replace(Model.load(), second_pass=None)
    new = adapt_model(old, speech=deep, steps=2)
    assert new.info["adaptations"][0]["steps"] == 0
    np.testing.assert_array_equal(new.transforms[0].weights, old.transforms[0].weights)


@pytest.mark.parametrize(("origins", "recording"), [("recordings", "call"), ("none", "")])
def test_new_exemplars_say_where_they_are_from(examples, origins, recording):
    old, samples = Model.load(), read_audio(examples / "4071.wav")
    said = Utterance("call", examples / "4071.wav", ("four", "zero", "seven", "one"), offset=60.0)
    clips = BundledAlignment().align_with(old, [Clip(said, samples)], old.inventory, Silent())
    new = _with_exemplars(old, Material(clips, [], []), origins, np.random.default_rng(0)).scorer
    words = Recognizer(old).transcribe(examples / "4071.wav").words
    added = range(len(old.scorer.atoms), len(new.atoms))
    assert len(added) > 100
    assert new.origin_of(0) == old.scorer.origin_of(0)
    for exemplar in added:
        origin, state = new.origin_of(exemplar), new.states[exemplar]
        assert origin.recording == recording
        if recording and state < old.inventory.silence:
            (word,) = (each for each in words if each.word == old.inventory.words[state // 16])
            assert word.start - 0.1 <= origin.seconds - 60 <= word.end + 0.1


def test_a_site_s_votes_leave_the_words_that_it_never_said_their_posterior(deep, examples):
    old, rng = Model.load(), np.random.default_rng(0)
    sounds = Material(_read_speech(old, deep, Silent()), [], [])
    new = _with_exemplars(_with_exemplars(old, sounds, "none", rng), sounds, "none", rng)
    audio = np.concatenate(
        [read_audio(path) for path in sorted(examples.glob("corpus/*.flac"))[:6]]
    )
    eight = list(old.inventory.chains[8])
    before, after = (np.exp(m.scores(audio)[:, eight]).sum() for m in (old, new))
    assert before > 5
    assert after == pytest.approx(before, rel=0.1)


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is missing")
def test_the_wording_of_a_transcript_in_numerals_is_found(tmp_path):
    subprocess.run(["espeak-ng", "-w", tmp_path / "a.wav", "forty one fifteen"], check=True)
    manifest = write_manifest(tmp_path / "m.jsonl", ("a.wav", "4115"))
    (clip,), entries = (
        _read_speech(Model.load(), manifest, Silent()),
        Model.load().inventory.entries,
    )
    said = [entries[word].word for word in clip.words[:, 0] if word >= 0]
    assert said == ["forty", "one", "fifteen"]


@pytest.mark.parametrize("has_replay", [True, False])
def test_a_noise_that_sounds_like_digits_is_learned_as_noise(examples, has_replay):
    voices = [read_audio(path)[:16000] for path in sorted(examples.glob("corpus/*.flac"))[:6]]
    crowd = sum(np.roll(np.resize(voice, 16000), 2500 * n) for n, voice in enumerate(voices)) / 6
    old = Model.load()
    sounds = Material([], [crowd], replay_of(old.transforms[0]) * has_replay)
    new = _with_exemplars(old, sounds, "none", np.random.default_rng(0))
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
    with pytest.raises(UsageError, match="no replay"):
        adapt_model(old, speech=manifest, train=True)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ((), 2, "nothing to adapt to"),
        (("--noise", "blip.wav", "--origins", "all"), 2, "recordings, sources, none"),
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
