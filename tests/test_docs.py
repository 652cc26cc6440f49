"""The manual as a reader would use it: its code blocks run, and its links lead somewhere."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    str(page.relative_to(ROOT))
    for pattern in ("*.md", "docs/**/*.md", "dictionaries/*.md", "examples/*.md")
    for page in sorted(ROOT.glob(pattern))
]
BLOCK = re.compile(r"(?<!<!-- not run -->\n)^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def script_of(page):
    return "".join(
        code if language == "sh" else f"python - <<'PYTHON'\n{code}PYTHON\n"
        for language, code in BLOCK.findall((ROOT / page).read_text())
    )


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("curl")), reason="needs bash, curl")
@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)])
def test_the_code_blocks_run(page, tmp_path):
    for folder in ("benchmarks", "examples", "scripts", "tests/fixtures"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    script = script_of(page).replace("127.0.0.1:8000", f"127.0.0.1:{port}")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "EXEMPLAR_ASR_PORT": port,
        "no_proxy": "127.0.0.1",
    }
    with (tmp_path / "log").open("w") as log:
        shell = subprocess.Popen(
            ["bash", "-exc", f'curl() {{ command curl --fail "$@"; }}\n{script}'],
            cwd=tmp_path,
            env=environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        assert shell.wait(600) == 0, (tmp_path / "log").read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_dialplan_in_the_docs_is_the_one_that_is_tested():
    page = (ROOT / "docs" / "asterisk.md").read_text()
    assert [path.read_text() in page for path in ROOT.glob("examples/asterisk/*")] == [True, True]
