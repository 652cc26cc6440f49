"""OpenAI's transcription API. Its text is the value: for digits, the numerals."""

import json
import math
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel, Field

from exemplar_asr import __version__
from exemplar_asr.transcript import Transcript, Word

from ..engine import engine_of
from ..errors import documented
from ..parameters import AUDIO, RECOGNITION, documented_query
from ..uploads import FILE_SCHEMA, SECURITY, receive_upload
from .tokens import tokens_of

router = APIRouter()

_GRANULARITIES = "timestamp_granularities[]"
_INCLUDE = "include[]"
_SEGMENT_GAP_SECONDS = 1.0
_LEAST_PROBABILITY = 1e-6


class TranscriptionForm(BaseModel):
    """The form's fields. Others, such as `language`, `prompt` and `temperature`, are ignored."""

    model: str = Field("", description="Any name: the loaded model answers.")
    response_format: Literal["json", "text", "srt", "vtt", "verbose_json"] = "json"
    granularities: list[Literal["word", "segment"]] = Field([], validation_alias=_GRANULARITIES)
    include: list[str] = Field([], validation_alias=_INCLUDE, description="`logprobs`, if wanted.")
    stream: bool = Field(False, description="Answer with server-sent events.")


class TimedDigit(BaseModel):
    word: str
    start: float
    end: float


class Segment(BaseModel):
    """Digits with no pause between them. Fields that only Whisper can fill are constant."""

    id: int
    start: float
    end: float
    text: str
    avg_logprob: float = Field(description="The mean logarithm of the digits' confidences.")
    seek: int = 0
    tokens: list[int] = []
    temperature: float = 0.0
    compression_ratio: float = 1.0
    no_speech_prob: float = 0.0


class Transcription(BaseModel):
    """`json` has `text`, with `status` and `heard` on a nomatch; the rest is `verbose_json`'s."""

    text: str
    task: str | None = None
    language: str | None = None
    duration: float | None = None
    confidence: float | None = Field(
        default=None, description="The chance that all of `text` is right."
    )
    status: str | None = None
    heard: str | None = None
    said: str | None = None
    kind: str | None = None
    passes: int | None = None
    logprobs: list[dict[str, Any]] | None = None
    segments: list[Segment] | None = None
    words: list[TimedDigit] | None = None


class LoadedModel(BaseModel):
    id: str = Field(examples=["default"])
    object: Literal["model"] = "model"
    created: int = Field(default=0, description="Always 0: a model file holds no date.")
    owned_by: str = "exemplar-asr"
    words: list[str] = Field(description="The words that its first pass knows.")
    release: str = Field(default=__version__, description="Of exemplar-asr.")
    passes: int
    sha256: dict[str, str] = Field(description="Of each of its files, by name.")


class ModelList(BaseModel):
    object: Literal["list"] = "list"
    data: list[LoadedModel]


_FORM = {
    "type": "object",
    "required": ["file"],
    # The reference's page would fill any field here that has no default with a value of its own.
    "description": "The query's parameters may be fields too.",
    "properties": {"file": FILE_SCHEMA} | TranscriptionForm.model_json_schema()["properties"],
}
_TEXT = {"schema": {"type": "string"}}
_ANSWERS = {
    "application/json": {"example": {"text": "0415"}},
    "text/plain": _TEXT | {"example": "0415\n"},
    "text/vtt": _TEXT,
    "text/event-stream": {},
}


@router.post(
    "/v1/audio/transcriptions",
    tags=["recognition"],
    response_model=Transcription,
    responses={200: {"content": _ANSWERS}} | documented(),
    openapi_extra={
        "security": SECURITY,
        "parameters": documented_query(RECOGNITION, AUDIO),
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}},
    },
)
async def create_transcription(request: Request) -> Response:
    """The answer in a recording, for OpenAI's clients."""
    upload = await receive_upload(request, [*RECOGNITION, *AUDIO], only_near=True)
    form = upload.form
    fields = {name: value for name, value in form.items() if value != ""}
    lists = {
        name: [each for each in form.getlist(name) + form.getlist(name[:-2]) if each != ""]
        for name in (_GRANULARITIES, _INCLUDE)
    }
    options = TranscriptionForm.model_validate(fields | lists)
    transcript = await upload.transcribe()
    response = render(transcript, options)
    response.headers.update(upload.headers | {"X-Result-Status": transcript.status})
    return response


