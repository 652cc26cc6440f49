"""Twilio Media Streams and the webhook. Twilio's own library makes the signatures."""

import json
from contextlib import suppress

import pytest
from twilio.request_validator import RequestValidator
from websockets.exceptions import ConnectionClosedError, ConnectionClosedOK, InvalidStatus

from ..calls import dial, speech, twilio_media, twilio_start
from ..harness import KEY, PATIENCE_SECONDS, MockWebhook, eventually, in_thread

STOP = json.dumps({"event": "stop", "stop": {"accountSid": "AC1", "callSid": "CA1"}})


def call(service, messages, headers=None, **parameters):
    with dial(service, "/v1/twilio", additional_headers=headers) as connection:
        twilio_start(connection, **parameters)
        for message in [*messages, STOP]:
            connection.send(message)
        assert list(connection) == []


def posts(webhook, count):
    return sorted((webhook.next() for _ in range(count)), key=lambda post: post["sequence"])


def test_each_string_of_each_track_is_posted(service, webhook):
    inbound = twilio_media(speech("4071", 2.0, "365924"))
    outbound = twilio_media(speech("0925", 5.0), "outbound")
    messages = [message for pair in zip(inbound, outbound, strict=False) for message in pair]
    with MockWebhook() as clients_choice:
        keypad = json.dumps({"event": "dtmf", "dtmf": {"track": "inbound_track", "digit": "1"}})
        call(service, [keypad, *messages], webhook_url=clients_choice.url)
        heard = posts(webhook, 3)
        assert clients_choice.posts.empty()
    assert {(post["call_sid"], post["stream_sid"]) for post in heard} == {("CA1", "MZ1")}
    assert [post["sequence"] for post in heard] == [1, 2, 3]
    assert [post["digits"] for post in heard if post["track"] == "inbound"] == ["4071", "365924"]
    assert [post["digits"] for post in heard if post["track"] == "outbound"] == ["0925"]


def test_a_card_number_read_in_groups_is_one_string(service, webhook):
    groups = speech("4071", 1.5, "0925", 2.0, "4071", 1.5, "4071", 2.0)
    call(service, twilio_media(groups), digits="16")
    assert webhook.next()["digits"] == "4071092540714071"


def test_missing_packets_are_a_pause(service, webhook):
    first = twilio_media(speech("4071"))
    call(service, first + twilio_media(speech("365924"), start_ms=4000))
    assert [post["digits"] for post in posts(webhook, 2)] == ["4071", "365924"]


def test_a_dropped_line_loses_no_string(service, webhook):
    with dial(service, "/v1/twilio") as connection:
        twilio_start(connection, digits="6", check="luhn")
        for message in twilio_media(speech("365924")):
            connection.send(message)
    assert webhook.next()["digits"] == "365924"


@pytest.mark.parametrize(
    ("parameters", "message", "reason"),
    [
        ({}, None, "API key"),
        ({"api_key": "wrong"}, None, "API key"),
        ({"api_key": KEY, "digits": "many"}, None, "digits"),
        ({"api_key": KEY}, b"audio", "JSON"),
        ({"api_key": KEY}, '{"event": "media", "media": {"payload": "a"}}', "payload"),
        ({"api_key": KEY}, '{"event": "media", "media": {"track": "3", "payload": ""}}', "track"),
    ],
)
def test_a_wrong_key_or_message_closes_with_the_reason(locked, parameters, message, reason):
    with dial(locked, "/v1/twilio") as connection:
        twilio_start(connection, **parameters)
        if message is not None:
            connection.send(message)
        with pytest.raises(ConnectionClosedError, match=f"1008.*{reason}"):
            connection.recv(PATIENCE_SECONDS)


@pytest.mark.parametrize("public_url", [None, "wss://asr.example/phone"])
def test_the_signature_is_checked(recognizer, webhook, public_url):
    options = {"twilio_auth_token": "token", "twilio_url": public_url, "webhook_url": webhook.url}
    with in_thread(recognizer, **options) as service:
        url = public_url or f"wss://127.0.0.1:{service.port}/v1/twilio"

        def signed(token, url):
            return {"X-Twilio-Signature": RequestValidator(token).compute_signature(url, {})}

        call(service, [], signed("token", url))
        call(service, [], signed("token", url + "/"))
        call(service, [], signed("token", url.replace(f":{service.port}", "")))
        for headers in ({}, signed("other", url), signed("token", url + "x")):
            with pytest.raises(InvalidStatus, match="403"):
                call(service, [], headers)


