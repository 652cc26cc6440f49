"""A model: the stages from samples to state scores, and the decoder's settings."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from exemplar_asr._lookup import find_class
from exemplar_asr.answers.vocabulary.inventory import WORDS, Entry, Inventory
from exemplar_asr.answers.vocabulary.table import read_vocabulary, write_vocabulary
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.errors import ModelError
from exemplar_asr.model import stages
from exemplar_asr.model.archive import damaged, read_archive, write_archive
from exemplar_asr.model.stages import FrontEnd, Scorer, Transform

# What settings and arrays that do not belong together cause.
_MISFITS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, MemoryError)

BUNDLED = Path(str(files("exemplar_asr.dictionaries")))
DEFAULT_MODEL = BUNDLED / "default.model"


@dataclass(frozen=True, eq=False)
class Model:
    """`recipe` and `info` record how it was made. `path` is the file it was loaded from."""

    recipe: dict[str, Any]
    inventory: Inventory
    front_end: FrontEnd
    transforms: tuple[Transform, ...]
    scorer: Scorer
    decoder: DecoderSettings
    info: dict[str, Any]
    path: Path | None = field(default=None, kw_only=True)

    @property
    def frame_rate(self) -> float:
        """Of the features and the scores."""
        return stages.rate_after(self.front_end, self.transforms)

    @cached_property
    def is_causal(self) -> bool:
        """Whether every stage can run on a stream, with no statistic of the whole recording."""
        return all(hasattr(stage, "start") for stage in (self.front_end, *self.transforms))

    @cached_property
    def look_ahead(self) -> int:
        """The most samples after a frame's start that a causal model needs to score it."""
        return stages.look_ahead(self.front_end, self.transforms)

    def features(self, samples: Floats) -> Floats:
        """What the scorer sees, (frames, dims), from 8 kHz samples."""
        return stages.run_stages(self.front_end, self.transforms, samples)

    def scores(self, samples: Floats) -> Floats:
        """Log-scores, (frames, inventory.size), from 8 kHz samples."""
        with self.reporting_damage():
            return self.score_features(self.features(samples))

    def score_features(self, features: Floats) -> Floats:
        if not len(features):
            return np.zeros((0, self.inventory.size), np.float32)
        scores = self.scorer(features)
        if scores.shape[1:] != (self.inventory.size,):
            raise ValueError(f"it scores {scores.shape[1]} states of {self.inventory.size}")
        return scores

    @contextmanager
    def reporting_damage(self) -> Iterator[None]:
        """Reports stages that fail as a damaged file. A trial on loading would slow every start."""
        try:
            yield
        except _MISFITS as cause:
            if self.path is None:
                raise
            raise damaged(self.path, f"its stages do not fit together: {cause}") from cause

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None) -> "Model":
        """Open a model file, or without a path the bundled model."""
        path = DEFAULT_MODEL if path is None else Path(path)
        header, arrays = read_archive(path)
        try:
            return _Reader(path, arrays).model(header)
        except KeyError as cause:
            raise damaged(path, f"it lacks {cause}") from None
        except (*_MISFITS, RecursionError) as cause:
            raise damaged(path, cause) from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, atomically. The same model always gives the same bytes."""
        arrays: dict[str, np.ndarray] = {}

        def entry(stage: object, table: dict[str, str], place: str) -> dict[str, Any]:
            return {"kind": stages.kind_of(stage, table)} | _describe(stage, place, arrays)

        header = {
            "vocabulary": write_vocabulary(self.inventory),
            "front_end": entry(self.front_end, stages.FRONT_ENDS, "front_end"),
            "transforms": [
                entry(transform, stages.TRANSFORMS, f"transforms/{number}")
                for number, transform in enumerate(self.transforms)
            ],
            "scorer": entry(self.scorer, stages.SCORERS, "scorer"),
            "decoder": _describe(self.decoder, "decoder", arrays),
            "recipe": self.recipe,
            "info": self.info,
        }
        write_archive(Path(path), header, arrays)


def _describe(stage: Any, place: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """A dataclass's entry in the header. Its arrays are added to `arrays`."""
    entry: dict[str, Any] = {"settings": {}, "arrays": {}}
    for name in (each.name for each in fields(stage) if each.init):
        value = getattr(stage, name)
        if isinstance(value, np.ndarray):
            entry["arrays"][name] = f"{place}/{name}.npy"
            arrays[entry["arrays"][name]] = value
        else:
            entry["settings"][name] = value.item() if isinstance(value, np.generic) else value
    return entry


@dataclass(frozen=True)
class _Reader:
    """Turns a header back into objects, of no class but those in the tables of stages."""

    path: Path
    arrays: dict[str, np.ndarray]

    def model(self, header: dict[str, Any]) -> Model:
        if not (isinstance(header["recipe"], dict) and isinstance(header["info"], dict)):
            raise ValueError("its recipe or its info is not a table")
        model = Model(
            header["recipe"],
            _inventory(header),
            self._stage(header["front_end"], stages.FRONT_ENDS),
            tuple(self._stage(entry, stages.TRANSFORMS) for entry in header["transforms"]),
            self._stage(header["scorer"], stages.SCORERS),
            self._instance(DecoderSettings, header["decoder"]),
            header["info"],
            path=self.path,
        )
        if not 1 <= model.frame_rate <= SAMPLE_RATE:
            raise ValueError(f"its frame rate is {model.frame_rate}")
        return model

    def _stage(self, entry: dict[str, Any], table: dict[str, str]) -> Any:
        if entry["kind"] not in table:
            raise self._newer(f"stage {entry['kind']!r}")
        return self._instance(find_class(table[entry["kind"]]), entry)

    def _instance(self, made_by: type, entry: dict[str, Any]) -> Any:
        values = {name: _frozen(value) for name, value in entry["settings"].items()}
        values |= {name: self.arrays[member] for name, member in entry["arrays"].items()}
        for name in sorted(values.keys() - {each.name for each in fields(made_by)}):
            raise self._newer(f"setting {name!r}")
        for each in fields(made_by):
            if each.name in values and not _is_like(values[each.name], each.type):
                raise ValueError(f"{each.name} is of the wrong type")
        return made_by(**values)

    def _newer(self, what: str) -> ModelError:
        return ModelError(
            f"{self.path}: the model has the {what[:80]}, so it is from a newer release: "
            "upgrade exemplar-asr"
        )


def _inventory(header: dict[str, Any]) -> Inventory:
    """Version 1 lists English digit words; later versions have the whole vocabulary."""
    if header["version"] > 1:
        return read_vocabulary(header["vocabulary"])
    if not set(header["words"]) <= set(WORDS):
        raise ValueError("its words are not digits")
    return Inventory(tuple(Entry(word, WORDS.index(word) % 10) for word in header["words"]))


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    if isinstance(value, float) and not np.isfinite(value):
        raise ValueError("a setting is not a finite number")
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _is_like(value: object, annotation: object) -> bool:
    """Whether a value suits a field, as far as plain numbers and arrays go."""
    if annotation in (int, float, bool):
        return isinstance(value, int | float) and (annotation is float or isinstance(value, int))
    return annotation != Floats or isinstance(value, np.ndarray)
