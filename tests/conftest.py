"""Fixtures that tests of every package use."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.needs import lacking


@dataclass(frozen=True)
class TinyCorpus:
    manifest: Path
    noise: Path


@pytest.fixture(scope="session")
def torch():
    if not (find_spec("torch") and find_spec("transformers")):
        lacking("install the `train` extra")
    return import_module("torch")


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder that holds the recorded corpus; a test that needs it skips without it."""
    folder = os.environ.get("EXEMPLAR_ASR_SHARED")
    if not folder or not (Path(folder) / "corpus").is_dir():
        pytest.skip("EXEMPLAR_ASR_SHARED does not name a folder with corpus/ in it")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def examples() -> Path:
    return Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture(scope="session")
def tiny_corpus(examples: Path, tmp_path_factory: pytest.TempPathFactory) -> TinyCorpus:
    """Four synthetic voices that say each word twice, and two noises, copied out of the tree."""
    folder = tmp_path_factory.mktemp("tiny_corpus")
    for part in ("corpus", "noise"):
        shutil.copytree(examples / part, folder / part)
    return TinyCorpus(folder / "corpus" / "manifest.jsonl", folder / "noise")


@pytest.fixture(scope="session")
def sclite():
    """Run NIST's scorer, which Debian puts behind `sctk`, and return what it prints."""
    command = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    if not shutil.which(command[0]):
        lacking("sclite is missing: install sctk")

    def run(*arguments):
        call = [*command, *map(str, arguments), "-o", "pra", "stdout"]
        return subprocess.run(call, capture_output=True, text=True, check=True).stdout

    return run
