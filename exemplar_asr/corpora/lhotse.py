"""Lhotse's cuts and recordings to utterances, without Lhotse."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from exemplar_asr.corpora.utterance import ManifestLine, Utterance
from exemplar_asr.corpora.values import amount, clean_fields, label, locate
from exemplar_asr.errors import CorpusError

_REMEDY = "write the audio to files first, with Lhotse's CutSet.save_audios"
# Lhotse rounds times, and a word does not fit in less.
_OVERHANG_SECONDS = 0.05


def is_lhotse(row: dict[str, Any]) -> bool:
    if "audio_filepath" in row:
        return False
    return str(row.get("type")).endswith("Cut") or "sources" in row or "recording_id" in row


def lhotse_entries(where: str, row: dict[str, Any], folders: list[Path]) -> list[ManifestLine]:
    """One for a cut, or one for each channel that has supervisions."""
    if "recording_id" in row:
        raise CorpusError(f"{where}: Lhotse supervisions name no audio: give the cuts manifest")
    try:
        return _entries(where, row, folders)
    except (KeyError, TypeError, AttributeError, ValueError, ArithmeticError) as error:
        raise CorpusError(
            f"{where}: not a whole Lhotse cut ({error}): write it again with Lhotse"
        ) from None


def _entries(where: str, cut: dict[str, Any], folders: list[Path]) -> list[ManifestLine]:
    recording = cut if "sources" in cut else cut.get("recording")
    if not recording:
        raise CorpusError(f"{where}: this {cut.get('type')} has no recording of its own: {_REMEDY}")
    # Resampling changes neither the times nor the words.
    for transform in recording.get("transforms") or ():
        if transform["name"] != "Resample":
            raise CorpusError(f"{where}: it needs Lhotse's {transform['name']}: {_REMEDY}")
    supervisions = sorted(cut.get("supervisions") or (), key=lambda each: each["start"])
    source, channel = _source(where, recording["sources"], cut.get("channel"), supervisions)
    utterance = Utterance(
        id=label(cut["id"]),
        path=locate(source, folders, where),
        offset=amount(cut.get("start"), "start", where) or 0.0,
        duration=amount(cut["duration"], "duration", where),
        channel=channel,
    )
    by_channel = defaultdict(list)
    for each in supervisions:
        by_channel[_only_channel(each.get("channel"))].append(each)
    if channel is not None or None in by_channel or not supervisions:
        return [_line(where, utterance, cut, supervisions)]
    lines = []
    for number, own in by_channel.items():
        source, channel = _source(where, recording["sources"], number, own)
        name = f"{utterance.id}#{number}" if len(by_channel) > 1 else utterance.id
        path = locate(source, folders, where)
        lines.append(
            _line(where, replace(utterance, id=name, path=path, usual_channel=channel), cut, own)
        )
    return lines


def _only_channel(channels: Any) -> int | None:
    listed = channels if isinstance(channels, list) else [channels]
    return listed[0] if len(listed) == 1 else None


def _line(
    where: str, utterance: Utterance, cut: dict[str, Any], supervisions: list[dict[str, Any]]
) -> ManifestLine:
    utterance = replace(utterance, fields=_fields(cut, supervisions[0] if supervisions else {}))
    texts: list[Any] = [each.get("text") for each in supervisions]
    if not texts or None in texts:
        return ManifestLine(where, utterance, None)
    for each in supervisions:
        after = each["start"] + each.get("duration", 0) - (utterance.duration or 0)
        if max(-each["start"], after) > _OVERHANG_SECONDS:
            fault = CorpusError(
                f"{where}: a supervision reaches outside the cut, so not all of its text is heard: "
                "use trim_to_supervisions, or cut with keep_excessive_supervisions=False"
            )
            return ManifestLine(where, utterance, fault)
    return ManifestLine(where, utterance, " ".join(texts))


def _source(
    where: str, sources: list[dict[str, Any]], wanted: Any, supervisions: list[dict[str, Any]]
) -> tuple[str, int | None]:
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
        if supervisions and all(_only_channel(s.get("channel")) is not None for s in supervisions):
            return source["source"], None  # Each supervision's channel then names its own file.
    raise CorpusError(f"{where}: it is neither one channel nor one whole file: {_REMEDY}")


def _fields(cut: dict[str, Any], supervision: dict[str, Any]) -> dict[str, Any]:
    named = {name: supervision.get(name) for name in ("speaker", "gender", "language")}
    custom = (cut.get("custom") or {}) | (supervision.get("custom") or {})
    simple = {name: value for name, value in custom.items() if not isinstance(value, dict | list)}
    return clean_fields(simple | named)
