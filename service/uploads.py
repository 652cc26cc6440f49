"""From a request's body to a transcript, within the limits and never through the disk."""

import asyncio
import sys
import threading
from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass, field
from typing import Any

from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from exemplar_asr.arrays import Floats
from exemplar_asr.audio.reader import read_blocks
from exemplar_asr.transcript import Transcript

from .access_log import record_of
from .auth import check_key, offered_key
from .engine import Result, engine_of, until
from .errors import Refusal, client_gone

FILE_SCHEMA = {"type": "string", "format": "binary", "description": "Audio in any common format."}
# The key is optional, and "no security" is OpenAPI's way to say so.
SECURITY: list[dict[str, list[str]]] = [{}, {"key": []}]


class _MemoryParser(MultiPartParser):
    spool_max_size = sys.maxsize  # Starlette would move a large file to the disk.


@dataclass
class Upload:
    """`headers` go on the answer: they say if the audio was cut short."""

    request: Request
    data: bytes
    name: str = "the upload"
    form: FormData = field(default_factory=FormData)
    headers: dict[str, str] = field(default_factory=dict)

    def option(self, name: str) -> str | None:
        """From the query or the form. An empty one counts as left out."""
        value = self.request.query_params.get(name) or self.form.get(name)
        return value if value and isinstance(value, str) else None

    def options(self) -> dict[str, Any]:
        """The recogniser's options. Wrong ones are refused now, before the request queues."""
        return engine_of(self.request).options(self.option)

    async def transcribe(self) -> Transcript:
        engine, options = engine_of(self.request), self.options()

        def recognise(blocks: list[Floats], stop: threading.Event) -> Transcript:
            return engine.recognizer.transcribe_blocks(until(stop, blocks), **options)

        transcript = await self.decode(recognise, engine.settings.max_audio_seconds)
        record_of(self.request).audio_seconds = transcript.duration
        return transcript

    async def decode(
        self, use: Callable[[list[Floats], threading.Event], Result], max_seconds: float
    ) -> Result:
        """Read all of the audio first, so that none is recognised if it proves too long."""

        def job(stop: threading.Event) -> Result:
            blocks = read_blocks(
                self.data, max_seconds=max_seconds, name=self.name, on_warning=self._warn
            )
            return use(list(until(stop, blocks)), stop)

        # With the body read, the only message left to receive is the disconnection.
        return await engine_of(self.request).run_upload(job, self.request.receive)

    def _warn(self, message: str) -> None:
        """A warning names the client's file, so it belongs in the answer and not in the log."""
        self.headers["X-Audio-Warning"] = message.strip().encode("unicode_escape").decode()


async def receive_upload(request: Request) -> Upload:
    """The raw body, or the multipart field `file`. What can be refused unread, is."""
    engine = engine_of(request)
    check_key(engine.settings, offered_key(request))
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        _check_size(request, int(declared))
    engine.check_queue()
    with engine.buffer() as hold:
        chunks = _chunks(request, hold)
        if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            return Upload(request, b"".join([chunk async for chunk in chunks]))
        try:
            form = await _MemoryParser(request.headers, chunks, max_files=4, max_fields=64).parse()
        except (MultiPartException, ValueError) as error:
            raise Refusal(400, "bad_form", f"the form cannot be read: {error}") from None
    try:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            message = "the form has no file named 'file': send one, as curl -F file=@call.wav does"
            raise Refusal(400, "bad_form", message, "file")
        return Upload(request, await file.read(), (file.filename or Upload.name)[:200], form)
    finally:
        for _, value in form.multi_items():
            if isinstance(value, UploadFile):
                value.file.close()


async def _chunks(request: Request, hold: Callable[[int], None]) -> AsyncGenerator[bytes, None]:
    idle_seconds = engine_of(request).settings.idle_seconds
    size, more = 0, True
    while more:
        try:
            async with asyncio.timeout(idle_seconds):
                message = await request.receive()
        except TimeoutError:
            refusal = Refusal(408, "idle", f"the upload stalled for {idle_seconds:g} s: resend it")
            refusal.headers["Connection"] = "close"
            raise refusal from None
        if message["type"] == "http.disconnect":
            raise client_gone()
        chunk, more = message.get("body", b""), message.get("more_body", False)
        size += len(chunk)
        _check_size(request, size)
        hold(len(chunk))
        yield chunk


def _check_size(request: Request, size: int) -> None:
    settings = engine_of(request).settings
    if size > settings.max_body_bytes:
        message = f"the body is over the limit of {settings.max_body_mb:g} MB: compress or split it"
        raise Refusal(413, "body_too_large", message)
