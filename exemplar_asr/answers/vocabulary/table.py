"""A vocabulary as a recipe and a model's header hold it."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib.resources import files
from typing import Any

from exemplar_asr.answers.vocabulary.inventory import Entry, Inventory

_LISTS = ("homophones", "fillers")
_TYPES: dict[str, Any] = {
    "value": int,
    "repeats": int,
    "joins": bool,
    "states": list,
    "cost": int | float,
}


def read_vocabulary(table: object) -> Inventory:
    """From `words` and, if wanted, `homophones` and `fillers`. A ValueError says what is wrong."""
    if not isinstance(table, Mapping) or not isinstance(words := table.get("words"), Mapping):
        raise ValueError("it needs a table `words`, with lines such as cero = 0")
    for key in table.keys() - {"words", *_LISTS}:
        raise ValueError(f"unknown key {key!r}: put words in the table `words`")
    lists = {name: table.get(name, []) for name in _LISTS}
    for name, listed in lists.items():
        if not isinstance(listed, list) or not all(isinstance(word, str) for word in listed):
            raise ValueError(f"{name} must be a list of words")
    entries = [_entry(str(word), settings) for word, settings in words.items()]
    entries.sort(key=lambda entry: not entry.is_digit)
    return Inventory(tuple(entries), *map(tuple, lists.values()))


def write_vocabulary(inventory: Inventory) -> dict[str, Any]:
    """The table that `read_vocabulary` takes back."""
    words = {
        entry.word: {
            each.name: list(value) if isinstance(value, tuple) else value
            for each in fields(entry)[1:]
            if (value := getattr(entry, each.name)) != each.default
        }
        for entry in inventory.entries
    }
    return {"words": words} | {name: list(getattr(inventory, name)) for name in _LISTS}


@cache
def english_numbers() -> Inventory:
    """The vocabulary of the recipe `default`."""
    recipe = (files("exemplar_asr.dictionaries") / "default.toml").read_text("utf-8")
    return read_vocabulary(tomllib.loads(recipe)["vocabulary"])


def language_of(inventory: Inventory) -> Inventory:
    """The vocabulary in which to read transcripts for a model: all English, if it knows part."""
    english = english_numbers()
    return english if inventory.index.keys() <= english.index.keys() else inventory


def _entry(word: str, settings: object) -> Entry:
    given: dict[str, Any] = dict(settings) if isinstance(settings, Mapping) else {"value": settings}
    if type(given.get("states")) is int:
        given["states"] = [given["states"]]
    for key, value in given.items():
        if key not in _TYPES:
            raise ValueError(f"{word}: unknown key {key!r}: use {', '.join(_TYPES)}")
        fits = isinstance(value, _TYPES[key]) and isinstance(value, bool) == (key == "joins")
        if not fits or (key == "cost" and not math.isfinite(value)):
            raise ValueError(f"{word}: {key} cannot be {value!r}")
    if "states" in given:
        given["states"] = tuple(given["states"])
        if not all(type(item) in (int, str) for item in given["states"]):
            raise ValueError(f"{word}: states must list counts and words")
    return Entry(word.casefold(), **given)
