"""Options over HTTP, and the operator's defaults for them."""

import io
import json

import pytest
import soundfile

from tests.sounds import sound, two_party

from .calls import EOF, ask, dial, encode, speech
from .harness import eventually, in_thread


def test_a_channel_is_chosen_and_two_averaged_parties_get_a_warning(service):
    call = encode(two_party(["4071"], ["0925"]))
    assert service.post("/v1/transcribe?channel=1", content=call).json()["digits"] == "0925"
    assert (
        "different speech"
        in service.post("/v1/transcribe", content=call).headers["X-Audio-Warning"]
    )


def test_an_unknown_parameter_is_named_and_the_request_is_served(service, wav):
    answer = service.post("/v1/transcribe?digit=6", content=wav)
    assert answer.json()["digits"] == "4071"
    assert "did you mean digits" in answer.headers["X-Parameter-Warning"]
    assert "X-Parameter-Warning" not in service.post("/v1/transcribe?digits=4", content=wav).headers


@pytest.mark.parametrize(
    ("subtype", "endian", "query", "content_type"),
    [
        ("ULAW", "FILE", "", "audio/basic"),
        ("ULAW", "FILE", "", "audio/PCMU"),
        ("ALAW", "FILE", "", "audio/PCMA"),
        ("PCM_16", "BIG", "", "audio/L16; rate=8000"),
        ("PCM_16", "LITTLE", "", "audio/l16;rate=8000;channels=1"),
        ("PCM_16", "LITTLE", "encoding=s16le&sample_rate=8000", "application/octet-stream"),
    ],
)
def test_headerless_audio(service, subtype, endian, query, content_type):
    soundfile.write(file := io.BytesIO(), sound("4071"), 8000, subtype, endian, "RAW")
    headers = {"Content-Type": content_type}
    answer = service.post(f"/v1/transcribe?{query}", content=file.getvalue(), headers=headers)
    assert answer.json()["digits"] == "4071"


def test_nomatch_is_a_result_on_every_route(service, wav):
    answer = service.post("/v1/transcribe?check=luhn", content=wav)
    assert answer.status_code == 200
    assert (answer.json()["status"], answer.json()["heard"]) == ("nomatch", "4071")
    form = {"files": {"file": wav}, "data": {"model": "any"}}
    assert service.post("/v1/audio/transcriptions?check=luhn", **form).json()["text"] == ""
    with dial(service, "/v1/vosk?check=luhn") as call:
        ask(call, wav)
        result = ask(call, EOF)
    assert (result["text"], result["status"], result["heard"]) == ("", "nomatch", "4071")


def test_openais_logprobs_are_given_for_each_digit(service, wav):
    data = {"model": "any", "include[]": "logprobs"}
    body = service.post("/v1/audio/transcriptions", files={"file": wav}, data=data).json()
    assert [each["token"] for each in body["logprobs"]] == list("4071")
    assert all(-1 < each["logprob"] <= 0 for each in body["logprobs"])


def test_settings_are_defaults_and_a_list_is_named_never_given_by_its_path(
    recognizer, wav, tmp_path
):
    (path := tmp_path / "orders").write_text("4071\n1234\n")
    with in_thread(recognizer, digits="6", candidates=[f"orders={path}"]) as service:

        def status(**query):
            answer = service.post("/v1/transcribe", params=query, content=wav)
            return answer.json().get("status", answer.status_code)

        assert [status(), status(digits=4), status(digits=4, min_confidence=1)] == [
            "nomatch",
            "match",
            "nomatch",
        ]
        lists = ("orders", "4071,5555", "5555", str(path))
        assert [status(candidates=each) for each in lists] == ["match", "match", "nomatch", 400]


def test_find_and_redact(service):
    call = encode(two_party(["4071"], [7.0, "0925"]), "FLAC")
    found = service.post("/v1/find", content=call).json()["numbers"]
    assert [(each["channel"], each["digits"]) for each in found] == [(0, "4071"), (1, "0925")]
    copy = service.post("/v1/redact?with=tone", content=call)
    assert [mask["channel"] for mask in json.loads(copy.headers["X-Masked"])] == [0, 1]
    assert copy.content.startswith(b"fLaC")
    assert service.post("/v1/find", content=copy.content).json()["numbers"] == []


def test_a_list_is_read_again_when_its_file_changes_and_no_call_is_dropped(
    recognizer, wav, tmp_path, caplog
):
    (path := tmp_path / "orders").write_text("4071\n")
    with in_thread(recognizer, candidates=[f"orders={path}"]) as service:

        def status():
            return service.post("/v1/transcribe?candidates=orders", content=wav).json()["status"]

        with dial(service, "/v1/vosk?candidates=orders") as call:
            path.write_text("5555\t2\n")
            eventually(lambda: "its last version stays" in caplog.text)
            assert (status(), "5555" in caplog.text) == ("match", False)
            path.write_text("5555\n")
            eventually(lambda: status() == "nomatch")
            assert ask(call, speech("4071", 1.0).tobytes())["digits"] == "4071"


def test_the_services_defaults_are_not_for_a_client_that_names_a_kind(recognizer):
    with in_thread(recognizer, digits="6", check="luhn") as service:
        answer = service.post("/v1/transcribe?expect=code", content=encode(speech("code")))
    assert answer.json()["value"] == "HK58"
