"""Behind proxies, beside other origins, and in Kubernetes."""

import os
import re
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urljoin

import pytest
from websockets.exceptions import InvalidStatus

from .calls import EOF, ask, dial
from .harness import in_thread

SHOP, STRANGER = "https://shop.example", "https://stranger.example"


def test_kubernetes_variable_for_a_service_of_our_name_is_no_port(monkeypatch):
    from exemplar_asr.service import server

    from exemplar_asr.cli.main import make_app

    ports = []
    monkeypatch.setattr(server, "run", lambda settings: ports.append(settings.port))
    for value in ("tcp://127.0.0.1:80", "9001"):
        monkeypatch.setenv("EXEMPLAR_ASR_PORT", value)
        make_app(("serve",))(["serve"], standalone_mode=False)
    assert ports == [8000, 9001]


def test_the_reference_finds_its_parts_under_a_path_prefix(service):
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", service.get("/docs").text)
    assert len(links) >= 3
    for link in links:
        asked = urljoin("/asr/docs", link)
        assert asked.startswith("/asr/")
        assert service.get(asked.removeprefix("/asr")).status_code == 200


def allowed_origin(service, origin):
    headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
    return service.options("/v1/transcribe", headers=headers).headers.get(
        "Access-Control-Allow-Origin"
    )


def test_by_default_no_other_origin_is_allowed_and_no_socket_is_checked(service):
    assert allowed_origin(service, SHOP) is None
    with dial(service, "/v1/vosk", origin=STRANGER) as call:
        assert ask(call, EOF)["text"] == ""


def test_allowed_origins(recognizer):
    with in_thread(recognizer, allow_origin=[SHOP]) as service:
        assert [allowed_origin(service, each) for each in (SHOP, STRANGER)] == [SHOP, None]
        for origin in (SHOP, service.url, None):
            with dial(service, "/v1/vosk", origin=origin) as call:
                assert ask(call, EOF)["text"] == ""
        with pytest.raises(InvalidStatus, match="403"):
            dial(service, "/v1/vosk", origin=STRANGER)


def test_the_dockerfile_says_that_it_needs_buildkit():
    dockerfile = (Path(__file__).parents[2] / "docker" / "Dockerfile").read_text()
    assert "BuildKit" in dockerfile.partition("FROM")[0]


def test_on_a_read_only_image_the_entrypoint_copies_the_kernels():
    docker = Path(__file__).parents[2] / "docker"
    assert "volumes" not in (docker / "compose.yaml").read_text()
    with tempfile.TemporaryDirectory() as name:
        (image := Path(name, "kernels")).mkdir()
        (image / "lasso").write_text("compiled")
        command = Path(name, "exemplar-asr")
        command.write_text('#!/bin/sh\ntouch "$NUMBA_CACHE_DIR/new" && cat "$NUMBA_CACHE_DIR/$1"')
        for path, mode in ((Path(name), 0o777), (command, 0o755), (image, 0o555)):
            path.chmod(mode)
        own = {"PATH": f"{name}:{os.defpath}", "NUMBA_CACHE_DIR": str(image), "TMPDIR": name}
        script = ["sh", "-c", (docker / "entrypoint").read_text(), "entrypoint", "lasso"]
        # Root may write anywhere.
        user = 10001 if os.geteuid() == 0 else None
        assert subprocess.check_output(script, env=own, user=user, cwd=name) == b"compiled"
