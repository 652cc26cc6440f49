"""`POST /v1/transcribe`: the command line's result, over HTTP."""

from fastapi import APIRouter, Request
from fastapi.responses import Response
from pydantic_core import to_json
from starlette.types import ASGIApp, Receive, Scope, Send

from exemplar_asr.patterns.checks import CHECKS
from exemplar_asr.transcript import Alternative, Transcript, Word

from ..errors import EXPECTED, as_refusal, documented
from ..uploads import FILE_SCHEMA, SECURITY, receive_upload

router = APIRouter()

PATTERN_SCHEMAS = {
    "digits": {
        "type": "string",
        "description": "How many digits there are: a number or a range.",
        "pattern": "^[0-9]+(-[0-9]+)?$",
        "examples": ["4-6"],
    },
    "check": {"type": "string", "description": "The check digit's rule.", "enum": list(CHECKS)},
    "vocabulary": {
        "type": "string",
        "description": "With `digits`, only the digit words are heard.",
        "enum": ["numbers", "digits"],
    },
}

_PATH = "/v1/transcribe"
_EXAMPLE = Transcript(
    digits="04",
    text="oh four",
    confidence=0.97,
    duration=1.2,
    words=(Word("oh", 0.31, 0.52, 0.98), Word("four", 0.52, 0.9, 0.99)),
    alternatives=(Alternative("4", 0.02),),
    said="oh four",
)
_FORM = {"type": "object", "required": ["file"], "properties": {"file": FILE_SCHEMA}}


@router.post(
    _PATH,
    tags=["recognition"],
    response_model=Transcript,
    responses={200: {"content": {"application/json": {"example": _EXAMPLE.to_dict()}}}}
    | documented(),
    openapi_extra={
        "security": SECURITY,
        "parameters": [
            {"name": name, "in": "query", "description": schema["description"], "schema": schema}
            for name, schema in PATTERN_SCHEMAS.items()
        ],
        "requestBody": {
            "required": True,
            "content": {
                "multipart/form-data": {"schema": _FORM},
                "application/octet-stream": {"schema": FILE_SCHEMA},
            },
        },
    },
)
async def transcribe(request: Request) -> Response:
    """The digits in a recording, which is the raw body or the form's `file`.

    Its format is known by its bytes. No digits heard is a result, not an error.
    """
    upload = await receive_upload(request)
    transcript = await upload.transcribe()
    return Response(to_json(transcript), headers=upload.headers, media_type="application/json")


class Shortcut:
    """ASGI middleware that calls the route above directly.

    It needs nothing of FastAPI's routing and dependency layers, which cost a tenth as much as
    recognising a short recording.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or scope["path"] != _PATH:
            return await self._app(scope, receive, send)
        scope["route"] = router.routes[0]
        try:
            response = await transcribe(Request(scope, receive))
        except EXPECTED as error:
            response = as_refusal(error).response()
        await response(scope, receive, send)