@router.get("/v1/models", tags=["operations"])
async def list_models(request: Request) -> ModelList:
    """The model that is loaded."""
    return ModelList(data=[await retrieve_model("", request)])


@router.get("/v1/models/{name}", tags=["operations"])
async def retrieve_model(name: str, request: Request) -> LoadedModel:
    """Any name: the loaded model answers, as it does a transcription."""
    engine = engine_of(request)
    model = engine.recognizer.model
    return LoadedModel(
        id=Path(engine.settings.model or "default").stem,
        words=list(model.inventory.index),
        passes=1 + (model.second_pass is not None),
        sha256=engine.digests,
    )


def render(transcript: Transcript, options: TranscriptionForm) -> Response:
    text = transcript.value
    more: dict[str, Any] = {}
    if transcript.status == "nomatch":
        more |= {"status": "nomatch", "heard": transcript.heard}
    if "logprobs" in options.include:
        more["logprobs"] = _logprobs(transcript)
    if options.stream:
        events = (
            {"type": "transcript.text.delta", "delta": text} | more,
            {"type": "transcript.text.done", "text": text} | more,
        )
        body = "".join(f"data: {json.dumps(event)}\n\n" for event in events)
        return Response(body, media_type="text/event-stream")
    if options.response_format == "json":
        return JSONResponse({"text": text} | more)
    if options.response_format == "text":
        return Response(f"{text}\n", media_type="text/plain")
    numerals = tokens_of(transcript)
    segments = _segments(numerals)
    if options.response_format == "srt":
        cues = (f"{segment.id + 1}\n{_cue(segment, ',')}" for segment in segments)
        return Response("".join(cues), media_type="text/plain")
    if options.response_format == "vtt":
        cues = (_cue(segment, ".") for segment in segments)
        return Response("WEBVTT\n\n" + "".join(cues), media_type="text/vtt")
    wanted = options.granularities or ["segment"]
    words = [TimedDigit(word=each.word, start=each.start, end=each.end) for each in numerals]
    verbose = Transcription(
        text=text,
        task="transcribe",
        language="english",
        duration=transcript.duration,
        confidence=transcript.confidence,
        status=transcript.status,
        heard=transcript.heard,
        said=transcript.said,
        kind=transcript.kind,
        passes=transcript.passes,
        segments=segments if "segment" in wanted else None,
        words=words if "word" in wanted else None,
    )
    return JSONResponse(verbose.model_dump(exclude_none=True))


def _logprobs(transcript: Transcript) -> list[dict[str, Any]]:
    """A token for each digit. The logarithms are scaled to sum to that of the whole number."""
    tokens = tokens_of(transcript)
    logs = [_mean_log([each.confidence]) for each in tokens]
    scale = _mean_log([transcript.confidence]) / sum(logs) if sum(logs) else 1.0
    return [
        {"token": each.word, "logprob": scale * own, "bytes": list(each.word.encode())}
        for each, own in zip(tokens, logs, strict=True)
    ]


def _segments(words: list[Word]) -> list[Segment]:
    groups: list[list[Word]] = []
    for word in words:
        if not groups or word.start - groups[-1][-1].end >= _SEGMENT_GAP_SECONDS:
            groups.append([])
        groups[-1].append(word)
    return [
        Segment(
            id=index,
            start=group[0].start,
            end=group[-1].end,
            text="".join(word.word for word in group),
            avg_logprob=_mean_log([word.confidence for word in group]),
        )
        for index, group in enumerate(groups)
    ]


def _mean_log(probabilities: list[float]) -> float:
    return sum(math.log(max(p, _LEAST_PROBABILITY)) for p in probabilities) / len(probabilities)


def _cue(segment: Segment, decimal_mark: str) -> str:
    def clock(time: float) -> str:
        seconds, millis = divmod(round(time * 1000), 1000)
        minutes, seconds = divmod(seconds, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{decimal_mark}{millis:03}"

    return f"{clock(segment.start)} --> {clock(segment.end)}\n{segment.text}\n\n"
