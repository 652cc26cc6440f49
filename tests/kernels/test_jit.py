"""The kernel cache, seen from fresh processes. It leans on numba's internals, so these guard it."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX owners")

CALLER = """
import sys
import numpy as np
from callee import constant
from exemplar_asr.kernels.jit import kernel

@kernel
def fill(count):
    values = np.empty(count)
    values[0] = constant()
    return values

print(fill(1)[0], len(fill.stats.cache_hits), "scipy.linalg" in sys.modules)
"""
CALLEE = "from exemplar_asr.kernels.jit import step\n@step\ndef constant():\n    return {}\n"
COMPILED, LOADED = "0", "1"


@pytest.fixture
def run(tmp_path):
    """Run the caller where neither its folder nor the home folder can take a cache."""
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(7))
    # A file in the folder's place stops root too, which permissions would not.
    (blocked := tmp_path / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "caller.py"]
    return lambda: subprocess.check_output(command, env=environment, text=True).split()


def test_cache_is_used_without_the_compiler_until_it_is_stale_or_damaged(run, tmp_path):
    assert run()[:2] == ["7.0", COMPILED]
    assert run() == ["7.0", LOADED, "False"]
    (tmp_path / "callee.py").write_text(CALLEE.format(8))
    assert run()[:2] == ["8.0", COMPILED]
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert run()[:2] == ["8.0", COMPILED]
    assert run()[:2] == ["8.0", LOADED]


def test_a_temporary_folder_that_others_can_write_to_is_not_used(run, tmp_path):
    folder = tmp_path / f"exemplar-asr-kernels-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert run()[:2] == ["7.0", COMPILED]
    assert not list(folder.iterdir())


def test_numbas_own_cache_serves_if_its_internals_have_changed(run, tmp_path):
    (tmp_path / "__pycache__").unlink()
    change = "from numba.core import caching\ndel caching.UserWideCacheLocator\n"
    (tmp_path / "caller.py").write_text(change + CALLER)
    assert run()[:2] == ["7.0", COMPILED]
    assert run() == ["7.0", LOADED, "True"]
