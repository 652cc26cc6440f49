"""The makers of the test sets against the corpus's own, on a few of its dev recordings."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

ARGUMENTS = {
    "calls": "{out} {noise} {numbers} 2",
    "grid": "{digits} {out} {noise}",
    "conversations": "{out} {noise} {talk} {numbers}",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_it_writes_the_same_audio_and_labels(shared, tmp_path, name):
    corpus, paths = shared / "corpus", {"noise": shared / "corpus/noise/dev"}
    if not (script := shared / "bench" / f"make_{name}.py").exists():
        pytest.skip("the corpus has no makers of its own")
    for key, manifest in {"numbers": "numbers-dev", "digits": "dev", "talk": "talk-dev"}.items():
        rows = [*map(json.loads, (corpus / f"{manifest}.jsonl").read_text().splitlines())][::23]
        rows = [row | {"audio_filepath": str(corpus / row["audio_filepath"])} for row in rows]
        paths[key] = tmp_path / f"{key}.jsonl"
        paths[key].write_text("".join(json.dumps(row) + "\n" for row in rows))

    def made(folder, *program):
        arguments = [each.format(out=folder, **paths) for each in ARGUMENTS[name].split()]
        command = [sys.executable, "-B", *program, *arguments]
        subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
        rows = map(json.loads, (folder / f"{name}.jsonl").read_text().splitlines())
        return {row["id"]: (row, soundfile.read(folder / row["audio_filepath"])[0]) for row in rows}

    ours, theirs = (
        made(tmp_path / "a", "-m", f"benchmarks.sets.{name}"),
        made(tmp_path / "b", script),
    )
    assert ours.keys() == theirs.keys() != set()
    for key, (row, samples) in theirs.items():
        own, own_samples = ours[key]
        for number in own.get("numbers", ()):
            del number["speaker"]
        assert row.items() <= own.items()
        np.testing.assert_allclose(own_samples, samples, atol=1.5 / 32768)
