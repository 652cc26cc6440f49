"""A job's report: which model and settings it used, and which recordings a person should check."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from exemplar_asr import __version__
from exemplar_asr.batch.job import Job
from exemplar_asr.files.drafts import replacing

FORMAT = "exemplar-asr-report"


def make_report(
    lines: Iterable[str], skipped: Sequence[str], job: Job, model: Path
) -> dict[str, Any]:
    """From the job's results as JSON lines, so that a resumed job's report is whole."""
    from exemplar_asr.model import Model
    from exemplar_asr.redaction.masking import THRESHOLD

    loaded, count, review = Model.load(model), 0, []
    for result in map(json.loads, lines):
        count += 1
        if "error" in result:
            review.append(
                {"id": result["id"], "reasons": [{"reason": f"failed: {result['error']}"}]}
            )
        elif result.get("review"):
            review.append({"id": result["id"], "reasons": result["review"]})
    reason = "skipped: it is not a recording in a known format"
    review += [{"id": path, "reasons": [{"reason": reason}]} for path in skipped]
    settings = {"passes": loaded.check(job.options), "keypad": job.options.keypad is not False}
    usual = {"threshold": THRESHOLD} if job.action == "redact" else {}
    return {
        "format": FORMAT,
        "release": __version__,
        "model": loaded.digests(),
        "settings": usual | job.describe() | settings,
        "recordings": count,
        "review": review,
    }


def write_report(report: dict[str, Any], path: Path, mode: int) -> None:
    with replacing(path, mode) as file:
        file.write(json.dumps(report, indent=1).encode() + b"\n")
