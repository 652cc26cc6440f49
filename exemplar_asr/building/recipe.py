"""Recipes: TOML files that choose a model's stages and how they are trained."""

import json
import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from exemplar_asr._lookup import find_class
from exemplar_asr.answers.vocabulary.inventory import ENGLISH_DIGITS, Inventory
from exemplar_asr.answers.vocabulary.table import read_vocabulary, write_vocabulary
from exemplar_asr.building import kinds
from exemplar_asr.building.conditions import Training
from exemplar_asr.building.recipe_file import Table, read_recipe_file
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.errors import RecipeError
from exemplar_asr.files.nesting import MAX_DEPTH
from exemplar_asr.model import BUNDLED
from exemplar_asr.model.stages import kind_of

_TABLES = ("vocabulary", "front_end", "scorer", "alignment", "training", "decoder")
_KEYS = ("name", "description", "extends", "second_pass", "transforms", *_TABLES)


@dataclass(frozen=True)
class Recipe:
    """A checked recipe. Its parts are instances of the classes that `kinds` names."""

    name: str
    description: str
    front_end: Any
    transforms: tuple[Any, ...]
    scorer: Any
    alignment: Any
    training: Training
    decoder: DecoderSettings
    vocabulary: Inventory = ENGLISH_DIGITS
    # "bundled" takes effect only if the model that is built suits it.
    second_pass: str = "none"

    def to_dict(self) -> Table:
        """Every setting, the defaults too, in a form that `load_recipe` takes back."""

        def table(part: Any, known: dict[str, str]) -> Table:
            return {"kind": kind_of(part, known)} | asdict(part)

        whole = {
            "name": self.name,
            "description": self.description,
            "second_pass": self.second_pass,
            "vocabulary": write_vocabulary(self.vocabulary),
            "front_end": table(self.front_end, kinds.FRONT_ENDS),
            "transforms": [table(each, kinds.TRANSFORMS) for each in self.transforms],
            "scorer": table(self.scorer, kinds.SCORERS),
            "alignment": table(self.alignment, kinds.ALIGNMENTS),
            "training": asdict(self.training),
            "decoder": asdict(self.decoder),
        }
        return dict(json.loads(json.dumps(whole)))


RecipeSource = Recipe | Mapping[str, Any] | str | os.PathLike[str]


def bundled_recipes() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def load_recipe(source: RecipeSource) -> Recipe:
    """From a bundled recipe's name, a TOML file, or a mapping of the same shape as that file."""
    if isinstance(source, Recipe):
        return source
    if isinstance(source, Mapping):
        where, name = "the recipe", str(source.get("extends", "custom"))
        own = dict(source)
        whole = _inherit(own, where, Path(), ())
    else:
        path = _locate(os.fspath(source), Path(), ())
        where, name, own = os.fspath(source), path.stem, read_recipe_file(path)
        whole = _inherit(own, where, path.parent, (path.resolve(),))

    for key in ("front_end", "scorer"):
        if key not in whole:
            raise RecipeError(f"{where}: it has no [{key}]: add one, or extend another recipe")
    if (second_pass := whole.get("second_pass", "none")) not in ("bundled", "none"):
        raise RecipeError(f"{where}: second_pass cannot be {second_pass!r}: use bundled or none")
    return Recipe(
        str(own.get("name", Path(name).name.removesuffix(".toml"))),
        str(whole.get("description", "")),
        _part(whole["front_end"], kinds.FRONT_ENDS, f"{where}: [front_end]"),
        tuple(
            _part(table, kinds.TRANSFORMS, f"{where}: [[transforms]] number {number}")
            for number, table in enumerate(whole.get("transforms", ()), 1)
        ),
        _part(whole["scorer"], kinds.SCORERS, f"{where}: [scorer]"),
        _part(
            {"kind": "gmm"} | whole.get("alignment", {}), kinds.ALIGNMENTS, f"{where}: [alignment]"
        ),
        settings_of(Training, whole.get("training", {}), f"{where}: [training]"),
        settings_of(DecoderSettings, whole.get("decoder", {}), f"{where}: [decoder]"),
        _vocabulary(whole.get("vocabulary"), f"{where}: [vocabulary]"),
        second_pass,
    )


def _vocabulary(table: Table | None, where: str) -> Inventory:
    try:
        return ENGLISH_DIGITS if table is None else read_vocabulary(table)
    except ValueError as cause:
        raise RecipeError(f"{where}: {cause}") from None


def _locate(name: str, folder: Path, seen: tuple[Path, ...]) -> Path:
    """A bare name means the bundled recipe, if there is one; anything else is a path."""
    bundled = bundled_recipes()
    if name.lower() in bundled:
        return BUNDLED / f"{name.lower()}.toml"
    for path in (folder / name, folder / f"{name}.toml"):
        if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (any name is safe here)
            return path
    if name.removesuffix(".toml") in bundled:
        return BUNDLED / name
    asker = f"{seen[-1]}: extends " if seen else ""
    raise RecipeError(f"{asker}{name}: no such recipe or file: {_suggest(name, bundled)}")


