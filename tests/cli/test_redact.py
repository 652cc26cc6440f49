"""`find` and `redact`."""

import json

import pytest
import soundfile

from tests.sounds import RATE, two_party


@pytest.fixture
def calls(tmp_path):
    (tmp_path / "calls" / "may").mkdir(parents=True)
    for name, left, right in (("a.wav", "4071", "0925"), ("may/b.flac", "365924", 1.0)):
        soundfile.write(tmp_path / "calls" / name, two_party([left], [7.0, right]), RATE)
    return tmp_path / "calls"


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_find_prints_a_line_for_each_recording(cli, calls):
    first, second = lines(cli("find", calls, "--format", "jsonl", "--jobs", 1).out)
    assert list(first) == ["id", "duration", "numbers"]
    assert [(n["channel"], n["digits"]) for n in first["numbers"]] == [(0, "4071"), (1, "0925")]
    assert second["numbers"][0]["text"] == "three six five nine two four"
    for form in ("text", "csv"):
        assert "0925" in cli("find", calls / "a.wav", "--format", form).out


def test_redact_mirrors_a_folder_reports_no_digit_and_goes_on(cli, calls, tmp_path):
    (calls / "bad.wav").write_text("not audio")
    arguments = ("redact", calls, "--output", tmp_path / "out", "--jobs", 2)
    done = cli(*arguments)
    assert done.code == 1
    assert [len(line.get("masked", ())) for line in lines(done.out)] == [2, 0, 1]
    assert {key for mask in lines(done.out)[0]["masked"] for key in mask} == {
        "channel",
        "start",
        "end",
    }
    copies = sorted(
        path for path in (tmp_path / "out").rglob("*") if path.suffix in (".wav", ".flac")
    )
    assert [path.name for path in copies] == ["a.wav", "b.flac"]
    assert copies[1].parent.name == "may"
    assert all(not line["numbers"] for line in lines(cli("find", *copies, "--format", "jsonl").out))

    written = [path.stat().st_mtime_ns for path in copies]
    assert cli(*arguments).code == 2
    assert "were done already" in cli(*arguments, "--resume").err
    assert [path.stat().st_mtime_ns for path in copies] == written


def test_redact_never_writes_over_its_inputs(cli, calls):
    before = (calls / "a.wav").read_bytes()
    for source in (calls, calls / "a.wav"):
        assert cli("redact", source, "--output", source, "--overwrite").code == 2
    assert (calls / "a.wav").read_bytes() == before
