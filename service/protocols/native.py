"""`/v1/transcribe`, `/v1/find` and `/v1/redact`: the commands of these names, over HTTP."""

import json
import mimetypes
import threading
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import Response
from pydantic_core import to_json

from exemplar_asr.options import Options
from exemplar_asr.redaction import calls
from exemplar_asr.redaction.results import (
    COVERS,
    SHOWN,
    Findings,
    Redaction,
    check_finding,
    check_redaction,
)
from exemplar_asr.transcript import Alternative, Transcript, Word

from ..access_log import record_of
from ..engine import engine_of
from ..errors import documented
from ..parameters import AUDIO, RECOGNITION, documented_query, read_values
from ..uploads import FILE_SCHEMA, SECURITY, receive_upload

router = APIRouter(tags=["recognition"])

_MIN_DIGITS = {"type": "integer", "description": "The shortest number.", "minimum": 1}
_FINDING: dict[str, dict[str, Any]] = {
    "min_digits": _MIN_DIGITS,
    "show": {"type": "string", "description": "Which digits to list.", "enum": [*SHOWN]},
}
_OF_EACH_NUMBER = {
    name: schema
    for name, schema in RECOGNITION.items()
    if name not in ("expect", "phrases", "date_order", "dates")
}
_MASKING: dict[str, dict[str, Any]] = {
    "min_digits": _MIN_DIGITS,
    "passes": RECOGNITION["passes"],
    "with": {"type": "string", "description": "What takes a number's place.", "enum": [*COVERS]},
    "threshold": {"type": "number", "description": "From 0 to 1. A lower one hides more."},
    "keypad": RECOGNITION["keypad"],
    **{name: AUDIO[name] for name in ("encoding", "sample_rate", "channels")},
}
# A header has little room, and a proxy less.
_MOST_MASKS_LISTED = 80
_EXAMPLE = Transcript(
    digits="04",
    text="oh four",
    confidence=0.97,
    duration=1.2,
    words=(Word("oh", 0.31, 0.52, 0.98), Word("four", 0.52, 0.9, 0.99)),
    alternatives=(Alternative("4", 0.02),),
    said="oh four",
    passes=2,
)


def upload_spec(*schemas: dict[str, Any]) -> dict[str, Any]:
    """OpenAPI's description of a route that takes a recording and these parameters."""
    form = {"type": "object", "required": ["file"], "properties": {"file": FILE_SCHEMA}}
    bodies = {"multipart/form-data": form, "application/octet-stream": FILE_SCHEMA}
    return {
        "security": SECURITY,
        "parameters": documented_query(*schemas),
        "requestBody": {"required": True, "content": {k: {"schema": v} for k, v in bodies.items()}},
    }


@router.post(
    "/v1/transcribe",
    response_model=Transcript,
    responses={200: {"content": {"application/json": {"example": _EXAMPLE.to_dict()}}}}
    | documented(),
    openapi_extra=upload_spec(RECOGNITION, AUDIO),
)
async def transcribe(request: Request) -> Response:
    """The answer in a recording, which is the raw body or the form's `file`.

    Its format is known by its bytes. `noinput` and `nomatch` are results, not errors.
    """
    upload = await receive_upload(request, [*RECOGNITION, *AUDIO])
    transcript = await upload.transcribe()
    return Response(to_json(transcript), headers=upload.headers, media_type="application/json")


@router.post(
    "/v1/find",
    response_model=Findings,
    responses=documented(),
    openapi_extra=upload_spec(_FINDING, _OF_EACH_NUMBER, AUDIO),
)
async def find(request: Request) -> Response:
    """Each number in a long recording. Channels are heard apart."""
    upload = await receive_upload(request, [*_FINDING, *RECOGNITION, *AUDIO])
    # The operator's defaults describe one caller's answer, not every number of a call.
    upload.values.setdefault("expect", "digits")
    options, model = Options(**await upload.options()), engine_of(request).recognizer.model
    own = read_values(upload.values, _FINDING)
    min_digits, show = own.get("min_digits", 4), own.get("show", "all")
    check_finding(min_digits, show)
    channel = upload.reading().get("channel")

    def job(stop: threading.Event) -> Findings:
        return calls.find(model, upload.call(stop), channel, options, min_digits, show)

    found = await upload.run(job)
    record_of(request).audio_seconds = found.duration
    return Response(to_json(found.to_dict()), headers=upload.headers, media_type="application/json")


@router.post(
    "/v1/redact",
    response_class=Response,
    responses={200: {"content": {"*/*": {"schema": FILE_SCHEMA}}}} | documented(),
    openapi_extra=upload_spec(_MASKING),
)
async def redact(request: Request) -> Response:
    """The recording with each number hidden. The header `X-Masked` lists the first masks."""
    upload = await receive_upload(request, _MASKING)
    given = read_values(upload.values, _MASKING)
    min_digits, cover = given.get("min_digits", 1), given.get("with", "silence")
    check_redaction(min_digits, cover, given.get("threshold"))
    options = Options(keypad=given.get("keypad"), passes=given.get("passes"))
    engine_of(request).recognizer.model.check(options)

    def job(stop: threading.Event) -> Redaction:
        return calls.redact(
            engine_of(request).recognizer.model,
            upload.call(stop),
            None,
            options,
            min_digits=min_digits,
            cover=cover,
            threshold=given.get("threshold"),
        )

    done = await upload.run(job)
    record_of(request).audio_seconds = done.duration
    listed = done.to_dict()["masked"][:_MOST_MASKS_LISTED]
    headers = upload.headers | {
        "X-Masked": json.dumps(listed, separators=(",", ":")),
        "X-Masked-Count": str(len(done.masked)),
        "X-Review-Count": str(len(done.review)),
        "Content-Disposition": f'attachment; filename="redacted{done.ending or ".raw"}"',
    }
    kind = mimetypes.guess_type(f"copy{done.ending}")[0] or "application/octet-stream"
    return Response(done.audio, headers=headers, media_type=kind)
