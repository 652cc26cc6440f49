"""OpenAI's transcription API, driven by the real client. FFmpeg's readers judge the subtitles."""

import io
from hashlib import sha256

import av
import openai
import pytest
from openai.types.audio import TranscriptionVerbose

from exemplar_asr import __version__
from exemplar_asr.model import BUNDLED

from ..calls import encode, speech
from ..harness import KEY, eventually


@pytest.fixture(scope="module")
def client(locked):
    with openai.OpenAI(base_url=f"{locked.url}/v1", api_key=KEY) as client:
        yield client


@pytest.fixture(scope="module")
def create(client, wav):
    def create(file=wav, model="whisper-1", **options):
        return client.audio.transcriptions.create(file=file, model=model, **options)

    return create


def test_text_is_numerals_under_any_model_name(create, examples):
    assert create(examples / "0925.wav", model="../any", language="en", prompt="a").text == "0925"
    assert create(response_format="text", temperature=0.2) == "4071\n"
    assert len(create(extra_body={"digits": 5}).text) in (0, 5)


def test_verbose_json_has_the_granularities_asked_for(create, recognizer, wav):
    expected = recognizer.transcribe(wav)
    both = create(response_format="verbose_json", timestamp_granularities=["word", "segment"])
    TranscriptionVerbose.model_validate(both.to_dict())
    assert (both.text, both.duration) == ("4071", expected.duration)
    assert [word.word for word in both.words] == list("4071")
    assert [word.start for word in both.words] == [word.start for word in expected.words]
    assert [segment.text for segment in both.segments] == ["4071"]
    assert create(response_format="verbose_json").words is None
    assert create(response_format="verbose_json", timestamp_granularities=["word"]).segments is None


@pytest.mark.parametrize(("format", "demuxer"), [("srt", "srt"), ("vtt", "webvtt")])
def test_subtitles_have_a_cue_for_each_string(create, recognizer, format, demuxer):
    audio = encode(speech("4071", 1.5, "365924"))
    words = recognizer.transcribe(audio).words
    with av.open(io.BytesIO(create(audio, response_format=format).encode())) as subtitles:
        assert subtitles.format.name == demuxer
        cues = [(bytes(p), p.pts, p.pts + p.duration) for p in subtitles.demux() if p.size]
    assert cues == [
        (b"4071", round(1000 * words[0].start), round(1000 * words[3].end)),
        (b"365924", round(1000 * words[4].start), round(1000 * words[9].end)),
    ]


def test_streaming(create):
    delta, done = create(stream=True)
    assert (delta.delta, done.type, done.text) == ("4071", "transcript.text.done", "4071")


def test_models(client):
    assert [model.id for model in client.models.list()] == ["default"]
    model = client.models.retrieve("whisper-1")
    files = (BUNDLED / name for name in ("default.model", "second-pass.weights"))
    assert model.sha256 == {path.name: sha256(path.read_bytes()).hexdigest() for path in files}
    assert (model.release, model.passes) == (__version__, 2)


def test_the_text_is_the_value_of_any_kind(create):
    assert create(encode(speech("amount")), extra_body={"expect": "amount"}).text == "42.05"


def test_errors_are_the_clients_own_and_are_not_retried(create, client, locked, wav):
    route = {"route": "/v1/audio/transcriptions", "status": "400"}
    before = locked.metric("requests_total", **route)
    with pytest.raises(openai.BadRequestError, match=r"notes\.wav") as caught:
        create(("notes.wav", b"not audio at all"))
    assert caught.value.code == "bad_audio"
    eventually(lambda: locked.metric("requests_total", **route) > before)
    assert locked.metric("requests_total", **route) == before + 1
    with pytest.raises(openai.BadRequestError) as caught:
        create(response_format="diarized_json")
    assert caught.value.param == "response_format"
    with pytest.raises(openai.AuthenticationError):
        client.with_options(api_key="wrong").audio.transcriptions.create(file=wav, model="m")
