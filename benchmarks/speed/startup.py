"""How long the command takes on one short file, beside importing the libraries that it needs."""

import argparse
import sys
import tempfile
from statistics import median

from benchmarks.common import COMMAND, EXAMPLE, print_table, wall_seconds

IMPORTS = "import numpy, numba, scipy.fft, soundfile"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=9)
    runs = parser.parse_args().runs
    transcribe = (COMMAND, "transcribe", EXAMPLE)
    commands = {
        f'`python -c "{IMPORTS}"`': (sys.executable, "-c", IMPORTS),
        "`exemplar-asr --help`": (COMMAND, "--help"),
        "`exemplar-asr transcribe examples/4071.wav`": transcribe,
    }
    with tempfile.TemporaryDirectory() as cache:
        first = wall_seconds(*transcribe, NUMBA_CACHE_DIR=cache)
        # Taking turns spreads any disturbance over all the commands.
        rounds = [
            [wall_seconds(*command, NUMBA_CACHE_DIR=cache) for command in commands.values()]
            for _ in range(runs)
        ]
    seconds = dict(zip(commands, map(median, zip(*rounds, strict=True)), strict=True))
    seconds["the same, the first time, when it compiles its kernels"] = first
    imports = next(iter(seconds.values()))
    rows = [[name, f"{each:.2f}", f"{each / imports:.2f}"] for name, each in seconds.items()]
    print_table(["command", "seconds", "ratio"], rows)


if __name__ == "__main__":
    main()