def test_without_a_webhook_calls_are_refused(recognizer):
    with in_thread(recognizer) as service, pytest.raises(InvalidStatus) as caught:
        call(service, [])
    assert json.loads(caught.value.response.body)["error"]["code"] == "no_webhook"


@pytest.mark.parametrize(
    ("script", "attempts", "outcome"),
    [
        ([None, 503], 3, "delivered"),
        ([500, 429, 500, 500], 3, "failed"),
        ([404], 1, "failed"),
        ([307], 1, "failed"),
    ],
)
def test_retries_are_bounded(recognizer, script, attempts, outcome):
    options = {"webhook_retries": 2, "webhook_timeout_seconds": 1 if None in script else 60}
    with MockWebhook() as mock, in_thread(recognizer, webhook_url=mock.url, **options) as service:
        mock.script = list(script)
        call(service, twilio_media(speech("4071")))
        eventually(lambda: service.metric("webhooks_total"))
        assert service.metric("webhooks_total", outcome=outcome) == 1
        assert [post["sequence"] for post in mock.posts.queue] == [1] * attempts


def test_with_finish_the_first_result_is_posted_and_the_socket_closes(service, webhook):
    with dial(service, "/v1/twilio") as connection:
        twilio_start(connection, digits="4", finish="true", step="pin", api_key="secret")
        with suppress(ConnectionClosedOK):
            for message in twilio_media(speech("4071", 1.0)):
                connection.send(message)
        assert list(connection) == []
    posted = webhook.posts.get_nowait()
    assert posted["digits"] == "4071"
    assert posted["custom_parameters"] == {"digits": "4", "finish": "true", "step": "pin"}


def test_silence_and_keys_are_posted_if_they_are_asked_for(service, webhook):
    keys = [json.dumps({"event": "dtmf", "dtmf": {"digit": key}}) for key in "11#"]
    call(service, twilio_media(speech(1.5)) + keys, noinput_seconds="1", keypad="true")
    heard = [(post["status"], post["digits"]) for post in posts(webhook, 2)]
    assert heard == [("noinput", ""), ("match", "11")]


def test_with_finish_our_own_prompt_is_never_the_answer(service, webhook):
    with dial(service, "/v1/twilio") as connection, suppress(ConnectionClosedOK):
        twilio_start(connection, digits="4", finish="true")
        for message in twilio_media(speech("0925", 1.0), "outbound"):
            connection.send(message)
        for message in twilio_media(speech("4071", 1.0)):
            connection.send(message)
    assert webhook.next()["digits"] == "4071"


def test_an_answer_ends_by_the_clock_on_a_line_that_sends_no_silence(service, webhook):
    with dial(service, "/v1/twilio") as connection:
        twilio_start(connection, expect="amount")
        for message in twilio_media(speech("amount")):
            connection.send(message)
        assert webhook.next()["value"] == "42.05"


def test_the_webhook_waits_as_long_as_it_is_asked_to(recognizer):
    with MockWebhook() as mock, in_thread(recognizer, webhook_url=mock.url) as service:
        mock.script, mock.headers = [429], {"Retry-After": "2"}
        call(service, twilio_media(speech("4071")))
        eventually(lambda: service.metric("webhooks_total", outcome="delivered"))
    assert mock.times[1] - mock.times[0] >= 1.9


def test_a_webhooks_long_answer_is_not_read(recognizer):
    with MockWebhook() as mock, in_thread(recognizer, webhook_url=mock.url) as service:
        # It never sends that body, so a reader would fail.
        mock.script, mock.headers = [200], {"Content-Length": "300000000"}
        call(service, twilio_media(speech("4071")))
        eventually(lambda: service.metric("webhooks_total", outcome="delivered"))
    assert len(mock.times) == 1
