"""A second pass in a file: the bundled one's own, or inside a model that carries one."""

import threading
from dataclasses import asdict
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from exemplar_asr.model.archive import damaged, read_archive, write_archive
from exemplar_asr.model.entries import MISFITS, Reader, describe

if TYPE_CHECKING:
    from exemplar_asr.second_pass.weights import SecondPass

BUNDLED = Path(str(files("exemplar_asr.dictionaries")))
BUNDLED_SECOND_PASS = BUNDLED / "second-pass.weights"

_PLACE = "second_pass/"
_LOADING = threading.Lock()


def entry_of(second_pass: "SecondPass", arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """For a header. Its arrays are added to `arrays`."""
    arrays |= {f"{_PLACE}{name}.npy": each for name, each in sorted(second_pass.arrays.items())}
    return {
        "shape": {"settings": asdict(second_pass.shape), "arrays": {}},
        "combination": describe(second_pass.combination, _PLACE, arrays),
        "info": second_pass.info,
        # A piece that begins a word has a space, so the pieces are joined by something else.
        "tokens": ",".join(second_pass.tokens.pieces),
    }


def from_entry(entry: dict[str, Any], reader: Reader) -> "SecondPass":
    from exemplar_asr.second_pass.combination import Combination
    from exemplar_asr.second_pass.shape import Shape
    from exemplar_asr.second_pass.tokens import Tokens
    from exemplar_asr.second_pass.weights import SecondPass, sizes_of

    reader.check_keys(entry, ("shape", "combination", "info", "tokens"), "key")
    shape = reader.instance(Shape, entry["shape"])
    arrays = {
        name.removeprefix(_PLACE).removesuffix(".npy"): each
        for name, each in reader.arrays.items()
        if name.startswith(_PLACE)
    }
    if len(arrays) < shape.encoder_layers + shape.decoder_layers:
        raise ValueError("its second pass lacks layers")
    known = [name + end for name in sizes_of(shape) for end in ("", ".scale")]
    reader.check_keys(arrays, known, "array")
    tokens = Tokens(tuple(entry["tokens"].split(",")))
    combination = reader.instance(Combination, entry["combination"])
    return SecondPass(shape, tokens, arrays, combination, dict(entry["info"]))


def save_second_pass(second_pass: "SecondPass", path: Path) -> None:
    arrays: dict[str, np.ndarray] = {}
    write_archive(path, {"second_pass": entry_of(second_pass, arrays)}, arrays)


def load_second_pass(path: Path) -> "SecondPass":
    header, arrays = read_archive(path)
    try:
        return from_entry(header["second_pass"], Reader(path, arrays))
    except KeyError as cause:
        raise damaged(path, f"it lacks {cause}") from None
    except MISFITS as cause:
        raise damaged(path, cause) from None


def bundled_second_pass() -> "SecondPass":
    """Loaded once in a process, however many models use it."""
    with _LOADING:
        return _load_once(BUNDLED_SECOND_PASS)


_load_once = cache(load_second_pass)
