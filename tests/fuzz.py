"""Fuzz one of the parsers in fuzz_targets.py with atheris.

python -m tests.fuzz PARSER SECONDS
"""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

# numba cannot compile a function that atheris has changed.
SOURCE = Path(__file__).parents[1] / "exemplar_asr"
COMPILED = [
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
    for path in SOURCE.rglob("*.py")
    if "kernels" in path.parts or "exemplar_asr.kernels" in path.read_text()
]
with atheris.instrument_imports(include=["exemplar_asr"], exclude=COMPILED):
    from tests import fuzz_targets


def main():
    name, seconds = sys.argv[1:]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        (seeds := Path(scratch) / "seeds").mkdir()
        for number, seed in enumerate(fuzz_targets.seeds()[name]):
            (seeds / str(number)).write_bytes(seed)
        flags = [f"-max_total_time={seconds}", "-timeout=30", "-seed=1", "-rss_limit_mb=4000"]
        arguments = [name, str(seeds), *flags, f"-artifact_prefix={tempfile.gettempdir()}/"]
        atheris.Setup(arguments, lambda data: fuzz_targets.attempt(name, data, Path(scratch)))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
