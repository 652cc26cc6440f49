"""OpenAI's transcription API. Its text is the digits as numerals."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel, Field

from exemplar_asr.transcript import Transcript, Word

from ..engine import engine_of
from ..errors import documented
from ..parameters import AUDIO, RECOGNITION, documented_query
from ..uploads import FILE_SCHEMA, SECURITY, receive_upload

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
    logprobs: list[dict[str, Any]] | None = None
    segments: list[Segment] | None = None
    words: list[TimedDigit] | None = None


class LoadedModel(BaseModel):
    id: str = Field(examples=["default"])
    object: Literal["model"] = "model"
    created: int = Field(default=0, description="Always 0: a model file holds no date.")
    owned_by: str = "exemplar-asr"
    words: list[str] = Field(description="The words that it knows.")


class ModelList(BaseModel):
    object: Literal["list"] = "list"
    data: list[LoadedModel]


_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {"file": FILE_SCHEMA}
    | TranscriptionForm.model_json_schema()["properties"]
    | RECOGNITION
    | AUDIO,
}
_TEXT = {"schema": {"type": "string"}}
_ANSWERS = {
    "application/json": {"example": {"text": "0415"}},
    "text/plain": _TEXT | {"example": "0415\n"},
    "text/vtt": _TEXT,
    "text/event-stream": _TEXT,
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
    """The digits in a recording, for OpenAI's clients."""
    upload = await receive_upload(request, [*RECOGNITION, *AUDIO], only_near=True)
    form = upload.form
    fields = {name: value for name, value in form.items() if value != ""}
    granularities = form.getlist(_GRANULARITIES) + form.getlist(_GRANULARITIES[:-2])
    include = form.getlist(_INCLUDE) + form.getlist(_INCLUDE[:-2])
    lists = {_GRANULARITIES: granularities, _INCLUDE: include}
    options = TranscriptionForm.model_validate(fields | lists)
    transcript = await upload.transcribe()
    response = render(transcript, options)
    response.headers.update(upload.headers | {"X-Result-Status": transcript.status})
    return response


@router.get("/v1/models", tags=["operations"])
async def list_models(request: Request) -> ModelList:
    """The model that is loaded."""
    engine = engine_of(request)
    name = Path(engine.settings.model or "default").stem
    words = list(engine.recognizer.model.inventory.index)
    return ModelList(data=[LoadedModel(id=name, words=words)])


def render(transcript: Transcript, options: TranscriptionForm) -> Response:
    text = transcript.digits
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
    numerals = [replace(w, word=d) for w, d in zip(transcript.words, text, strict=True)]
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
        segments=segments if "segment" in wanted else None,
        words=words if "word" in wanted else None,
    )
    return JSONResponse(verbose.model_dump(exclude_none=True))


def _logprobs(transcript: Transcript) -> list[dict[str, Any]]:
    """A token for each digit. The logarithms are scaled to sum to that of the whole number."""
    logs = [_mean_log([word.confidence]) for word in transcript.words]
    scale = _mean_log([transcript.confidence]) / sum(logs) if sum(logs) else 1.0
    return [
        {"token": digit, "logprob": scale * own, "bytes": [ord(digit)]}
        for digit, own in zip(transcript.digits, logs, strict=True)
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
