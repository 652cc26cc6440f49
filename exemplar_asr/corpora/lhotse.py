"""Lhotse's cuts and recordings to utterances, without Lhotse."""

from pathlib import Path
from typing import Any

from exemplar_asr.corpora.utterance import ManifestLine, Utterance
from exemplar_asr.corpora.values import amount, clean_fields, label, locate
from exemplar_asr.errors import CorpusError

_REMEDY = "write the audio to files first, with Lhotse's CutSet.save_audios"


def is_lhotse(row: dict[str, Any]) -> bool:
    if "audio_filepath" in row:
        return False
    return str(row.get("type")).endswith("Cut") or "sources" in row or "recording_id" in row


def lhotse_entry(where: str, row: dict[str, Any], folders: list[Path]) -> ManifestLine:
    if "recording_id" in row:
        raise CorpusError(f"{where}: Lhotse supervisions name no audio: give the cuts manifest")
    try:
        return _entry(where, row, folders)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise CorpusError(
            f"{where}: not a whole Lhotse cut ({error}): write it again with Lhotse"
        ) from None


def _entry(where: str, cut: dict[str, Any], folders: list[Path]) -> ManifestLine:
    recording = cut if "sources" in cut else cut.get("recording")
    if not recording:
        raise CorpusError(f"{where}: this {cut.get('type')} has no recording of its own: {_REMEDY}")
    # Resampling changes neither the times nor the words.
    for transform in recording.get("transforms") or ():
        if transform["name"] != "Resample":
            raise CorpusError(f"{where}: it needs Lhotse's {transform['name']}: {_REMEDY}")
    source, channel = _source(where, recording["sources"], cut.get("channel"))
    supervisions = sorted(cut.get("supervisions") or (), key=lambda each: each["start"])
    texts = [each.get("text") for each in supervisions]
    utterance = Utterance(
        id=label(cut["id"]),
        path=locate(source, folders, where),
        offset=amount(cut.get("start"), "start", where) or 0.0,
        duration=amount(cut["duration"], "duration", where),
        fields=_fields(cut, supervisions[0] if supervisions else {}),
        channel=channel,
    )
    return ManifestLine(where, utterance, " ".join(texts) if texts and None not in texts else None)


def _source(where: str, sources: list[dict[str, Any]], wanted: Any) -> tuple[str, int | None]:
    """The file that holds the cut's channels, and which of that file's channels to take."""
    if wanted is None:
        wanted = [channel for source in sources for channel in source["channels"]]
    channels = set(wanted if isinstance(wanted, list) else [wanted])
    for source in sources:
        held = source["channels"]
        if not channels & set(held):
            continue
        if source["type"] != "file":
            raise CorpusError(
                f"{where}: its audio source is of type {source['type']!r}, and a manifest's "
                f"commands and URLs are never run or fetched: {_REMEDY}"
            )
        if channels == set(held):
            return source["source"], None
        if len(channels) == 1:
            return source["source"], held.index(channels.pop())
    raise CorpusError(f"{where}: it is neither one channel nor one whole file: {_REMEDY}")


def _fields(cut: dict[str, Any], supervision: dict[str, Any]) -> dict[str, Any]:
    named = {name: supervision.get(name) for name in ("speaker", "gender", "language")}
    custom = (cut.get("custom") or {}) | (supervision.get("custom") or {})
    simple = {name: value for name, value in custom.items() if not isinstance(value, dict | list)}
    return clean_fields(simple | named)
