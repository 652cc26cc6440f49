"""The programs of examples/clients, against a real service on loopback."""

import os
import subprocess
import threading
from contextlib import suppress
from xml.etree import ElementTree

import pytest
import uvicorn
from websockets.exceptions import ConnectionClosedOK

from examples.clients import twilio_app
from tests.needs import lacking

from .calls import dial, encode, speech, twilio_media, twilio_start
from .harness import KEY, PATIENCE_SECONDS, Service, eventually, in_thread


def run_client(examples, program, service, recording):
    if not (python := os.environ.get("EXEMPLAR_ASR_CLIENTS_PYTHON")):
        lacking(
            "EXEMPLAR_ASR_CLIENTS_PYTHON names no Python with examples/clients/requirements.txt"
        )
    command = [python, examples / "clients" / f"{program}.py", service.url, KEY, recording]
    # The voice detectors run on ONNX Runtime, which would otherwise report to its makers.
    own = {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1", "ORT_DISABLE_TELEMETRY": "1"}
    settings = {"text": True, "timeout": PATIENCE_SECONDS, "env": os.environ | own}
    return subprocess.check_output(command, **settings).split()


def test_deepgrams_own_client_gets_the_digits(locked, examples):
    assert run_client(examples, "deepgram_sdk", locked, examples / "4071.wav") == ["4071"] * 2


@pytest.mark.parametrize("program", ["livekit_agent", "pipecat_agent"])
def test_an_agent_learns_of_a_nomatch_and_a_pause_does_not_cut_a_number(
    locked, examples, program, tmp_path
):
    script = speech(1.0, "4071", 5.0, "173", 0.7, "173")
    (tmp_path / "caller.wav").write_bytes(encode(script))
    assert run_client(examples, program, locked, tmp_path / "caller.wav") == ["again", "173173"]


@pytest.fixture
def application():
    server = uvicorn.Server(uvicorn.Config(twilio_app.app, port=0, log_config=None))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    eventually(lambda: server.started)
    with Service(server.servers[0].sockets[0].getsockname()[1]) as client:
        yield client
    server.should_exit = True
    thread.join()


def test_the_twilio_application_asks_again_and_reads_back(application, recognizer, monkeypatch):
    hook = f"http://asr:word@127.0.0.1:{application.port}/digits"
    with in_thread(recognizer, api_key=KEY, webhook_url=hook) as service:
        for name, value in {
            "ASR_URL": "/v1/twilio",
            "ASR_KEY": KEY,
            "HOOK_PASSWORD": "word",
        }.items():
            monkeypatch.setenv(name, value)

        def twiml(path):
            return ElementTree.fromstring(application.post(path, data={"CallSid": "CA1"}).text)

        step, said = twiml("/ask"), []
        for script in ([9.0], ["365924", 2.0], ["4071", 2.0]):
            stream = step.find("Connect/Stream")
            with dial(service, stream.get("url")) as call:
                twilio_start(call, **{each.get("name"): each.get("value") for each in stream})
                with suppress(ConnectionClosedOK):
                    for message in twilio_media(speech(*script)):
                        call.send(message)
                assert list(call) == []
            step = twiml(step.findtext("Redirect"))
            said.append(step.findtext("Say"))
    prompts = twilio_app.PROMPTS
    assert said == [prompts["noinput"], prompts["nomatch"], "I have 4, 0, 7, 1. Thank you."]
