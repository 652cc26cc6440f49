"""What the speed benchmarks share. Import it first: it pins the threads before numpy loads."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
# faster-whisper loads ONNX Runtime too.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("EXEMPLAR_ASR_SHARED", ROOT.parent / "shared"))
EXAMPLE = ROOT / "examples" / "4071.wav"
COMMAND = Path(sys.executable).with_name("exemplar-asr")


@cache
def corpus_path(name: str) -> Path:
    """A manifest or a folder of noise. Without a corpus, the examples stand in for it."""
    if (SHARED / "corpus").is_dir():
        path = SHARED / "corpus" / name
        if not path.exists():
            sys.exit(f"{path} is missing: docs/corpus.md says what the benchmarks need")
        return path
    stand_in = "corpus/manifest.jsonl" if name == "train.jsonl" else "manifest.jsonl"
    path = ROOT / "examples" / ("noise" if name.startswith("noise") else stand_in)
    print(f"EXEMPLAR_ASR_SHARED names no corpus, so {path} stands in for {name}", file=sys.stderr)
    return path


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def peak_megabytes() -> float:
    """The most memory that this process has had resident. Linux only.

    `getrusage` would not do: its figure starts from that of the process that started this one.
    """
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def wall_seconds(*command: object, **environment: str) -> float:
    """How long a command takes. It must succeed."""
    start = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), env=os.environ | environment, capture_output=True
    )
    if done.returncode:
        sys.exit(done.stderr.decode())
    return time.perf_counter() - start
