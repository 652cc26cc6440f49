"""Results in the forms of Deepgram's API."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from exemplar_asr import __version__
from exemplar_asr.transcript import Transcript, Word

from .tokens import tokens_of

MODEL = {"name": "exemplar-asr", "version": __version__, "arch": "exemplar"}
MODEL_ID = str(uuid.uuid5(uuid.NAMESPACE_OID, f"exemplar-asr {__version__}"))


def alternatives(result: Transcript, stand_in: str = "") -> list[dict[str, Any]]:
    own = {name: getattr(result, name) for name in ("status", "heard", "said", "kind", "passes")}
    confidence = result.confidence if result.value else 0.0
    return [alternative(result.value or stand_in, confidence, tokens_of(result)) | own]


def alternative(text: str, confidence: float, tokens: Sequence[Word]) -> dict[str, Any]:
    timed = [
        {"word": each.word, "punctuated_word": each.word, "start": each.start, "end": each.end}
        | {"confidence": each.confidence}
        for each in tokens
    ]
    return {"transcript": text, "confidence": confidence, "words": timed}


def utterances(results: Sequence[Transcript]) -> list[dict[str, Any]]:
    """One for each channel that has an answer."""
    return [
        alternative(result.value, result.confidence, tokens)
        | {"id": str(uuid.uuid4()), "channel": channel}
        | {"start": tokens[0].start, "end": tokens[-1].end}
        for channel, result in enumerate(results)
        if (tokens := tokens_of(result))
    ]


def paragraphs(result: Transcript) -> dict[str, Any]:
    """The answer as one paragraph of one sentence."""
    tokens, found = tokens_of(result), []
    if tokens:
        times = {"start": tokens[0].start, "end": tokens[-1].end}
        found = [{"sentences": [{"text": result.value} | times], "num_words": len(tokens)} | times]
    return {"transcript": result.value, "paragraphs": found}


def metadata(request_id: str, digest: str, duration: float, channels: int) -> dict[str, Any]:
    created = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return {
        "transaction_key": "deprecated",
        "request_id": request_id,
        "sha256": digest,
        "created": created,
        "duration": round(duration, 3),
        "channels": channels,
        "models": [MODEL_ID],
        "model_info": {MODEL_ID: MODEL},
    }
