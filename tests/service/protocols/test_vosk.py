"""Vosk server's protocol, through the library that Vosk's own clients use."""

import json
import socket
import time

import pytest
from exemplar_asr.service.protocols import vosk
from scipy.signal import resample_poly
from websockets.exceptions import ConnectionClosedError, ConnectionClosedOK, InvalidStatus

from ..calls import EOF, ask, dial, frames, speech
from ..harness import KEY, PATIENCE_SECONDS, eventually, in_thread

PIN = "four zero seven one"
CODE = "three six five nine two four"


def test_a_reply_for_each_frame_a_result_for_each_pause_then_a_close(service):
    audio = resample_poly(speech("4071", 2.0, "365924").astype(float), 2, 1)
    with dial(service, "/v1/vosk") as call:
        call.send('{ "config" : { "sample_rate" : 16000.0, "phrase_list" : ["one"] } }')
        # An odd size splits a sample.
        replies = [ask(call, frame) for frame in frames(audio.astype("<i2").tobytes(), 3201)]
        final = ask(call, EOF)
        with pytest.raises(ConnectionClosedOK):
            call.recv(PATIENCE_SECONDS)
    assert all(("partial" in reply) != ("text" in reply) for reply in replies)
    assert {"partial": PIN} in replies
    assert [reply["text"] for reply in replies if "text" in reply] == [PIN]
    assert (final["text"], final["digits"]) == (CODE, "365924")
    assert [word["word"] for word in final["result"]] == CODE.split()
    assert final["result"][0].keys() == {"conf", "start", "end", "word"}
    assert final["result"][0]["start"] == pytest.approx(1.86 + 2.0 + 0.2, abs=0.2)


def test_asterisk_offers_a_subprotocol_and_does_not_wait_for_replies(service):
    sent = frames(speech("4071", 2.0).tobytes(), 3200)
    with dial(service, "/v1/vosk", subprotocols=["ws"]) as call:
        assert call.subprotocol == "ws"
        for message in [*sent, EOF]:
            call.send(message)
        replies = list(call)
    assert len(replies) == len(sent) + 1
    assert [json.loads(reply).get("text") for reply in replies if '"text" : "' in reply] == [
        PIN,
        "",
    ]


def test_reset_ends_a_string_and_a_config_may_follow(service):
    with dial(service, "/v1/vosk") as call:
        assert ask(call, b"") == {"partial": ""}
        ask(call, speech("4071").tobytes())
        assert ask(call, '{"reset" : 1}')["text"] == PIN
        call.send('{"config": {"digits": 6, "check": "luhn", "words": 0, "max_alternatives": 2}}')
        ask(call, speech("365924").tobytes())
        alternatives = ask(call, EOF)["alternatives"]
    assert len(alternatives) <= 2
    assert alternatives[0]["text"] == CODE
    assert "result" not in alternatives[0]


@pytest.mark.parametrize(("query", "ends"), [("", True), ("?digits=12", False)])
def test_one_frame_may_hold_several_strings(service, query, ends):
    with dial(service, "/v1/vosk" + query) as call:
        reply = ask(call, speech("4071", 1.8, "365924", 1.8).tobytes())
    assert reply["text" if ends else "partial"] == f"{PIN} {CODE}"


def test_a_client_cannot_choose_the_model(service, tmp_path):
    with dial(service, "/v1/vosk") as call:
        call.send(json.dumps({"config": {"model": str(tmp_path / "missing.model")}}))
        ask(call, speech("4071").tobytes())
        assert ask(call, EOF)["text"] == PIN


@pytest.mark.parametrize(
    "message",
    [
        "hello",
        "[]",
        "{}",
        '{"config": {"sample_rate": 0}}',
        '{"config": {"sample_rate": NaN}}',
        '{"config": {"sample_rate": 16000}}',
    ],
)
def test_a_wrong_message_is_explained_before_the_close(service, message):
    with dial(service, "/v1/vosk") as call:
        ask(call, bytes(320))
        assert ask(call, message)["error"]["type"] == "invalid_request_error"
        with pytest.raises(ConnectionClosedError, match="1008"):
            call.recv(PATIENCE_SECONDS)