def _inherit(own: Table, where: str, folder: Path, seen: tuple[Path, ...]) -> Table:
    """`own` laid over the recipe that it extends."""
    _check_shape(own, where)
    base: Table = {}
    if "extends" in own:
        path = _locate(own["extends"], folder, seen)
        if path.resolve() in seen:
            raise RecipeError(f"{where}: `extends` leads back to {path}: break the circle")
        if len(seen) > MAX_DEPTH:
            raise RecipeError(f"{where}: `extends` goes over {MAX_DEPTH} deep: join some recipes")
        base = _inherit(read_recipe_file(path), str(path), path.parent, (*seen, path.resolve()))

    whole = base | own
    for key in _TABLES:
        # The settings of one kind mean nothing to another.
        if key in base and key in own and own[key].get("kind") in (None, base[key].get("kind")):
            whole[key] = base[key] | own[key]
    if "words" in own.get("vocabulary", ()):  # Another language keeps none of the lists.
        whole["vocabulary"] = own["vocabulary"]
    if isinstance(changes := own.get("transforms"), dict):
        whole["transforms"] = _amend(base.get("transforms", []), changes, where)
    return whole


def _amend(transforms: list[Table], changes: dict[str, Table], where: str) -> list[Table]:
    """`[transforms.KIND]` changes an inherited transform, where `[[transforms]]` replaces all."""
    inherited = [str(table.get("kind")) for table in transforms]
    for kind in changes:
        if kind not in inherited:
            raise RecipeError(
                f"{where}: [transforms.{kind}] matches no inherited transform "
                f"({', '.join(inherited) or 'there is none'}): list them all under [[transforms]]"
            )
    return [
        table | changes.get(kind, {}) for table, kind in zip(transforms, inherited, strict=True)
    ]


def _check_shape(own: Table, where: str) -> None:
    _check_keys(own, _KEYS, where)
    for key, value in own.items():
        if key == "transforms":
            tables = value.values() if isinstance(value, dict) else value
            if not isinstance(value, dict | list) or not all(isinstance(t, dict) for t in tables):
                raise RecipeError(f"{where}: transforms are tables: start each with [[transforms]]")
        elif key in _TABLES and not isinstance(value, dict):
            raise RecipeError(f"{where}: {key} is a table: put its settings under [{key}]")
        elif key not in _TABLES and not isinstance(value, str):
            raise RecipeError(f"{where}: {key} is text: put one value in quotes")


def _part(table: Table, known: dict[str, str], where: str) -> Any:
    settings = dict(table)
    kind = settings.pop("kind", None)
    if kind is None:
        raise RecipeError(f"{where}: it has no kind: use one of {', '.join(sorted(known))}")
    if not isinstance(kind, str) or kind not in known:
        raise RecipeError(f"{where}: unknown kind {kind!r}: {_suggest(str(kind), known)}")
    return settings_of(find_class(known[kind]), settings, where)


def settings_of(made_by: Any, settings: Table, where: str) -> Any:
    """An instance of the dataclass `made_by`, from a table whose keys and types are checked."""
    if retired := [key for key in getattr(made_by, "retired", ()) if key in settings]:
        warnings.warn(f"{where}: these have no effect: {', '.join(retired)}", stacklevel=1)
        settings = {key: value for key, value in settings.items() if key not in retired}
    _check_keys(settings, [each.name for each in fields(made_by)], where)
    for key, value in settings.items():
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise RecipeError(f"{where}: {key} cannot be {value}: give a plain value") from None
    # Strict checking of JSON takes a list for a tuple and 1 for 1.0, but not "1" or true for 1.
    config = ConfigDict(extra="forbid", strict=True)
    adapter = TypeAdapter(list[made_by], config=config)
    try:
        return adapter.validate_json(json.dumps([settings]), strict=True)[0]
    except ValidationError as error:
        fault = error.errors()[0]
        message = fault["msg"].removeprefix("Value error, ")
        if len(fault["loc"]) > 1:
            message = f"{fault['loc'][1]}: {message.lower()}, not {json.dumps(fault['input'])}"
        raise RecipeError(f"{where}: {message}") from None


def _check_keys(table: Table, known: Collection[str], where: str) -> None:
    for key in table:
        if key not in known:
            hint = _suggest(key, known)
            if key in ("extends", "description", "second_pass"):
                hint = "move it above the first table"
            raise RecipeError(f"{where}: unknown key {key!r}: {hint}")


def _suggest(wrong: str, known: Collection[str]) -> str:
    if close := get_close_matches(wrong.lower(), list(known), 1):
        return f"did you mean {close[0]!r}?"
    return f"use one of {', '.join(sorted(known))}" if known else "remove it"
