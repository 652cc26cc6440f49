"""A recipe's TOML as people save it: in any letter case, or pasted from a web page."""

import re
import tomllib
from pathlib import Path
from typing import Any

from exemplar_asr.errors import RecipeError
from exemplar_asr.files.nesting import MAX_DEPTH, is_too_deep
from exemplar_asr.files.text import read_text

Table = dict[str, Any]

_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
# What a line that does not parse may hold, and what to do about it.
_REMEDIES = (
    (r"[\u201c\u201d\u2018\u2019]", "use straight quotes"),
    (r"=\s*-?\d+,\d", "use a decimal point"),
    (r"\\", "use / in paths"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
)


def read_recipe_file(path: Path) -> Table:
    """The file's tables, with every key and every `kind` in lower case."""
    text = _CODE_FENCE.sub("", read_text(path, RecipeError).replace("\xa0", " "))
    if is_too_deep(text):
        raise RecipeError(f"{path}: it is nested over {MAX_DEPTH} deep: flatten it")
    try:
        whole = _lower_case(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as cause:
        number = re.search(r"at line (\d+)", str(cause))
        line = text.split("\n")[int(number[1]) - 1 if number else -1]
        remedy = next((cure for sign, cure in _REMEDIES if re.search(sign, line)), "correct it")
        raise RecipeError(f"{path}: it is not valid TOML: {cause}: {remedy}") from None

    for key, value in whole.items():
        whole[key] = _lower_case(value, path)
    # A transform's settings lie one level deeper. What lies below a setting is the user's data.
    transforms = whole.get("transforms")
    if isinstance(transforms, list):
        whole["transforms"] = [_lower_case(table, path) for table in transforms]
    elif isinstance(transforms, dict):
        whole["transforms"] = {kind: _lower_case(table, path) for kind, table in transforms.items()}
    return dict(whole)


def _lower_case(table: Any, path: Path) -> Any:
    if not isinstance(table, dict):
        return table
    lowered: Table = {}
    for key, value in table.items():
        name = key.lower()
        if name in lowered:
            raise RecipeError(f"{path}: {name} is set twice, in different letter cases: keep one")
        lowered[name] = value.lower() if name == "kind" and isinstance(value, str) else value
    return lowered
