"""Deepgram's protocols, message by message. test_clients.py has the real clients."""

import json

import numpy as np
import pytest
from websockets.exceptions import InvalidStatus

from tests.service.calls import ask, dial, encode, frames, speech
from tests.service.harness import KEY
from tests.sounds import two_party

CLOSE = '{"type": "CloseStream"}'


def converse(service, query, *messages, **options):
    with dial(service, f"/v1/listen?{query}", max_queue=None, **options) as call:
        for message in (*messages, CLOSE):
            call.send(message)
        return [json.loads(reply) for reply in call]


def said(replies, is_final=True):
    results = [each for each in replies if each.get("is_final") is is_final]
    return [each["channel"]["alternatives"][0]["transcript"] for each in results]


def test_interim_results_grow_and_a_pause_gives_a_final_one(service):
    audio = encode(speech("4071", 1.5), "RAW", "ULAW")
    query = "encoding=mulaw&sample_rate=8000&interim_results=true"
    replies = converse(service, query, '{"type": "KeepAlive"}', *frames(audio, 160))
    assert {"4", "40", "407"} <= set(said(replies, False))
    assert said(replies) == ["4071", ""]
    assert next(each for each in replies if each.get("is_final"))["speech_final"]
    assert (replies[-1]["type"], replies[-1]["channels"]) == ("Metadata", 1)
    assert replies[-1]["duration"] == pytest.approx(len(audio) / 8000, abs=0.01)


def test_finalize_answers_at_once_and_the_stream_goes_on(service):
    first, second = (speech(name).tobytes() for name in ("4071", "0925"))
    query = "encoding=linear16&sample_rate=8000"
    replies = converse(service, query, first, '{"type": "Finalize"}', second)
    assert said(replies) == ["4071", "0925"]
    assert [each["from_finalize"] for each in replies[:2]] == [True, False]


def test_a_number_that_does_not_fit_has_no_transcript(service):
    (result, _) = converse(service, "check=luhn", encode(speech("4071")))
    best = result["channel"]["alternatives"][0]
    assert (best["transcript"], best["status"], best["heard"]) == ("", "nomatch", "4071")


def test_channels_are_heard_apart_live_and_recorded(service):
    call = (32767 * two_party(["4071"], ["0925"])).astype("<i2")
    query = "encoding=linear16&sample_rate=8000&channels=2&multichannel=true"
    replies = converse(service, query, np.ascontiguousarray(call).tobytes())
    heard = {tuple(r["channel_index"]): said([r])[0] for r in replies[:-1] if said([r])[0]}
    assert heard == {(0, 2): "4071", (1, 2): "0925"}
    body = service.post("/v1/listen?multichannel=true", content=encode(call)).json()
    channels = body["results"]["channels"]
    assert [each["alternatives"][0]["transcript"] for each in channels] == ["4071", "0925"]


def test_the_key_comes_as_a_token_or_a_subprotocol(locked, wav):
    with pytest.raises(InvalidStatus, match="401"):
        converse(locked, "")
    token = {"Authorization": f"Token {KEY}"}
    for options in ({"additional_headers": token}, {"subprotocols": ["token", KEY]}):
        assert said(converse(locked, "", wav, **options)) == ["4071"]
    assert locked.post("/v1/listen", content=wav, headers=token).status_code == 200


def test_a_url_in_place_of_audio_is_refused(service):
    answer = service.post("/v1/listen", json={"url": f"{service.url}/page/static/4071.flac"})
    assert (answer.status_code, "never fetched" in answer.text) == (400, True)


PCM, FINALIZE = "encoding=linear16&sample_rate=8000", '{"type": "Finalize"}'


@pytest.mark.parametrize("passes", [1, 2])
def test_an_incomplete_number_outlives_finalize(service, passes):
    group = speech("173").tobytes()
    replies = converse(service, f"{PCM}&digits=6&passes={passes}", group, FINALIZE, group, FINALIZE)
    assert said(replies)[:2] == ["", "173173"]
    assert [each["speech_final"] for each in replies[:2]] == [False, True]


def test_a_nomatch_can_have_a_text_and_then_no_interim_digit_is_shown(service):
    query = f"{PCM}&interim_results=true&extra=digits:6&extra=nomatch_text:again"
    replies = converse(service, query, *frames(speech("4071", 6.0).tobytes(), 1600))
    assert said(replies)[0] == "again"
    assert not any(said(replies, is_final=False))


def test_an_answer_ends_by_the_clock_on_a_line_that_sends_no_silence(service):
    with dial(service, f"/v1/listen?{PCM}") as call:
        reply = ask(call, speech("4071").tobytes())
    assert said([reply]) == ["4071"]
    assert reply["duration"] == pytest.approx(len(speech("4071")) / 8000, abs=0.01)


def test_configure_changes_the_kind_from_prompt_to_prompt(service):
    prompts = {"date": {"expect": "date"}, "agent": {"phrases": "agent"}, "4071": {"digits": 4}}
    messages = [
        message
        for name, options in prompts.items()
        for message in (json.dumps({"type": "Configure"} | options), speech(name, 2.0).tobytes())
    ]
    assert said(converse(service, PCM, *messages))[:3] == ["1928-03-03", "agent", "4071"]


@pytest.mark.parametrize("query", ["redact=pci", "callback=http://127.0.0.1:9/", "replace=4:x"])
def test_what_would_change_the_disclosure_or_the_delivery_is_refused(service, wav, query):
    answer = service.post(f"/v1/listen?{query}", content=wav)
    assert (answer.status_code, "4071" in answer.text) == (400, False)
    with pytest.raises(InvalidStatus, match="400"):
        converse(service, query)


def test_utterances_are_given(service, wav):
    results = service.post("/v1/listen?utterances=true", content=wav).json()["results"]
    assert [each["transcript"] for each in results["utterances"]] == ["4071"]


@pytest.mark.parametrize("name", ["ulaw", "pcmu", "MULAW", "PCMA", "ALAW"])
def test_each_name_of_g711_is_at_8_khz(service, name):
    audio = encode(speech("365924"), "RAW", "ALAW" if name in ("PCMA", "ALAW") else "ULAW")
    assert said(converse(service, f"encoding={name}", audio)) == ["365924"]
