"""How the cost grows: ten times the audio, ten times the dictionary, and two cores for one."""

import argparse
import sys
import tempfile
from itertools import cycle
from pathlib import Path

from benchmarks.common import COMMAND, print_table, wall_seconds

# isort: split
import soundfile

from benchmarks.speed.paper_problem import PENALTY, frames_a_second, paper_problem
from benchmarks.speed.timing import run
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.sparse.lasso import Lasso


def write_long_recording(grid: str, minutes: int, path: Path) -> None:
    """The grid's connected strings at 10 dB, end to end and over again."""
    strings = (each for each in read_corpus(grid) if len(each.words or ()) > 1)
    wanted = [each for each in strings if each.fields.get("snr") == 10]
    if not wanted:
        sys.exit(f"{grid} has no string at 10 dB: write it with `exemplar-asr mix --snr 10`")
    left = minutes * 60 * SAMPLE_RATE
    with soundfile.SoundFile(path, "w", SAMPLE_RATE, 1, "PCM_16") as file:
        for samples in cycle(map(load_samples, wanted)):
            file.write(samples[:left])
            if (left := left - len(samples)) <= 0:
                return


def longer_audio(grid: str, model: str | None) -> None:
    rows, seconds = [], []
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (6, 60):
            write_long_recording(grid, minutes, path := Path(folder) / "long.wav")
            result = run("exemplar_asr", [Utterance("long", path)], model=model)
            seconds.append(minutes * 60 / result.speed)
            figures = f"{seconds[-1]:.2f}", f"{seconds[-1] / seconds[0]:.1f}"
            rows.append([minutes, len(result.heard["long"]), *figures, f"{result.megabytes:.0f}"])
    print_table(["minutes of audio", "digits heard", "seconds", "ratio", "peak MB"], rows)


def larger_dictionary() -> None:
    atoms, utterances = paper_problem(9)
    rows, speeds = [], []
    for dictionary in (atoms[::10], atoms):
        lasso = Lasso(dictionary, PENALTY)
        lasso.solve(utterances[0])
        speeds.append(frames_a_second(lasso.solve, utterances, 1))
        ratio = speeds[0] / speeds[-1]
        rows.append([f"{len(dictionary):,}", f"{1e6 / speeds[-1]:.0f}", f"{ratio:.1f}"])
    print_table(["exemplars", "microseconds a frame", "ratio"], rows)


def more_cores(grid: str, model: str | None) -> None:
    command = [COMMAND, "transcribe", "--manifest", grid, *(["--model", model] if model else [])]
    seconds = {jobs: wall_seconds(*command, "--jobs", jobs) for jobs in (1, 2)}
    rows = [[jobs, f"{each:.1f}", f"{seconds[1] / each:.2f}"] for jobs, each in seconds.items()]
    print_table(["`--jobs`", "seconds for the grid, start-up included", "speed-up"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", help="the test grid's grid.jsonl")
    parser.add_argument("--model", help="a model file, in place of the bundled one")
    parser.add_argument("--only", choices=["audio", "dictionary", "cores"])
    arguments = parser.parse_args()
    if arguments.only in (None, "audio"):
        longer_audio(arguments.grid, arguments.model)
    if arguments.only in (None, "dictionary"):
        larger_dictionary()
    if arguments.only in (None, "cores"):
        more_cores(arguments.grid, arguments.model)


if __name__ == "__main__":
    main()
