"""Loose files to utterances. AURORA-2 and TIDIGITS say all there is to know in their paths."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.folders import is_a_note, looks_like_audio, walk
from exemplar_asr.corpora.transcripts import parse_transcript
from exemplar_asr.corpora.utterance import Utterance

# testa/N1_SNR20/FAK_3Z82A.08: gender and speaker, the digits, and which of two takes.
_AURORA = re.compile(r"(?P<speaker>[fm][a-z]{2})_(?P<digits>[1-9zo]+)[ab]\.08")
_AURORA_CONDITION = re.compile(r"(?:clean|n)(?P<noise>[1-4])?(?:_snr(?P<snr>-?\d+))?")
_AURORA_SETS = {
    "testa": ("A", ("subway", "babble", "car", "exhibition")),
    "testb": ("B", ("restaurant", "street", "airport", "station")),
    "testc": ("C", ("subway", "street")),
    "multi": ("multi", ("subway", "babble", "car", "exhibition")),
}
# train/woman/ak/3z82a.wav
_TIDIGITS = re.compile(r"(?P<digits>[1-9zo]+)[ab]\.(wav|sph|flac)")
_TIDIGITS_GENDERS = {"man": "male", "woman": "female", "boy": "male", "girl": "female"}


def folder_utterances(
    folder: str | Path,
    skip: Callable[[str], object] = lambda path: None,
    leave_out: Path | None = None,
) -> Iterator[Utterance]:
    """Every recording under a folder but those in `leave_out`, in name order, with its path as its
    id. `skip` is told of each file that is neither a recording nor a note."""
    for path in walk(folder):
        if leave_out is not None and Path(path).resolve().is_relative_to(leave_out):
            continue
        if looks_like_audio(path) or _AURORA.fullmatch(Path(path).name.lower()):
            yield file_utterance(path)
        elif not is_a_note(path):
            skip(path)


def file_utterance(given: str) -> Utterance:
    """One recording, with its path as its id."""
    path = Path(given)
    name = path.name.lower()
    if found := _AURORA.fullmatch(name):
        words = parse_transcript(" ".join(found["digits"]), given)
        fields = _aurora_fields(found["speaker"], *_folders_above(path))
        return Utterance(
            given, path, words, fields=fields, encoding="s16be", sample_rate=SAMPLE_RATE
        )
    if found := _TIDIGITS.fullmatch(name):
        split, group, speaker = _folders_above(path)
        if group in _TIDIGITS_GENDERS:
            fields = {"speaker": f"{group}-{speaker}", "gender": _TIDIGITS_GENDERS[group]}
            fields |= {"group": group} | ({"set": split} if split in ("train", "test") else {})
            words = parse_transcript(" ".join(found["digits"]), given)
            return Utterance(given, path, words, fields=fields)
    return Utterance(given, path)


def _folders_above(path: Path) -> list[str]:
    return [name.lower() for name in ("", "", "", *path.parent.resolve().parts)[-3:]]


def _aurora_fields(speaker: str, _: str, subset: str, condition: str) -> dict[str, Any]:
    fields: dict[str, Any] = {"speaker": speaker.upper()}
    fields["gender"] = "female" if speaker[0] == "f" else "male"
    name, noises = _AURORA_SETS.get(subset, (subset, ()))
    if found := _AURORA_CONDITION.fullmatch(condition):
        fields |= {"set": name, "condition": condition if found["snr"] else "clean"}
        if place := int(found["noise"] or 0):
            fields["noise"] = noises[place - 1] if place <= len(noises) else f"N{place}"
        if found["snr"]:
            fields["snr"] = int(found["snr"])
    return fields
