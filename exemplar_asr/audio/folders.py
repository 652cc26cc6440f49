"""Which files of a folder are recordings."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from exemplar_asr.audio.headerless import format_of_name
from exemplar_asr.errors import AudioError
from exemplar_asr.files.nesting import MAX_DEPTH

# A file with one of these endings is always tried, so that a damaged one is reported.
_AUDIO_ENDING = re.compile(
    r".*\.(3gp|aac|aif[cf]?|amr|au|caf|flac|m4a|mk[av]|mov|mp[234]|og[ag]|opus|sph|w64|wav"
    r"|web[am]|wma|wv|ac3|ape|avi|dss|gsm|m4b|spx|pcm|raw|s16"
    r"|asf|wmv|m2ts|mts|flv|m4v|mpe?g|eac3|awb|3g2|tta)",
    re.IGNORECASE | re.DOTALL,
)
_SIGNATURES = (
    *(b"fLaC", b"OggS", b"NIST_1A", b"ID3", b".snd", b"#!AMR", b"\x1aE\xdf\xa3", b"RF64"),
    *(b"0&\xb2u\x8ef\xcf\x11", b"FLV\1", b"wvpk"),
)
_TRANSPORT_PACKET = 188
# What commonly lies beside recordings, and is passed over without a word.
_NOTE_ENDING = re.compile(
    r".*\.(txt|md|jsonl?|[ct]sv|xml|ya?ml|toml|log|lab|trn|ctm|srt|vtt|scp|resume|pdf|png|jpe?g|gif"
    r"|docx?|xlsx?|html?|py|sh|model)",
    re.IGNORECASE | re.DOTALL,
)


def looks_like_audio(path: str | Path) -> bool:
    """By its ending or else by its first bytes; notes and pictures beside recordings do not."""
    if _AUDIO_ENDING.fullmatch(str(path)) or format_of_name(str(path)):
        return True
    try:
        with Path(path).open("rb") as file:
            head = file.read(2 * _TRANSPORT_PACKET + 1)
    except OSError:
        # A file that cannot be read is tried, so that its error is reported.
        return os.path.lexists(path) and not is_a_note(path)
    return (
        head.startswith(_SIGNATURES)
        or head[8:12] in (b"WAVE", b"AIFF", b"AIFC")
        or (head[4:8] == b"ftyp" and head[8:12] not in (b"heic", b"avif", b"mif1"))
        or head[::_TRANSPORT_PACKET] == b"GGG"
        or head[:2] in (b"\xff\xfb", b"\xff\xf3", b"\xff\xe3", b"\xff\xf1")
    )


def is_a_note(path: str | Path) -> bool:
    return _NOTE_ENDING.fullmatch(str(path)) is not None


def walk(folder: str | Path, _above: tuple[Path, ...] = ()) -> Iterator[str]:
    """The files under a folder in name order, spelled as the folder was, but no hidden ones."""
    real = Path(folder).resolve()
    if real in _above:  # A link that leads back up.
        return
    if len(_above) > MAX_DEPTH:
        raise AudioError(f"{_above[0]}: its folders are over {MAX_DEPTH} deep: give one further in")
    try:
        with os.scandir(folder) as entries:
            found = sorted(
                (entry.path, entry.is_dir())
                for entry in entries
                if not entry.name.startswith(".")
                and (entry.is_file() or entry.is_dir() or entry.is_symlink())
            )
    except OSError as error:
        raise AudioError(f"{folder}: the folder cannot be listed: {error.strerror}") from None
    for path, is_folder in found:
        if is_folder:
            yield from walk(path, (*_above, real))
        else:
            yield path
