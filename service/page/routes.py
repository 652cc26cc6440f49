"""The page, and the private route that gives it more to draw than a transcript has."""

import base64
import io
import threading
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import soundfile
from fastapi import APIRouter, BackgroundTasks, Query, Request
from fastapi.responses import FileResponse, JSONResponse

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.options import Options
from exemplar_asr.recognizer import Recognizer

from ..access_log import record_of
from ..engine import engine_of
from ..parameters import AUDIO, RECOGNITION
from ..uploads import receive_upload

STATIC = Path(__file__).parent / "static"

router = APIRouter(include_in_schema=False)

_POLICY = "default-src 'self'; media-src blob:; base-uri 'none'; frame-ancestors 'none'"
_MAX_SECONDS = 60.0
_MAX_COLUMNS = 600
_NOISE_FLOOR_HZ = 100


@router.get("/")
async def page(later: BackgroundTasks) -> FileResponse:
    # Only the noise slider needs it, and it takes seconds to import.
    later.add_task(import_module, "exemplar_asr.audio.mixing")
    return FileResponse(STATIC / "index.html", headers={"Content-Security-Policy": _POLICY})


@router.post("/page/inspect")
async def inspect(
    request: Request, snr_db: Annotated[float | None, Query(ge=-20, le=60)] = None
) -> JSONResponse:
    upload = await receive_upload(request, [*RECOGNITION, *AUDIO, "snr_db"])
    engine = engine_of(request)
    options = await upload.options()

    def job(blocks: list[Floats], stop: threading.Event) -> dict[str, Any]:
        samples = np.concatenate(blocks)
        if snr_db is not None:
            samples = _in_pink_noise(samples, snr_db)
        result = engine.recognizer.transcribe(samples, SAMPLE_RATE, **options)
        return {"result": result.to_dict(), "why": Options(**options).explain(result)} | _pictures(
            engine.recognizer, samples
        )

    view = await upload.decode(job, min(_MAX_SECONDS, engine.settings.max_audio_seconds))
    record_of(request).audio_seconds = view["result"]["duration"]
    return JSONResponse(view, headers=upload.headers)


def _in_pink_noise(samples: Floats, snr_db: float) -> Floats:
    """The same noise every time, so that only the slider changes the result."""
    from exemplar_asr.audio.mixing import MARGIN, mix

    length = (len(samples) // SAMPLE_RATE + 2) * SAMPLE_RATE
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(length))
    spectrum /= np.sqrt(np.maximum(np.fft.rfftfreq(length, 1 / SAMPLE_RATE), _NOISE_FLOOR_HZ))
    return mix(samples, np.fft.irfft(spectrum).astype(np.float32), snr_db, 0)[MARGIN:-MARGIN]


def _pictures(recognizer: Recognizer, samples: Floats) -> dict[str, Any]:
    """The sound as a WAV file, its peaks, and the state posteriors as (columns, states) bytes."""
    scores = recognizer.model.scores(samples)
    posteriors = np.exp(scores - scores.max(axis=1, keepdims=True))
    posteriors /= posteriors.sum(axis=1, keepdims=True)
    sound = samples / max(float(np.abs(samples).max()), 1e-4)
    wav = io.BytesIO()
    soundfile.write(wav, 0.8 * sound, SAMPLE_RATE, "PCM_16", format="WAV")
    inventory = recognizer.model.inventory
    names, firsts = inventory.rows()
    return {
        "wav": base64.b64encode(wav.getvalue()).decode(),
        "peaks": _as_bytes(np.abs(sound)),
        "posteriors": _as_bytes(posteriors),
        "states": inventory.size,
        "rows": names,
        "row_starts": firsts,
    }


def _as_bytes(rows: Floats) -> str:
    """Values from 0 to 1 in base64, keeping the largest of the rows that share a column."""
    if len(rows) > _MAX_COLUMNS:
        rows = np.maximum.reduceat(rows, np.arange(_MAX_COLUMNS) * len(rows) // _MAX_COLUMNS)
    return base64.b64encode(np.round(255 * rows).astype(np.uint8).tobytes()).decode()
