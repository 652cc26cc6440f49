"""What a fresh process imports: the part of start-up time that a test can hold steady."""

import subprocess
import sys

import pytest

from exemplar_asr.cli.main import COMMANDS

NUMERICAL = {"numpy", "numba", "scipy", "soundfile"}
NOT_FOR_ONE_WAV = {
    "av",
    "distributed",
    "exemplar_asr.building",
    "exemplar_asr.papers",
    "exemplar_asr.training",
    "fastapi",
    "joblib",
    "matplotlib",
    "numba.np.arraymath",  # only the compiler needs it
    "rich",
    "scipy.linalg",
    "scipy.signal",
    "sklearn",
    "torch",
}
RUN_AND_LIST_MODULES = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from exemplar_asr.cli.main import main
main()
"""


def run(*arguments):
    """The command's output, and the modules that it had loaded by its end."""
    command = [sys.executable, "-c", RUN_AND_LIST_MODULES, *map(str, arguments)]
    *output, modules = subprocess.check_output(command, text=True).splitlines()
    return "\n".join(output), set(modules.split())


@pytest.mark.parametrize("command", [(), ("transcribe",)])
def test_help_imports_no_numerical_library(command):
    output, modules = run(*command, "--help")
    assert all(name in output for name in command or COMMANDS)
    assert not modules & NUMERICAL


def test_a_second_transcription_compiles_nothing_and_imports_little(examples):
    run("transcribe", examples / "4071.wav")
    output, modules = run("transcribe", examples / "4071.wav")
    assert output == "4071"
    assert not modules & NOT_FOR_ONE_WAV
