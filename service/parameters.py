"""The recogniser's options, as clients write them and as the operator sets their defaults."""

import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from exemplar_asr.answers.patterns.alphabets import KINDS
from exemplar_asr.answers.patterns.candidates import Candidates
from exemplar_asr.answers.patterns.checks import CHECKS
from exemplar_asr.errors import UsageError
from exemplar_asr.model import Model
from exemplar_asr.options import Options

from .lists import Lists
from .settings import Settings

# The list that applies when a client says nothing of the number.
DEFAULT_LIST = "default"
WARNING_HEADER = "X-Parameter-Warning"


def _schema(kind: str, description: str, **more: Any) -> dict[str, Any]:
    return {"type": kind, "description": description, **more}


RECOGNITION = {
    "digits": _schema(
        "string",
        "How many digits there are: a number (6), a range (4-6) or a choice (5,9).",
        pattern="^[0-9]+(-[0-9]+)?(,[0-9]+(-[0-9]+)?)*$",
    ),
    "check": _schema("string", "The check digit's rule.", enum=list(CHECKS)),
    "pattern": _schema("string", "A regular expression that the whole value matches."),
    "candidates": _schema("string", "Values with commas between, or the name of a loaded list."),
    "min_confidence": _schema("number", "Below it the result is nomatch.", minimum=0, maximum=1),
    "vocabulary": _schema("string", "Which words to hear.", enum=["numbers", "digits"]),
    "keypad": _schema("boolean", "Whether keypad tones and key events count as digits."),
    "passes": _schema("integer", "1 for the first pass alone.", enum=[1, 2]),
    "expect": _schema("string", "The kind of answer.", enum=list(KINDS)),
    "phrases": _schema("string", "What the caller may say instead, with commas between."),
    "date_order": _schema("string", "For a date whose month is a number.", enum=["mdy", "dmy"]),
    "dates": _schema("string", "Which dates fit.", enum=["past", "future"]),
}
AUDIO = {
    "channel": _schema("integer", "The one channel to hear, from 0.", minimum=0),
    "encoding": _schema("string", "Of headerless audio, such as mulaw or s16le."),
    "sample_rate": _schema("number", "Of headerless audio."),
    "channels": _schema("integer", "Of headerless audio.", minimum=1),
}
LIVE = {
    name: _schema("number", "Seconds.")
    for name in ("pause_seconds", "complete_seconds", "incomplete_seconds", "noinput_seconds")
}
STAND_INS = {
    f"{status}_text": _schema("string", f"The text of a {status}, in place of none.")
    for status in ("nomatch", "noinput")
}
_OF_THE_VALUE = ("digits", "check", "pattern", "candidates")
OF_THE_ANSWER = (*_OF_THE_VALUE, "expect")
_FLAGS = {"true": True, "1": True, "yes": True, "on": True}
_FLAGS |= {"false": False, "0": False, "no": False, "off": False}
_READERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "string": (str, "text"),
    "number": (float, "a number"),
    "integer": (int, "a whole number"),
    "boolean": (lambda text: _FLAGS[text.lower()], "true or false"),
}


def read_values(given: Mapping[str, Any], schemas: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """The values that have a schema, in its type. An empty one counts as left out."""
    values = {}
    for name, schema in schemas.items():
        if (value := given.get(name)) is not None and value != "":
            read, wanted = _READERS[schema["type"]]
            try:
                values[name] = read(
                    ",".join(map(str, value)) if type(value) is list else str(value)
                )
            except (KeyError, ValueError):
                raise UsageError(f"{name}: {value!r:.40} is not {wanted}; correct it") from None
    return values


def unknown_names(
    given: Iterable[str], known: Iterable[str], only_near: bool = False
) -> str | None:
    """A header's text that names the parameters which were ignored."""
    known, notes = list(known), []
    for name in dict.fromkeys(given):
        near = get_close_matches(name[:40].lower(), known, 1, 0.8 if only_near else 0.6)
        if name not in known and (near or not only_near):
            notes.append(
                f"{name[:40]!a} is unknown" + (f" (did you mean {near[0]}?)" if near else "")
            )
        if len(notes) == 8:
            break
    return f"ignored: {'; '.join(notes)}" if notes else None


def documented_query(*schemas: Mapping[str, dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {"name": name, "in": "query", "description": schema["description"], "schema": schema}
        for each in schemas
        for name, schema in each.items()
    ]


class Defaults:
    """The settings that are options. A wrong one stops the service before it listens."""

    def __init__(self, settings: Settings, model: Model) -> None:
        self._model, self.lists = model, Lists(settings.lists())
        self._values = {
            name: value
            for name in (*RECOGNITION, *LIVE)
            if name != "candidates" and (value := getattr(settings, name)) is not None
        }
        if DEFAULT_LIST in self.lists.by_name:
            self._values["candidates"] = DEFAULT_LIST
        self.options({})

    def options(self, given: Mapping[str, Any], live: bool = False) -> dict[str, Any]:
        """Checked keyword arguments. A client that describes the answer describes all of it, and
        one that names `expect` gets none of the default options."""
        own = read_values(given, RECOGNITION)
        if " " in own.get("pattern", ""):
            raise UsageError("pattern: it has a space; in a URL, write + as %2B")
        hidden = set() if own.keys().isdisjoint(_OF_THE_VALUE) else set(OF_THE_ANSWER)
        hidden |= set(RECOGNITION) if "expect" in own else {"passes"} if "phrases" in own else set()
        values = {name: value for name, value in self._values.items() if name not in hidden} | own
        if "candidates" in values:
            values["candidates"] = self._candidates(values["candidates"], values.get("expect"))
        options = {name: value for name, value in values.items() if name in RECOGNITION}
        self._model.check(Options(**options))
        return values | read_values(given, LIVE) if live else options

    def _candidates(self, text: str, expect: str | None) -> Candidates:
        if text in self.lists.by_name:
            return self.lists.by_name[text]
        kind = Options(expect=expect).kind
        if kind == "digits" and re.search(r"[^\d\s,()+-]", text):
            raise UsageError(
                "candidates: no list of that name is loaded; give numbers with commas between, "
                "or a name from serve --candidates NAME=FILE"
            )
        return Candidates(filter(str.strip, text.split(",")), kind)
