import json
from html.parser import HTMLParser
from pathlib import Path

import pytest

MANIFEST = """id,audio_filepath,text,speaker,noise,snr
a,a.wav,oh four one five,ann,,
b,b.wav,0415,ann,<i>cafe,5
<script>c,c.wav,12,bob,<i>cafe,10
d,d.wav,,bob,<i>cafe,10
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.csv").write_text(MANIFEST)
    Path("poor").write_text("a\t0415\nb\t09155\n")
    Path("good").write_text("a\t0415\nb\t0415\n<script>c\t12\nd\t\n")


def test_counts_and_a_missing_hypothesis_is_wrong(cli):
    code, out, _ = cli("score", "m.csv", "--hypotheses", "poor", "--by", "SNR", "--json")
    scores = json.loads(out)
    names = ("digits", "substitutions", "deletions", "insertions", "missing")
    assert (code, [scores[name] for name in names]) == (0, [10, 1, 2, 1, 2])
    assert (scores["accuracy"], scores["string_accuracy"]) == (0.6, 0.25)
    groups = [(group["fields"]["snr"], group["accuracy"]) for group in scores["groups"]]
    assert groups == [(None, 1), (10, 0), (5, 0.5)]


def test_oh_is_zero_unless_words_are_asked_for(cli):
    for flags, errors in (((), 0), (("--words",), 1)):
        out = cli("score", "m.csv", "--hypotheses", "good", "--json", *flags).out
        assert json.loads(out)["substitutions"] == errors


def test_two_systems(cli):
    out = cli("score", "m.csv", "--hypotheses", "poor", "--hypotheses", "good").out
    assert "The systems differ: the accuracy of good minus that of poor is +40.0" in out
    out = cli("score", "m.csv", "--hypotheses", "good", "--hypotheses", "good", "--json").out
    assert json.loads(out)["differ"] is False


def test_a_model_is_run_and_a_bad_file_counts_as_wrong(cli, examples):
    Path("m.csv").write_text(f"audio_filepath,text\n{examples / '4071.wav'},4071\ngone.wav,1234\n")
    code, out, err = cli("score", "m.csv", "--json")
    assert (code, json.loads(out)["accuracy"]) == (1, 0.5)
    assert err.startswith("error: gone.wav")


def test_the_report_has_its_figures_and_text_stays_text(cli):
    Path("sure").write_text('{"id": "b", "digits": "0915", "confidence": 0.75}\n')
    assert cli("score", "m.csv", "--hypotheses", "sure", "--report", "r.html").code == 0
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(Path("r.html").read_text())
    assert not tags & {"script", "i", "link", "img"}
    assert {"<script>c", "<i>cafe: 75.0%", "whole strings: 0 of 1 right"} <= set(texts)
    row = texts.index("<i>cafe")
    assert texts[row + 1 : row + 4] == ["0.0", "0.0", "75.0"]


@pytest.mark.parametrize(
    "arguments", ["--by accent", "--model m", "--report m.csv", "--report poor"]
)
def test_a_wrong_call_is_one_line_and_exit_2(arguments, cli):
    code, out, err = cli("score", "m.csv", "--hypotheses", "good", *arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)


def test_lines_with_a_kind_are_scored_by_their_value_and_reported_by_kind(cli, examples):
    rows = [("date", "date", "1928-03-03"), ("no", "boolean", "no"), ("yes", "boolean", "no")]
    lines = [f"{examples}/answers/{name}.flac,{kind},{value}\n" for name, kind, value in rows]
    Path("m.csv").write_text("audio_filepath,kind,value\n" + "".join(lines))
    groups = json.loads(cli("score", "m.csv", "--json").out)["groups"]
    assert {g["fields"]["kind"]: g["string_accuracy"] for g in groups} == {
        "boolean": 0.5,
        "date": 1,
    }


@pytest.mark.parametrize(
    ("kind", "written", "heard", "code"),
    [("amount", "$42.5", "42.50", 0), ("code", "hk-58", "HK58", 0), ("date", "3/3/1928", "", 1)],
)
def test_a_value_as_a_spreadsheet_has_it_is_understood_or_refused(cli, kind, written, heard, code):
    Path("m.csv").write_text(f"id,audio_filepath,kind,value\na,a.wav,{kind},{written}\n")
    Path("heard").write_text(json.dumps({"id": "a", "digits": "", "value": heard}))
    done = cli("score", "m.csv", "--hypotheses", "heard", "--json")
    assert done.code == code
    assert "1928-03-03" in done.err if code else json.loads(done.out)["string_accuracy"] == 1
