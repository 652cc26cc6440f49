"""The container of a model file: a zip of one JSON header and plain `.npy` arrays."""

import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from exemplar_asr.errors import ModelError
from exemplar_asr.files.drafts import replacing
from exemplar_asr.files.nesting import MAX_DEPTH, is_too_deep

FORMAT = "exemplar-asr model"
VERSION = 3

_HEADER = "header.json"
# Members are stored, not compressed. A file that was zipped again may swell, but only so far.
_MOST_EXPANSION = 20
_PACKING = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_NOT_A_MODEL = "it is not an exemplar-asr model: give a file that `build` or `adapt` wrote"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)


def write_archive(path: Path, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """The same contents give the same bytes. `path` is replaced whole, or not at all."""
    text = json.dumps({"format": FORMAT, "version": VERSION} | header, indent=1, allow_nan=False)
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_member(_HEADER), text)
        for name, array in arrays.items():
            if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
                raise ModelError(f"{path}: {name} is not all finite numbers: check the recipe")
            packed = io.BytesIO()
            np.lib.format.write_array(packed, np.asarray(array, order="C"), (1, 0), False)
            archive.writestr(_member(name), packed.getvalue())


def _member(name: str) -> zipfile.ZipInfo:
    # The date stays at the format's first day, and the system is fixed.
    member = zipfile.ZipInfo(name)
    member.create_system = 3
    member.external_attr = 0o644 << 16
    return member


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header, and every array by its member's name. Nothing in the file is run."""
    try:
        with path.open("rb") as file:
            return _read(file, path)
    except FileNotFoundError:
        raise ModelError(f"{path}: no such model file: check the path") from None
    except OSError as cause:
        raise ModelError(
            f"{path}: it cannot be read ({cause.strerror or cause}): give a model file"
        ) from None


def damaged(path: Path, cause: object) -> ModelError:
    reason = " ".join(str(cause).split())[:200]
    return ModelError(f"{path}: the model is damaged ({reason}): copy or build it again")


def _read(file: IO[bytes], path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    start = file.read(64)
    if not start:
        raise damaged(path, "the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise ModelError(f"{path}: it is a Git LFS pointer, not the model: run `git lfs pull`")
    if not start.startswith(b"PK"):
        raise ModelError(f"{path}: {_NOT_A_MODEL}")
    size = file.seek(0, os.SEEK_END)
    if not zipfile.is_zipfile(file):
        raise damaged(path, "the file is cut short")
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if _HEADER not in archive.namelist():
                raise ModelError(f"{path}: {_NOT_A_MODEL}")
            if sum(member.file_size for member in members) > _MOST_EXPANSION * size:
                raise ValueError("it would unpack to far more than its size")
            text = _unpack(archive, archive.getinfo(_HEADER)).decode()
            if is_too_deep(text):
                raise ValueError(f"its header is nested over {MAX_DEPTH} deep")
            header = json.loads(text)
            _check_version(header, path)
            return header, {
                member.filename: _parse_array(_unpack(archive, member), member.filename)
                for member in members
                if member.filename.endswith(".npy")
            }
    except (*_DAMAGE, OSError) as cause:
        raise damaged(path, cause) from None


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.compress_type not in _PACKING:
        raise ValueError(f"{member.filename} is packed by an unknown method")
    with archive.open(member) as stream:
        # Without a count, a member that lies about its size would be unpacked whole.
        return stream.read(member.file_size + 1)


def _check_version(header: object, path: Path) -> None:
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ModelError(f"{path}: {_NOT_A_MODEL}")
    version = header.get("version")
    if type(version) is not int or version < 1:
        raise ValueError("its header has no format version")
    if version > VERSION:
        raise ModelError(
            f"{path}: the model is of format version {version}, newer than the {VERSION} that "
            "this release reads: upgrade exemplar-asr"
        )


def newer(path: Path, what: str) -> ModelError:
    return ModelError(
        f"{path}: the model has the {what[:80]}, so it is from a newer release: "
        "upgrade exemplar-asr"
    )


def _parse_array(data: bytes, name: str) -> np.ndarray:
    """Unlike `np.load`, takes no more memory than the data, whatever shape is claimed."""
    stream = io.BytesIO(data)
    try:
        np.lib.format.read_magic(stream)
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    except Exception:  # numpy lets through whatever Python's parser raises
        raise ValueError(f"{name} is not an array") from None
    if dtype.kind not in "biuf" or not dtype.isnative:
        raise ValueError(f"{name} holds something other than plain numbers")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    if dtype.kind == "f" and not np.isfinite(values).all():
        raise ValueError(f"{name} holds numbers that are not finite")
    return values.reshape(shape, order="F" if by_columns else "C").copy()
