"""No command replaces an input, nor unasked a file of another kind than it writes."""

import json
import os
import shutil

import pytest

COMMANDS = {
    "adapt": "adapt --speech site/manifest.jsonl --noise site/noise --output",
    "build": "build site/manifest.jsonl --noise site/noise --output",
    "transcribe": "transcribe --manifest site/manifest.jsonl --output",
    "find": "find --manifest site/manifest.jsonl --output",
    "score": "score site/manifest.jsonl --report",
    "features": "features site/4071.wav --output",
    "explain": "explain site/4071.wav --output",
    "redact": "redact site/4071.wav --output",
}


@pytest.fixture
def site(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(examples, tmp_path / "site")


@pytest.mark.parametrize("command", COMMANDS)
def test_an_input_is_never_replaced_under_any_name(cli, site, command):
    before = (site / "4071.wav").read_bytes()
    ending = {"explain": ".png", "features": ".npy"}.get(command, ".wav")
    os.link(site / "4071.wav", f"hard{ending}")
    (site.parent / f"soft{ending}").symlink_to(site / "4071.wav")
    for name in ("site/noise/../4071.wav", f"hard{ending}", f"soft{ending}"):
        done = cli(*COMMANDS[command].split(), name, "--overwrite")
        assert done.code == 2
        assert "one of the inputs" in done.err or not name.endswith(ending)
    assert (site / "4071.wav").read_bytes() == before


@pytest.mark.parametrize("command", ["adapt", "build"])
def test_a_recording_in_the_folder_of_noise_is_an_input(cli, site, command):
    done = cli(*COMMANDS[command].split(), "site/noise/hiss.flac", "--overwrite")
    assert (done.code, "one of the inputs" in done.err) == (2, True)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_of_another_kind_needs_overwrite(cli, site, command):
    notes = site.parent / {"explain": "a.png", "features": "a.npy"}.get(command, "a.wav")
    notes.write_text("my notes")
    done = cli(*COMMANDS[command].split(), notes)
    assert (done.code, "--overwrite" in done.err) == (2, True)
    assert notes.read_text() == "my notes"


def test_an_output_that_ends_in_json_is_json(cli, site):
    cli(*COMMANDS["transcribe"].split(), "out.json")
    results = json.loads((site.parent / "out.json").read_text())
    assert sorted(result["digits"] for result in results) == ["0925", "365924", "4071"]
