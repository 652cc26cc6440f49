"""Asterisk's protocol, message by message. test_asterisk.py has the real one."""

import json

import pytest
from websockets.exceptions import ConnectionClosedError

from ..calls import ask, dial, encode, speech
from ..harness import KEY, PATIENCE_SECONDS


def request(call, name, **fields):
    return ask(call, json.dumps({"request": name, "id": "1"} | fields))


def result(call, *script):
    (best,) = ask(call, encode(speech(*script), "RAW", "ULAW"))["params"]["results"]
    return best["grammar"], best["text"]


def test_each_prompt_has_its_own_options_and_nothing_of_the_last(service):
    with dial(service, "/v1/aeap", subprotocols=["speech_to_text"]) as call:
        codecs = [{"name": "opus"}, {"name": "ulaw"}]
        assert request(call, "setup", codecs=codecs, params={"digits": "7"})["codecs"] == codecs[1:]
        call.send(encode(speech("173", 0.5), "RAW", "ULAW"))
        request(call, "set", params={"prompt": "2", "incomplete_seconds": "1"})
        assert result(call, "4071", 2.0) == ("nomatch", "")
        assert request(call, "get", params=["heard"])["params"] == {"heard": "4071"}
        request(call, "set", params={"expect": "expiry"})
        assert result(call, "expiry", 2.0) == ("expiry", "2029-03")


@pytest.mark.parametrize(
    ("key", "codec", "cause"), [("wrong", "ulaw", "API key"), (KEY, "opus", "codecs")]
)
def test_a_wrong_setup_is_explained(locked, key, codec, cause):
    with dial(locked, "/v1/aeap") as call:
        reply = request(call, "setup", codecs=[{"name": codec}], params={"api_key": key})
        assert cause in reply["error_msg"]
        with pytest.raises(ConnectionClosedError, match="1008"):
            call.recv(PATIENCE_SECONDS)