def test_the_key_goes_in_the_url_or_a_header(locked):
    for query in ("", "?api_key=wrong"):
        with pytest.raises(InvalidStatus, match="401"):
            dial(locked, "/v1/vosk" + query).__enter__()
    for query, headers in ((f"?api_key={KEY}", {}), ("", {"Authorization": f"Bearer {KEY}"})):
        with dial(locked, "/v1/vosk" + query, additional_headers=headers) as call:
            assert ask(call, EOF)["text"] == ""


def test_the_root_is_vosks_too_and_an_unknown_path_is_explained(service, wav):
    with dial(service, "/") as call:
        ask(call, wav)
        assert ask(call, EOF)["text"] == PIN
    with pytest.raises(InvalidStatus, match="404") as caught:
        dial(service, "/speech")
    assert b"/v1/vosk" in caught.value.response.body


@pytest.mark.parametrize(("subprotocols", "ended"), [(None, [PIN]), (["ws"], [])])
def test_a_gap_on_the_clock_ends_a_string(recognizer, monkeypatch, subprotocols, ended):
    monkeypatch.setattr(vosk, "GAP_SECONDS", 0.5)
    with in_thread(recognizer) as service, dial(service, "/", subprotocols=subprotocols) as call:
        ask(call, speech("4071").tobytes())
        time.sleep(0.7)
        later = speech("365924").tobytes()
        replies = [ask(call, later[:320]), ask(call, later[320:]), ask(call, EOF)]
    assert [reply["text"] for reply in replies if "text" in reply] == [*ended, CODE]


def test_audio_at_another_rate_than_was_assumed_gets_a_warning(service):
    audio = resample_poly(speech("4071", "0925").astype(float), 2, 1).astype("<i2")
    with dial(service, "/") as call:
        assert "sample_rate" in ask(call, audio.tobytes())["warning"]


@pytest.mark.parametrize("close", [b"\x88\x82\0\0\0\0\0\1", b"\x88\x02\0\1"])
def test_freeswitchs_hang_up_is_a_normal_one(recognizer, close):
    with in_thread(recognizer) as service, dial(service, "/v1/vosk") as call:
        call.socket.sendall(close)
        eventually(lambda: service.metric("requests_total", route="/v1/vosk"))
        assert service.metric("requests_total", route="/v1/vosk", status="1000") == 1
        assert service.metric("open_streams") == 0


def test_only_a_client_that_asks_gets_a_result_by_the_clock(service):
    with dial(service, "/v1/vosk") as plain, dial(service, "/v1/vosk?clock=true") as asking:
        for call in (plain, asking):
            assert "partial" in ask(call, speech("4071").tobytes())
        assert json.loads(asking.recv(PATIENCE_SECONDS))["text"] == PIN
        with pytest.raises(TimeoutError):
            plain.recv(1)


def test_asterisk_is_given_a_text_for_a_nomatch_and_no_partial_number(service):
    with dial(service, "/v1/vosk?digits=6&nomatch_text=again", subprotocols=["ws"]) as call:
        replies = [ask(call, frame) for frame in frames(speech("4071", 6.0).tobytes(), 3200)]
    assert [reply["text"] for reply in replies if "text" in reply] == ["again"]
    assert {reply.get("partial", "") for reply in replies} == {"", "again"}


def test_a_time_out_ends_a_half_said_number_before_asterisk_asks_again(service):
    query = "/v1/vosk?digits=7&incomplete_seconds=3&nomatch_text=again"
    with dial(service, query, subprotocols=["ws"]) as call:
        audio = speech("173", 3.5, "4071", 3.5).tobytes()
        replies = [ask(call, frame) for frame in frames(audio, 3200)]
    assert [reply["heard"] for reply in replies if "text" in reply] == ["173", "4071"]


def test_a_hang_up_after_eof_with_no_close_frame_is_a_normal_one(recognizer):
    with in_thread(recognizer) as service, dial(service, "/v1/vosk") as call:
        ask(call, speech("4071").tobytes())
        call.send(EOF)
        call.socket.shutdown(socket.SHUT_WR)
        eventually(lambda: service.metric("requests_total", route="/v1/vosk"))
        assert service.metric("requests_total", route="/v1/vosk", status="1000") == 1


def test_a_config_changes_the_kind_between_prompts(service):
    with dial(service, "/v1/vosk?digits=4") as call:
        assert ask(call, speech("4071", 1.0).tobytes())["text"] == PIN
        call.send('{"config": {"expect": "boolean"}}')
        assert ask(call, speech("no", 1.0).tobytes())["text"] == "no"
