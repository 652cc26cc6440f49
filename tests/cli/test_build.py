import json
import shutil

import pytest

from exemplar_asr.model import Model
from exemplar_asr.papers.builders.dictionary import SparseSpec

RECIPE = """
extends = "ahmadi-sys1"
alignment = {rounds = 2, components = 1}
scorer = {exemplars_per_state = 4, noise_exemplars = 50}
decoder = {tuning_minutes = 0.1, tune = ["insertion_penalty"]}
"""


@pytest.fixture
def rows(tiny_corpus):
    rows = [json.loads(line) for line in tiny_corpus.manifest.read_text().splitlines()]
    folder = tiny_corpus.manifest.parent
    return [row | {"audio_filepath": str(folder / row["audio_filepath"])} for row in rows]


@pytest.fixture
def build(cli, tiny_corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quick.toml").write_text(RECIPE)

    def run(rows, *more):
        write(tmp_path / "train.jsonl", rows)
        usual = ("--noise", tiny_corpus.noise, "--recipe", "quick.toml", "--output", "a.model")
        return cli("build", "train.jsonl", *usual, *more)

    return run


def write(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))


def test_the_seed_decides_the_bytes_even_through_an_interruption(
    build, rows, tmp_path, monkeypatch
):
    first = build(rows)
    assert (first.code, first.out) == (0, "")
    assert "Aligning" in first.err
    assert "4 recordings are held out" in first.err

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(SparseSpec, "fit", interrupt)
        assert build(rows, "--output", "b.model").code != 0
    assert not (tmp_path / "b.model").exists()
    shutil.copytree(tmp_path / "b.model.checkpoints", tmp_path / "kept")
    assert "Reusing the alignment" in build(rows, "--output", "b.model").err
    other_seed = build(rows, "--output", "c.model", "--seed", 1, "--checkpoints", "kept")
    assert "Reusing" not in other_seed.err

    a, b, c = ((tmp_path / f"{name}.model").read_bytes() for name in "abc")
    assert a == b != c
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["kept"]


def test_bad_clips_are_named_and_the_header_counts_the_rest(build, cli, rows, tmp_path):
    rows = [row | {"text": row["text"].replace("oh", "zero")} for row in rows]
    cut = rows[0] | {"id": "cut-short", "offset": 0, "duration": 0.2}
    write(tmp_path / "extra.jsonl", [cut, {"audio_filepath": "gone.wav", "text": "one"}])
    write(tmp_path / "dev.jsonl", rows[:2])
    write(tmp_path / "other.jsonl", [rows[0] | {"text": ""}])
    (tmp_path / "credits.txt").write_text("Voices: espeak-ng\n")
    flags = ("--extra", "extra.jsonl", "--dev", "dev.jsonl", "--other", "other.jsonl")
    built = build(rows, *flags, "--credits", "credits.txt")
    assert built.code == 0
    for message in ("ten-word model", "cut-short", "gone.wav"):
        assert message in built.err

    model = Model.load(tmp_path / "a.model")
    assert model.inventory.size == 163
    counts = model.info["corpus"]
    assert [counts[part]["recordings"] for part in ("speech", "dev", "other")] == [len(rows), 2, 1]
    assert counts["unaligned"] == 1
    assert "Voices: espeak-ng" in cli("info", "a.model").out
    assert str(tmp_path).encode() not in (tmp_path / "a.model").read_bytes()


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (("--recipe", "ahmadi-sis1"), 1, "did you mean 'ahmadi-sys1'"),
        (("--noise", "nowhere"), 1, "nowhere"),
        (("--dev", "nowhere.jsonl"), 1, "nowhere.jsonl: no such file"),
        (("--output", "."), 1, "it is a folder"),
        (("--output", "train.jsonl/a.model"), 1, "cannot be written"),
        (("--output", "train.jsonl"), 2, "one of the inputs"),
        (("--checkpoints", "train.jsonl"), 2, "give --checkpoints a folder"),
        (("--seed", -1), 2, "out of range"),
    ],
)
def test_a_wrong_call_is_one_line_before_any_work(build, rows, flags, code, message):
    failed = build(rows, *flags)
    assert failed.code == code
    assert message in failed.err
    assert len(failed.err.splitlines()) == 1


def test_a_missing_word_is_named_before_any_audio_is_read(build, rows):
    failed = build([row | {"text": row["text"].replace("seven", "six")} for row in rows])
    assert failed.code == 1
    assert failed.err.startswith('error: train.jsonl: it has no example of "seven"')


def test_dev_speech_must_have_digits(build, rows, tmp_path):
    write(tmp_path / "dev.jsonl", [rows[0] | {"text": ""}])
    assert "dev.jsonl: it has no digits" in build(rows, "--dev", "dev.jsonl").err


def test_wrong_paths_stop_the_build(build, rows):
    failed = build([row | {"audio_filepath": f"{i}.wav"} for i, row in enumerate(rows)])
    assert failed.code == 1
    assert "too many of its 16 recordings cannot be used" in failed.err
