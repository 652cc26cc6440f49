"""`POST /v1/transcribe`, and what the service keeps and says about it."""

import json
import re
import socket
import subprocess

import numpy as np
import pytest

from ..calls import EOF, ask, dial, encode, speech
from ..harness import COMMAND, KEY, eventually, in_thread


@pytest.mark.parametrize("kind", ["audio/mpeg", "application/x-www-form-urlencoded", None])
def test_a_raw_body_of_any_type_gives_the_librarys_result(service, recognizer, wav, kind):
    headers = {"Content-Type": kind} if kind else {}
    answer = service.post("/v1/transcribe", content=wav, headers=headers).json()
    assert answer == recognizer.transcribe(wav).to_dict()
    assert answer["digits"] == "4071"


def test_a_form_and_a_pattern(service, recognizer, wav):
    answer = service.post("/v1/transcribe?digits=5-6&check=luhn", files={"file": wav}).json()
    assert answer == recognizer.transcribe(wav, digits="5-6", check="luhn").to_dict()
    assert answer["digits"] != "4071"
    assert service.post("/v1/transcribe?digits=&check=", content=wav).json()["digits"] == "4071"


def test_shared_inputs_give_what_the_command_line_gives(service, shared):
    paths = sorted((shared / "inputs").glob("*/*"))
    flags = ["transcribe", "--format", "jsonl", "--jobs", "1"]
    lines = subprocess.run([*COMMAND, *flags, *paths], capture_output=True, check=True).stdout
    assert paths
    for path, line in zip(paths, lines.splitlines(), strict=True):
        raw = service.post("/v1/transcribe", content=path.read_bytes())
        form = service.post("/v1/transcribe", files={"file": (path.name, path.read_bytes())})
        assert raw.json() == form.json()
        assert {"id": str(path)} | raw.json() == json.loads(line)


def test_a_file_cut_short_gives_what_it_holds_and_a_warning(service, wav):
    response = service.post("/v1/transcribe", files={"file": ("é語.wav", wav[:-2000])})
    assert response.json()["digits"] == "4071"
    assert "cut short" in response.headers["X-Audio-Warning"]


@pytest.mark.parametrize(
    ("route", "request_", "status", "code", "param"),
    [
        ("/v1/transcribe", {"content": b""}, 400, "bad_audio", "file"),
        ("/v1/transcribe", {"content": b"no audio" * 99}, 400, "bad_audio", "file"),
        ("/v1/transcribe", {"files": {"audio": b"x"}}, 400, "bad_form", "file"),
        ("/v1/transcribe?digits=six", {}, 400, "bad_parameter", "digits"),
        ("/v1/transcribe?check=crc", {}, 400, "bad_parameter", "check"),
        ("/page/inspect?snr_db=nan", {}, 400, "bad_parameter", "snr_db"),
        (
            "/v1/transcribe",
            {"content": b"x", "headers": {"Content-Type": "multipart/form-data; boundary=b"}},
            400,
            "bad_form",
            None,
        ),
        ("/v1/nothing", {}, 404, "not_found", None),
        ("/healthz", {}, 405, "method_not_allowed", None),
    ],
)
def test_every_error_has_one_shape(service, route, request_, status, code, param):
    response = service.post(route, **request_)
    error = response.json()["error"]
    assert response.status_code == status
    assert error.pop("message")
    assert error == {"type": "invalid_request_error", "code": code, "param": param}


def test_a_playlist_opens_no_file_and_no_address(service, examples):
    with socket.create_server(("127.0.0.1", 0)) as mock:
        for target in (examples / "4071.wav", f"http://127.0.0.1:{mock.getsockname()[1]}/a.wav"):
            for playlist in (
                f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{target}\n#EXT-X-ENDLIST\n",
                f"ffconcat version 1.0\nfile '{target}'\n",
                str(target),
            ):
                response = service.post("/v1/transcribe", files={"file": ("a.m3u8", playlist)})
                assert response.json()["error"]["code"] == "bad_audio"
        mock.setblocking(False)
        with pytest.raises(BlockingIOError):
            mock.accept()


@pytest.mark.parametrize("route", ["/v1/transcribe", "/v1/audio/transcriptions", "/page/inspect"])
def test_the_key_guards_every_route_that_decodes(locked, wav, route):
    def status(**headers):
        return locked.post(route, files={"file": wav}, headers=headers).status_code

    assert status() == status(Authorization=f"Bearer {KEY}x") == 401
    assert status(Authorization="Bearer é".encode()) == 401
    assert status(Authorization=f"Bearer {KEY}") == 200
    assert locked.get("/readyz").status_code == 200


def test_the_log_has_a_fixed_form_that_no_digit_fits_in(command, wav):
    service, earlier = command.service, len(command.log.read_text().splitlines())
    service.post("/v1/transcribe?digits=4071", content=wav)
    service.post("/v1/transcribe", files={"file": ("4071.wav", wav[:-2000])})
    service.get("/4071")
    with dial(service, "/v1/vosk?api_key=4071") as call:
        ask(call, speech("4071").tobytes())
        ask(call, EOF)
    request_id = service.post("/v1/transcribe", content=wav).headers["X-Request-Id"]
    line = f"id={request_id} route=/v1/transcribe status=200 audio_s=1.86 took_ms="
    eventually(lambda: line in command.log.read_text())
    form = r"\S+ \S+ INFO id=\w{16} route=[a-z/1]+ status=\d+ audio_s=[\d.]+ took_ms=[\d.]+"
    lines = command.log.read_text().splitlines()[earlier:]
    assert [line for line in lines if not re.fullmatch(form, line)] == []
    assert not list((command.log.parent / "files").iterdir())


def test_a_large_form_stays_in_memory(locked, monkeypatch):
    def to_disk(*_, **__):
        raise AssertionError("an upload went to the disk")

    monkeypatch.setattr("tempfile.TemporaryFile", to_disk)
    large = encode(np.zeros((8000, 100), np.int16))
    assert len(large) > 2**20
    headers = {"Authorization": f"Bearer {KEY}"}
    assert locked.post("/v1/transcribe", files={"file": large}, headers=headers).is_success


def test_a_fault_is_a_500_whose_message_is_not_logged(recognizer, wav, caplog):
    class Faulty:
        model = recognizer.model

        def warm_up(self):
            pass

        def transcribe_blocks(self, *_, **__):
            raise KeyError("four zero".upper())

    with in_thread(Faulty()) as service:
        response = service.post("/v1/transcribe", content=wav)
    assert (response.status_code, response.json()["error"]["type"]) == (500, "server_error")
    assert f"id={response.headers['X-Request-Id']} fault=KeyError" in caplog.text
    assert "FOUR ZERO" not in caplog.text + response.text
