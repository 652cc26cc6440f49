"""The command: its settings, its workers and its end."""

import os
import socket
import subprocess
import sys
from importlib import import_module

import psutil
import pytest
from exemplar_asr.service.server import exposure_warning, run
from exemplar_asr.service.settings import Settings
from typer.testing import CliRunner
from websockets.exceptions import ConnectionClosedError

from exemplar_asr.cli.main import make_app
from exemplar_asr.errors import ExemplarError, ModelError, UsageError

from .calls import EOF, ask, begin_post, dial, speech, status_of, twilio_media, twilio_start
from .harness import COMMAND, PATIENCE_SECONDS, MockWebhook, as_command, eventually, in_thread


def test_a_flag_beats_the_environment_which_beats_the_default(monkeypatch):
    given = []
    monkeypatch.setattr("exemplar_asr.service.server.run", given.append)
    environment = {"EXEMPLAR_ASR_MAX_QUEUE": "3", "EXEMPLAR_ASR_API_KEY": "key"}
    CliRunner().invoke(make_app(("serve",)), ["serve", "--max-queue", "7"], env=environment)
    assert given == [Settings(max_queue=7, api_key="key")]
    assert given[0].host == "127.0.0.1"


@pytest.mark.parametrize(
    "wrong",
    [
        {"workers": 0},
        {"port": 70000},
        {"max_queue": -1},
        {"idle_seconds": float("nan")},
        {"api_key": ""},
        {"webhook_url": "localhost:9/hook"},
        {"twilio_url": "https://asr.example"},
    ],
)
def test_a_wrong_setting_names_its_flag(wrong):
    with pytest.raises(UsageError, match="--" + next(iter(wrong)).replace("_", "-")):
        Settings(**wrong)


def test_listening_widely_without_a_key_is_warned_of():
    assert "API_KEY" in exposure_warning(Settings(host="0.0.0.0"), "0.0.0.0")
    assert exposure_warning(Settings(host="0.0.0.0", api_key="key"), "0.0.0.0") is None
    assert exposure_warning(Settings(host="localhost"), "127.0.0.1") is None


def test_a_taken_port_or_a_missing_model_is_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ExemplarError, match=f"{port}: Address already in use; give"):
            run(Settings(port=port))
        with pytest.raises(ModelError, match=r"none\.model"):
            run(Settings(port=port, model=str(tmp_path / "none.model")))


def test_a_call_that_outlasts_the_grace_still_has_its_string_posted(recognizer):
    with MockWebhook() as mock:
        with in_thread(recognizer, webhook_url=mock.url, grace_seconds=0) as service:
            call = dial(service, "/v1/twilio").__enter__()
            twilio_start(call)
            for message in twilio_media(speech("4071")):
                call.send(message)
            assert call.ping().wait(PATIENCE_SECONDS)  # So all of it has arrived.
        with call, pytest.raises(ConnectionClosedError, match="1012"):
            call.recv(PATIENCE_SECONDS)
        assert mock.next()["digits"] == "4071"


def test_two_workers_sum_their_metrics_and_finish_their_work(recognizer, wav, tmp_path):
    with as_command(tmp_path, "--workers", "2", "--grace-seconds", "100") as command:
        service = command.service
        eventually(lambda: service.metric("ready_workers") == 2)
        first, second = (
            child
            for child in psutil.Process(command.process.pid).children()
            if child.net_connections()
        )
        eventually(lambda: listening([first]) and listening([second]))
        # Each has a connection of its own, so both workers get some.
        assert {status_of(begin_post(service, wav)) for _ in range(24)} == {200}
        eventually(lambda: service.metric("requests_total", route="/v1/transcribe") == 24)
        assert service.metric("audio_seconds_total") == pytest.approx(24 * 1.863)

        with dial(service, "/v1/vosk") as call:
            upload = begin_post(service, wav[:1000], length=len(wav))
            ask(call, speech("4071").tobytes())
            assert service.metric("open_streams") == 1
            command.process.terminate()
            eventually(lambda: not listening([first, second]))
            upload.sendall(wav[1000:])
            assert status_of(upload) == 200
            assert ask(call, EOF)["digits"] == "4071"
        assert command.process.wait(PATIENCE_SECONDS) == 0
    assert not list((tmp_path / "files").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shares out a port")
def test_the_other_worker_takes_all_the_connections_of_one_that_died(recognizer, wav, tmp_path):
    with as_command(tmp_path, "--workers", "2") as command:
        port = command.service.port
        eventually(lambda: command.log.read_text().count("ready on") == 2)
        eventually(lambda: len(listeners(port)) == 2)
        victim, survivor = listeners(port)
        supervisor = psutil.Process(command.process.pid)
        supervisor.suspend()  # So that no replacement answers in the survivor's stead.
        try:
            psutil.Process(victim).kill()
            eventually(lambda: listeners(port) == {survivor})
            assert {status_of(begin_post(command.service, wav)) for _ in range(8)} == {200}
        finally:
            supervisor.resume()


def listeners(port):
    """The processes that listen on a port, from the kernel's table.

    A killed process stops listing its socket some time before the kernel closes it. Until then
    the socket takes connections, and stands here as None.
    """
    return {
        each.pid
        for each in psutil.net_connections("tcp")
        if each.status == psutil.CONN_LISTEN and each.laddr.port == port
    }


def listening(workers):
    for worker in workers:
        try:
            if any(each.status == psutil.CONN_LISTEN for each in worker.net_connections()):
                return True
        except psutil.NoSuchProcess:
            continue
    return False


@pytest.mark.parametrize("name", ["API_KEY", "TWILIO_AUTH_TOKEN"])
def test_an_empty_secret_in_the_environment_stops_the_start(name):
    environment = os.environ | {f"EXEMPLAR_ASR_{name}": ""}
    command = [*COMMAND, "serve", "--port", "0"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "empty" in done.stderr) == (2, True)


def test_opening_the_page_loads_what_the_noise_slider_needs(recognizer, monkeypatch):
    name = "exemplar_asr.audio.mixing"
    monkeypatch.setitem(sys.modules, name, import_module(name))  # So that it is put back.
    del sys.modules[name]
    with in_thread(recognizer) as service:
        service.get("/")
        eventually(lambda: name in sys.modules)
