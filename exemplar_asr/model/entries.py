"""Dataclasses to entries of a model file's header, and back."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np

from exemplar_asr._lookup import find_class
from exemplar_asr.arrays import Floats
from exemplar_asr.model.archive import newer

# What settings and arrays that do not belong together cause.
MISFITS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, MemoryError)


def describe(stage: Any, place: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """A dataclass's entry. Its arrays are added to `arrays`, unless an equal one is there."""
    entry: dict[str, Any] = {"settings": {}, "arrays": {}}
    for name in (each.name for each in fields(stage) if each.init):
        value = getattr(stage, name)
        if isinstance(value, np.ndarray):
            equal = (at for at, each in arrays.items() if _is_same(each, value))
            entry["arrays"][name] = next(equal, f"{place}/{name}.npy")
            arrays[entry["arrays"][name]] = value
        else:
            entry["settings"][name] = value.item() if isinstance(value, np.generic) else value
    return entry


def _is_same(one: np.ndarray, other: np.ndarray) -> bool:
    return one.dtype == other.dtype and np.array_equal(one, other)


@dataclass(frozen=True)
class Reader:
    """Turns entries back into objects, of no class but those that the caller names.

    A key or a choice that this release lacks could change the results, so it means "upgrade".
    """

    path: Path
    arrays: dict[str, np.ndarray]

    def check_keys(self, table: Mapping[str, Any], known: Collection[str], what: str) -> None:
        for name in sorted(table.keys() - set(known)):
            raise newer(self.path, f"{what} {name!r}")

    def stage(self, entry: dict[str, Any], table: dict[str, str]) -> Any:
        self.check_keys({entry["kind"]: None}, table, "stage")
        return self.instance(find_class(table[entry["kind"]]), entry)

    def instance(self, made_by: type, entry: dict[str, Any]) -> Any:
        self.check_keys(entry, ("kind", "settings", "arrays"), "key")
        values = {name: _frozen(value) for name, value in entry["settings"].items()}
        values |= {name: self.arrays[member] for name, member in entry["arrays"].items()}
        self.check_keys(values, [each.name for each in fields(made_by)], "setting")
        for each in (each for each in fields(made_by) if each.name in values):
            value = values[each.name]
            if not _is_like(value, each.type):
                raise ValueError(f"{each.name} is of the wrong type")
            if get_origin(each.type) is Literal and isinstance(value, str):
                self.check_keys({value: None}, get_args(each.type), each.name)
        return made_by(**values)


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    if isinstance(value, float) and not np.isfinite(value):
        raise ValueError("a setting is not a finite number")
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _is_like(value: object, annotation: object) -> bool:
    """Whether a value suits a field, as far as plain numbers, tuples and arrays go."""
    if get_origin(annotation) is tuple:
        kind = get_args(annotation)[0]
        return isinstance(value, tuple) and all(_is_like(each, kind) for each in value)
    if annotation in (int, float, bool):
        return isinstance(value, int | float) and (annotation is float or isinstance(value, int))
    return annotation != Floats or isinstance(value, np.ndarray)
