import json
import re
from dataclasses import replace
from pathlib import Path

from exemplar_asr.model import Model

FIXTURE = Path(__file__).parents[1] / "fixtures" / "version-1.model"


def test_it_shows_the_stages_and_the_corpus(cli):
    shown = cli("info", FIXTURE)
    assert shown.code == 0
    for fact in ("format version 1", "modulation", "sparse (atoms [", "100 Hz", "speakers 4"):
        assert fact in shown.out
    assert cli("info", "--model", FIXTURE) == shown


def test_json_has_the_whole_recipe(cli):
    assert json.loads(cli("info", FIXTURE, "--json").out)["recipe"] == Model.load(FIXTURE).recipe


def test_it_lists_the_recipes(cli):
    names = [line.split()[0] for line in cli("info", "--recipes").out.splitlines()]
    assert {"default", "ahmadi-sys1"} <= set(names)


def test_a_model_cannot_drive_the_terminal(cli, tmp_path):
    replace(Model.load(FIXTURE), info={"credits": "a\x1b[2Jb"}).save(tmp_path / "odd.model")
    assert "a [2Jb" in cli("info", tmp_path / "odd.model").out


def test_a_file_that_is_no_model_is_one_line(cli, examples):
    code, out, err = cli("info", examples / "4071.wav")
    assert (code, out, len(err.splitlines())) == (1, "", 1)
    assert "4071.wav: it is not an exemplar-asr model" in err


def test_it_says_which_second_pass_a_model_has(cli):
    shown = [cli("info", *path).out for path in ([], [FIXTURE], [FIXTURE.with_stem("version-3")])]
    found = [re.search(r"second pass: +(\w+)", each)[1] for each in shown]
    assert found == ["bundled", "none", "own"]
