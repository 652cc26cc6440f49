"""`find`, `redact` and `audit`."""

import json
import resource
import subprocess

import pytest
import soundfile

from exemplar_asr.audio.reader import read_audio
from tests.service.harness import COMMAND
from tests.sounds import RATE, muxed, sound, two_party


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


def test_the_report_names_the_model_the_settings_and_what_to_review(cli, calls, tmp_path):
    (calls / "odd.xyz").write_bytes(bytes(range(256)))
    (calls / "cut.wav").write_bytes((calls / "a.wav").read_bytes()[:-4000])
    arguments = ("redact", calls, "--output", tmp_path / "out", "--jobs", 1)
    assert (cli(*arguments).code, cli(*arguments, "--resume", "--fail-on-review").code) == (0, 3)
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert report["model"].keys() == {"default.model", "second-pass.weights"}
    assert {"passes": 2, "threshold": 0.5}.items() <= report["settings"].items()
    cut, odd = report["review"]
    assert (cut["id"][-7:], odd["id"][-7:]) == ("cut.wav", "odd.xyz")
    assert "cut short" in cut["reasons"][0]["reason"] and cut["reasons"][0]["end"] > 1


def test_an_audit_fails_the_recordings_and_passes_their_copies(cli, calls, tmp_path):
    cli("redact", calls, "--output", tmp_path / "out", "--jobs", 1)
    before, after = (cli("audit", each, "--fail-on-review") for each in (calls, tmp_path / "out"))
    assert (before.code, after.code) == (3, 0)
    assert [len(line["review"]) for line in lines(before.out)] == [2, 1]


def test_resume_replaces_no_file_that_the_job_did_not_write(cli, calls):
    (other := calls / "other.wav").write_text("precious")
    assert cli("redact", calls / "a.wav", "--output", other, "--resume").code == 2
    assert other.read_text() == "precious"


def test_no_output_is_open_to_more_people_than_its_input(cli, calls, tmp_path):
    (calls / "a.wav").chmod(0o600)
    cli("redact", calls / "a.wav", "--output", tmp_path / "copy.wav")
    cli("find", calls, "--output", tmp_path / "found.jsonl", "--jobs", 1)
    modes = [(tmp_path / name).stat().st_mode & 0o777 for name in ("copy.wav", "found.jsonl")]
    assert modes == [0o600, 0o600]


def test_two_recordings_never_share_a_copy(cli, calls, tmp_path):
    (calls / "a.wma").write_bytes(muxed("asf", "wmav2", sound("4071"), rate=16000))
    (calls / "a.wav").rename(calls / "a.wma.wav")
    done = cli("redact", calls, "--output", tmp_path / "out")
    assert (done.code, "could both be copied" in done.err) == (2, True)


@pytest.mark.parametrize(("container", "codec"), [("webm", "libopus"), ("mp3", "libmp3lame")])
def test_a_full_disk_is_named_and_resume_does_the_rest(cli, tmp_path, container, codec):
    (tmp_path / "calls").mkdir()
    (tmp_path / f"calls/a.{container}").write_bytes(muxed(container, codec, sound("4071", 20.0)))
    arguments = ("redact", tmp_path / "calls", "--output", tmp_path / "out", "--resume")

    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    cli("find", tmp_path / "calls")  # So that no kernel is left to cache.
    full = subprocess.run(
        [*COMMAND, *arguments], preexec_fn=limited, capture_output=True, text=True
    )
    assert full.returncode == 1
    assert "make room" in full.stderr and "Traceback" not in full.stderr
    assert cli(*arguments).code == 0
    assert read_audio(tmp_path / f"out/a.{container}").size > 20 * RATE


def test_a_killed_job_inside_its_input_folder_resumes_and_cleans_up(cli, calls):
    arguments = ("redact", calls, "--output", calls / "masked", "--jobs", 1, "--resume")
    dying = "import os, pathlib; pathlib.Path.replace = lambda *_: os._exit(9); " + COMMAND[-1]
    subprocess.run([*COMMAND[:-1], dying, *map(str, arguments)], capture_output=True)
    assert list(calls.rglob(".*.part"))
    assert (cli(*arguments).code, cli(*arguments).code) == (0, 0)
    assert len(lines((calls / "masked" / "masked.jsonl").read_text())) == 2
    assert not list(calls.rglob(".*.part"))
