"""From a request's body to a transcript, within the limits and never through the disk."""

import asyncio
import sys
import threading
from collections.abc import AsyncGenerator, Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from exemplar_asr.arrays import Floats
from exemplar_asr.audio.containers import has_header
from exemplar_asr.audio.headerless import format_of_media_type
from exemplar_asr.audio.reader import check_options, read_blocks
from exemplar_asr.redaction.opening import Call, count_channels
from exemplar_asr.transcript import Transcript

from .access_log import record_of
from .auth import check_key, offered_key
from .engine import Result, engine_of, until
from .errors import Refusal, client_gone
from .parameters import AUDIO, WARNING_HEADER, read_values, unknown_names

FILE_SCHEMA = {"type": "string", "format": "binary", "description": "Audio in any common format."}
# The key is optional, and "no security" is OpenAPI's way to say so.
SECURITY: list[dict[str, list[str]]] = [{}, {"key": []}]


class _MemoryParser(MultiPartParser):
    spool_max_size = sys.maxsize  # Starlette would move a large file to the disk.


@dataclass
class Upload:
    """`values` are the query's and the form's. `headers` go on the answer, with any warnings."""

    request: Request
    data: bytes
    name: str = "the upload"
    content_type: str = ""
    form: FormData = field(default_factory=FormData)
    values: dict[str, str] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)

    async def options(self) -> dict[str, Any]:
        """The recogniser's options. Wrong ones are refused now, before the request queues."""
        engine = engine_of(self.request)
        return await engine.prepare(self.values, lambda: engine.defaults.options(self.values))

    def reading(self) -> dict[str, Any]:
        """The audio reader's options: the client's own, or else those of the content type."""
        given = read_values(self.values, AUDIO)
        if "encoding" not in given and (
            raw := format_of_media_type(self.content_type, self.data[:8000])
        ):
            implied = {"encoding": raw.encoding, "sample_rate": raw.rate, "channels": raw.channels}
            given = {name: value for name, value in implied.items() if value} | given
        if not has_header(self.data[:16]):
            check_options(given.get("sample_rate"), given.get("channel"), given.get("encoding"))
        else:
            given.pop("encoding", None)
        return given

    def call(self, stop: threading.Event) -> Call:
        return Call(
            self.data,
            **{name: value for name, value in self.reading().items() if name != "channel"},
            max_seconds=engine_of(self.request).settings.max_audio_seconds,
            max_samples=engine_of(self.request).settings.max_samples,
            name=self.name,
            on_warning=self._warn,
            watch=partial(until, stop),
        )

    async def transcribe(self, **reading: Any) -> Transcript:
        engine, options = engine_of(self.request), await self.options()

        def recognise(blocks: list[Floats], stop: threading.Event) -> Transcript:
            return engine.recognizer.transcribe_blocks(until(stop, blocks), **options)

        transcript = await self.decode(recognise, engine.settings.max_audio_seconds, **reading)
        record_of(self.request).audio_seconds = transcript.duration
        engine.metrics.count(transcript)
        return transcript

    async def transcribe_channels(self) -> list[Transcript]:
        count = await self.run(lambda stop: count_channels(self.call(stop)))
        return [await self.transcribe(channel=number) for number in range(count)]

    async def decode(
        self,
        use: Callable[[list[Floats], threading.Event], Result],
        max_seconds: float,
        **reading: Any,
    ) -> Result:
        """Read all of the audio first, so that none is recognised if it proves too long."""
        limit = {"max_samples": engine_of(self.request).settings.max_samples}
        reading = self.reading() | limit | reading

        def job(stop: threading.Event) -> Result:
            blocks = read_blocks(
                self.data, max_seconds=max_seconds, name=self.name, on_warning=self._warn, **reading
            )
            return use(list(until(stop, blocks)), stop)

        return await self.run(job)

    async def run(self, job: Callable[[threading.Event], Result]) -> Result:
        # With the body read, the only message left to receive is the disconnection.
        return await engine_of(self.request).run_upload(job, self.request.receive)

    def _warn(self, message: str) -> None:
        """A warning names the client's file, so it belongs in the answer and not in the log."""
        both = filter(
            None,
            (
                self.headers.get("X-Audio-Warning"),
                message.strip().encode("unicode_escape").decode(),
            ),
        )
        self.headers["X-Audio-Warning"] = "; ".join(dict.fromkeys(both))


async def receive_upload(request: Request, known: Iterable[str], only_near: bool = False) -> Upload:
    """The raw body, or the multipart field `file`. What can be refused unread, is.

    A parameter that is not `known` is named in a header; with `only_near`, only if it is like one.
    """
    upload = await _receive(request)
    texts = [(n, v) for n, v in upload.form.multi_items() if isinstance(v, str)]
    pairs = [*texts, *request.query_params.multi_items()]
    upload.values = {name: value for name, value in pairs if value}
    if warning := unknown_names(upload.values, known, only_near):
        upload.headers[WARNING_HEADER] = warning
    return upload


async def _receive(request: Request) -> Upload:
    engine = engine_of(request)
    check_key(engine.settings, offered_key(request))
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        _check_size(request, int(declared))
    engine.check_queue()
    with engine.buffer() as hold:
        chunks = _chunks(request, hold)
        kind = request.headers.get("content-type", "")
        if not kind.lower().startswith("multipart/form-data"):
            return Upload(request, b"".join([chunk async for chunk in chunks]), content_type=kind)
        try:
            form = await _MemoryParser(request.headers, chunks, max_files=4, max_fields=64).parse()
        except (MultiPartException, ValueError) as error:
            raise Refusal(400, "bad_form", f"the form cannot be read: {error}") from None
    try:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            message = "the form has no file named 'file': send one, as curl -F file=@call.wav does"
            raise Refusal(400, "bad_form", message, "file")
        name = (file.filename or Upload.name)[-200:]
        return Upload(request, await file.read(), name, file.content_type or "", form)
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
