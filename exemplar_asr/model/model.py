"""A model: the stages from samples to state scores, the decoder's settings, the second pass."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.vocabulary.inventory import WORDS, Entry, Inventory
from exemplar_asr.answers.vocabulary.table import english_numbers, read_vocabulary, write_vocabulary
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.errors import ModelError
from exemplar_asr.files.outputs import file_digest
from exemplar_asr.model import stages
from exemplar_asr.model.archive import damaged, read_archive, write_archive
from exemplar_asr.model.entries import MISFITS, Reader, describe
from exemplar_asr.model.second_pass_file import (
    BUNDLED,
    BUNDLED_SECOND_PASS,
    bundled_second_pass,
    entry_of,
    from_entry,
)
from exemplar_asr.model.stages import FrontEnd, Scorer, Transform
from exemplar_asr.options import Options

if TYPE_CHECKING:
    from exemplar_asr.second_pass.weights import SecondPass

DEFAULT_MODEL = BUNDLED / "default.model"

_KEYS = (
    *("format", "version", "words", "vocabulary", "front_end", "transforms", "scorer", "decoder"),
    *("second_pass", "recipe", "info"),
)


@dataclass(frozen=True, eq=False)
class Model:
    """`recipe` and `info` record how it was made. `path` is the file it was loaded from.

    `second_pass` is "bundled" for the one that is installed with this release.
    """

    recipe: dict[str, Any]
    inventory: Inventory
    front_end: FrontEnd
    transforms: tuple[Transform, ...]
    scorer: Scorer
    decoder: DecoderSettings
    info: dict[str, Any]
    second_pass: "SecondPass | Literal['bundled'] | None" = field(default=None, kw_only=True)
    path: Path | None = field(default=None, kw_only=True)

    @property
    def frame_rate(self) -> float:
        """Of the features and the scores."""
        return stages.rate_after(self.front_end, self.transforms)

    @cached_property
    def is_causal(self) -> bool:
        """Whether every stage can run on a stream, with no statistic of the whole recording."""
        return all(hasattr(stage, "start") for stage in (self.front_end, *self.transforms))

    @property
    def suits_a_second_pass(self) -> bool:
        """Whether the first pass streams, and has the English number words."""
        is_english = self.inventory.index.keys() == english_numbers().index.keys()
        return is_english and self.is_causal and self.decoder.search == "wordings"

    def check(self, options: Options) -> int:
        """How many passes the options ask for. Those that it cannot serve raise UsageError."""
        options.digits_only(self.inventory)
        return options.count_passes(self.second_pass is not None)

    def digests(self) -> dict[str, str]:
        """The SHA-256 of each of its files, by name."""
        paths = [self.path, BUNDLED_SECOND_PASS if self.second_pass == "bundled" else None]
        return {path.name: file_digest(path) for path in paths if path is not None}

    def load_second_pass(self) -> "SecondPass":
        assert self.second_pass is not None
        return bundled_second_pass() if isinstance(self.second_pass, str) else self.second_pass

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
        except MISFITS as cause:
            if self.path is None:
                raise
            raise damaged(self.path, f"its stages do not fit together: {cause}") from cause

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None) -> "Model":
        """Open a model file, or without a path the bundled model."""
        path = DEFAULT_MODEL if path is None else Path(path)
        header, arrays = read_archive(path)
        try:
            return _from_header(header, Reader(path, arrays))
        except KeyError as cause:
            raise damaged(path, f"it lacks {cause}") from None
        except (*MISFITS, RecursionError) as cause:
            raise damaged(path, cause) from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, atomically. The same model always gives the same bytes."""
        arrays: dict[str, np.ndarray] = {}

        def entry(stage: object, table: dict[str, str], place: str) -> dict[str, Any]:
            return {"kind": stages.kind_of(stage, table)} | describe(stage, place, arrays)

        header = {
            "vocabulary": write_vocabulary(self.inventory),
            "front_end": entry(self.front_end, stages.FRONT_ENDS, "front_end"),
            "transforms": [
                entry(transform, stages.TRANSFORMS, f"transforms/{number}")
                for number, transform in enumerate(self.transforms)
            ],
            "scorer": entry(self.scorer, stages.SCORERS, "scorer"),
            "decoder": describe(self.decoder, "decoder", arrays),
            "recipe": self.recipe,
            "info": self.info,
        }
        if (second := self.second_pass) is not None:
            header["second_pass"] = second if isinstance(second, str) else entry_of(second, arrays)
        write_archive(Path(path), header, arrays)


def _from_header(header: dict[str, Any], reader: Reader) -> Model:
    if header.keys() == {"format", "version", "second_pass"}:
        raise ModelError(f"{reader.path}: it is a second pass alone: give a model that uses it")
    reader.check_keys(header, _KEYS, "key")
    if not (isinstance(header["recipe"], dict) and isinstance(header["info"], dict)):
        raise ValueError("its recipe or its info is not a table")
    second_pass: Any = header.get("second_pass")
    if isinstance(second_pass, str):
        reader.check_keys({second_pass: None}, ["bundled"], "second pass")
    elif second_pass is not None:
        second_pass = from_entry(second_pass, reader)
    model = Model(
        header["recipe"],
        _inventory(header, reader),
        reader.stage(header["front_end"], stages.FRONT_ENDS),
        tuple(reader.stage(entry, stages.TRANSFORMS) for entry in header["transforms"]),
        reader.stage(header["scorer"], stages.SCORERS),
        reader.instance(DecoderSettings, header["decoder"]),
        header["info"],
        second_pass=second_pass,
        path=reader.path,
    )
    if not 1 <= model.frame_rate <= SAMPLE_RATE:
        raise ValueError(f"its frame rate is {model.frame_rate}")
    if second_pass is not None and not model.suits_a_second_pass:
        raise ValueError("its first pass cannot be combined with a second")
    return model


def _inventory(header: dict[str, Any], reader: Reader) -> Inventory:
    """Version 1 lists English digit words; later versions have the whole vocabulary."""
    if header["version"] > 1:
        table = header["vocabulary"]
        reader.check_keys(table, ("words", "homophones", "fillers"), "key")
        for settings in filter(lambda each: isinstance(each, dict), table["words"].values()):
            reader.check_keys(settings, [each.name for each in fields(Entry)], "setting")
        return read_vocabulary(table)
    if not set(header["words"]) <= set(WORDS):
        raise ValueError("its words are not digits")
    return Inventory(tuple(Entry(word, WORDS.index(word) % 10) for word in header["words"]))
