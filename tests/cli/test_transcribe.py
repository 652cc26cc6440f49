import csv
import io
import json
import os
import shutil
import sys
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
import soundfile

from tests.sounds import muxed, sound


@pytest.fixture(autouse=True)
def calls(examples, tmp_path, monkeypatch):
    """Work in a folder that holds calls/4071.wav and calls/0925.wav."""
    (tmp_path / "calls").mkdir()
    for name in ("4071.wav", "0925.wav"):
        shutil.copy(examples / name, tmp_path / "calls")
    monkeypatch.chdir(tmp_path)


def test_one_file_gives_just_its_digits(cli):
    assert cli("transcribe", "calls/0925.wav") == (0, "0925\n", "")


def test_more_give_ids_as_given_in_input_order(cli):
    expected = "./calls/4071.wav\t4071\ncalls/0925.wav\t0925\ncalls/4071.wav\t4071\n"
    assert cli("transcribe", "./calls/4071.wav", "calls") == (0, expected, "")


def test_a_bad_file_is_one_line_and_the_rest_goes_on(cli):
    Path("cut.wav").write_bytes(Path("calls/4071.wav").read_bytes()[:-200])
    code, out, err = cli("transcribe", "gone.wav", "cut.wav", "--format", "jsonl")
    gone, cut = map(json.loads, out.splitlines())
    assert code == 1
    assert gone == {"id": "gone.wav", "error": "gone.wav: no such file: check the path"}
    fields = (
        "id digits text confidence duration words alternatives said status heard kind value passes"
    )
    assert list(cut) == fields.split()
    assert cut["digits"] == "4071"
    assert [line.split(": ")[:2] for line in err.splitlines()] == [
        ["error", "gone.wav"],
        ["warning", "cut.wav"],
    ]


def test_headerless_standard_input(cli, monkeypatch):
    samples, rate = soundfile.read("calls/4071.wav", dtype="int16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(samples.tobytes())))
    assert cli("transcribe", "-", "--encoding", "s16le", "--sample-rate", rate).out == "4071\n"


def test_a_channel_of_a_two_party_call(cli):
    sides = [soundfile.read(f"calls/{name}.wav")[0] for name in ("4071", "0925")]
    soundfile.write("both.wav", np.stack([np.pad(s, (0, 24000 - len(s))) for s in sides], 1), 8000)
    assert [cli("transcribe", "both.wav", "--channel", n).out for n in (0, 1)] == [
        "4071\n",
        "0925\n",
    ]


def test_awkward_signals(cli):
    speech, rate = soundfile.read("calls/4071.wav")
    onset = np.flatnonzero(np.abs(speech) > 0.02 * np.abs(speech).max())[0]
    forms = {
        "quiet": speech / 300,
        "clipped": np.clip(speech / np.abs(speech).max() * 4, -1, 1),
        "offset": speech / 2 + 0.3,
        "long-silence": np.pad(speech, 40 * rate),
        "first-sample": speech[onset:],
    }
    for name, samples in forms.items():
        soundfile.write(name, samples, rate, "FLOAT", format="WAV")
    assert cli("transcribe", *forms).out.splitlines() == [f"{name}\t4071" for name in forms]


def test_audio_as_users_bring_it(cli, shared):
    for folder, digits in (("same", "5640"), ("nothing", "")):
        files = sorted((shared / "inputs" / folder).iterdir())
        expected = "".join(f"{file}\t{digits}\n" for file in files)
        assert cli("transcribe", shared / "inputs" / folder) == (0, expected, "")


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "calls --manifest calls",
        "calls --resume",
        "calls --digits 6-4",
        "calls --encoding s16le",
        "calls --encoding s16le --sample-rate 8",
        "calls --output calls",
        "calls --output calls/4071.wav --overwrite",
        "- -",
    ],
)
def test_a_wrong_call_is_one_line_and_exit_2(arguments, cli):
    code, out, err = cli("transcribe", *arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)


def test_a_fault_in_the_last_line_shows_before_any_work(cli):
    Path("m.csv").write_text("audio_filepath\ncalls/4071.wav\ncalls/4071.wav\n")
    code, out, err = cli("transcribe", "--manifest", "m.csv")
    assert (code, out) == (1, "")
    assert "m.csv, line 3: duplicate id" in err


def test_finished_results_are_kept(cli):
    call = ("transcribe", "calls", "gone.wav", "--output", "out/results.csv")
    assert cli(*call)[:2] == (1, "")
    finished = Path("out/results.csv").read_text()
    assert finished.splitlines()[1].startswith("calls/0925.wav,0925,")
    Path("damaged.model").write_text("?")
    assert cli(*call).code == 2
    assert "different options" in cli(*call, "--resume", "--digits", 4).err
    assert "different model" in cli(*call, "--resume", "--model", "damaged.model").err
    assert "damaged.model" in cli(*call, "--overwrite", "--model", "damaged.model").err
    assert cli(*call, "--resume").code == 1
    assert Path("out/results.csv").read_text() == finished


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_one_line(cli):
    code, _, err = cli("transcribe", "calls", "--output", "/dev/full")
    assert (code, err.count("\n")) == (1, 1)
    assert "No space left" in err


def test_a_closed_pipe_is_silent(cli, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert cli("transcribe", "calls") == (1, "", "")


@pytest.mark.parametrize("name", ["a\r=1+1", "a\n@b", "a\x1b[2Jb"])
def test_an_odd_id_stays_one_cell_and_never_reaches_the_terminal_raw(cli, name):
    shutil.copy("calls/4071.wav", f"calls/{name}.wav")
    Path(f"calls/{name}-bad.wav").write_text("not audio")
    _, out, err = cli("transcribe", "calls", "--jobs", 1, "--digits", 4)
    assert (out.count("\n"), err.count("\n")) == (3, 1)
    assert (out + err).replace("\n", "").replace("\t", "").isprintable()
    cli("transcribe", "calls", "--jobs", 1, "--output", "all.csv")
    with Path("all.csv").open(newline="") as file:
        ids = [row[0] for row in csv.reader(file)]
    assert [*map(unquote, ids[3:])] == [f"calls/{name}-bad.wav", f"calls/{name}.wav"]


def test_no_file_of_a_folder_is_passed_over_in_silence(cli):
    Path("calls/a.asf").write_bytes(muxed("asf", "wmav2", sound("4071"), rate=16000))
    Path("calls/b.ts").write_bytes(muxed("mpegts", "mp2", sound("0925"), rate=16000))
    Path("calls/c.xyz").write_bytes(bytes(range(256)))
    Path("calls/d").symlink_to("gone")
    Path("calls/notes.txt").write_text("May's calls")
    code, out, err = cli("transcribe", "calls", "--jobs", 1)
    assert (code, out.splitlines()[2:]) == (1, ["calls/a.asf\t4071", "calls/b.ts\t0925"])
    skipped, failed = err.splitlines()
    assert "skipped 1 file" in skipped and "c.xyz" in skipped and "calls/d" in failed


def test_a_file_that_may_not_be_read_gets_a_plain_message(cli, monkeypatch):
    """Root may read any file, so the refusal is made here."""
    opener = io.open

    def refusing(path, *arguments, **options):
        if str(path).endswith("4071.wav"):
            raise PermissionError(13, "Permission denied")
        return opener(path, *arguments, **options)

    monkeypatch.setattr("io.open", refusing)
    monkeypatch.setattr("builtins.open", refusing)
    code, out, err = cli("transcribe", "calls", "--jobs", 1)
    assert (code, out) == (1, "calls/0925.wav\t0925\n")
    assert "Permission denied" in err and "unexpectedly" not in err
