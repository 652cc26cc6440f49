"""How the time and memory of `transcribe` and `score` grow with the length of a manifest.

    python -m benchmarks.speed.manifest_growth [--lines 10000] [--jobs 2]

One line in ten is a second of speech. The rest are too short to hold a word, so that the cost of
the list itself shows.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.common import ROOT, print_table

COMMAND = (sys.executable, "-c", "from exemplar_asr.cli.main import main; main()")


def write_manifest(path: Path, lines: int) -> None:
    audio = str(ROOT / "examples" / "365924.wav")
    with path.open("w") as file:
        for index in range(lines):
            row = {"id": f"call-{index}", "audio_filepath": audio, "text": str(index % 10)}
            seconds = 0.02 if index % 10 else 1.0
            row |= {"offset": index % 100 / 100, "duration": seconds, "speaker": f"s{index % 200}"}
            file.write(json.dumps(row) + "\n")


def measure(*arguments: object) -> tuple[float, float]:
    """Wall-clock seconds, and the sum of the peak megabytes of the command and its workers."""
    peaks: dict[int, float] = {}
    start = time.perf_counter()
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.Error):  # A process may end while it is looked at.
                parent = psutil.Process(run.pid)
                for each in (parent, *parent.children()):
                    peaks[each.pid] = max(peaks.get(each.pid, 0), each.memory_info().rss / 1e6)
            time.sleep(0.1)
    if run.returncode:
        sys.exit(f"exemplar-asr {arguments[0]} failed")
    return time.perf_counter() - start, sum(peaks.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=10_000, help="of the shorter manifest")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    sizes = (options.lines, 10 * options.lines)
    figures: dict[str, list[tuple[float, float]]] = {"transcribe": [], "score": []}
    measure("transcribe", ROOT / "examples" / "4071.wav")  # Compiles the kernels, if need be.
    with TemporaryDirectory() as folder:
        for lines in sizes:
            manifest, results = Path(folder, f"{lines}.jsonl"), Path(folder, f"{lines}.csv")
            write_manifest(manifest, lines)
            job = ("--manifest", manifest, "--output", results, "--jobs", options.jobs)
            figures["transcribe"].append(measure("transcribe", *job))
            figures["score"].append(measure("score", manifest, "--hypotheses", results))
    labels = {"transcribe": f"`transcribe --jobs {options.jobs}`", "score": "`score --hypotheses`"}
    print_table(
        ["command", *(f"{lines:,} lines" for lines in sizes), "time ratio", "memory ratio"],
        (
            [
                labels[name],
                *(f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in (few, many)),
                f"{many[0] / few[0]:.1f}",
                f"{many[1] / few[1]:.2f}",
            ]
            for name, (few, many) in figures.items()
        ),
    )


if __name__ == "__main__":
    main()
