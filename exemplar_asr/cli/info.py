"""`exemplar-asr info`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from exemplar_asr.errors import UsageError

if TYPE_CHECKING:
    from exemplar_asr.model import Model


def info(
    file: Annotated[
        Path | None, Argument(help="A model file. Default: the bundled model.", show_default=False)
    ] = None,
    model: Annotated[Path | None, Option(metavar="FILE", help="The same, as an option.")] = None,
    as_json: Annotated[bool, Option("--json", help="The whole header, as JSON.")] = False,
    recipes: Annotated[bool, Option("--recipes", help="List the bundled recipes.")] = False,
) -> None:
    """Show what a model is made of, and from what."""
    from exemplar_asr.model import BUNDLED, DEFAULT_MODEL, Model
    from exemplar_asr.model.archive import read_archive

    if file and model:
        raise UsageError(f"both {file} and --model {model} were given: name one model")
    if recipes:
        import tomllib

        for path in sorted(BUNDLED.glob("*.toml"), key=lambda path: path.stem):
            print(f"{path.stem:<20}{tomllib.loads(path.read_text('utf-8')).get('description', '')}")
        return

    path = file or model or DEFAULT_MODEL
    loaded = Model.load(path)
    header, arrays = read_archive(path)
    if as_json:
        print(json.dumps(header, indent=2))
        return

    def stage(entry: dict[str, Any]) -> str:
        shapes = [f"{name} {list(arrays[at].shape)}" for name, at in entry["arrays"].items()]
        return f"{entry['kind']} ({', '.join(shapes)})" if shapes else str(entry["kind"])

    facts = {
        "file": f"{path} ({path.stat().st_size / 1e6:.1f} MB, format version {header['version']})",
        "recipe": header["recipe"].get("name"),
        "description": header["recipe"].get("description"),
        "words": " ".join(loaded.inventory.index),
        "front end": stage(header["front_end"]),
        "transforms": "\n".join(map(stage, header["transforms"])),
        "scorer": stage(header["scorer"]),
        "frame rate": f"{loaded.frame_rate:g} Hz",
        "insertion penalty": header["decoder"]["settings"].get("insertion_penalty"),
        "second pass": _second_pass(loaded),
    }
    for line in _lines(facts | header["info"]):
        # A stranger's text must not drive the terminal.
        print("".join(letter if letter.isprintable() else " " for letter in line))


def _second_pass(model: "Model") -> str:
    if model.second_pass is None:
        return "none"
    second, whose = model.load_second_pass(), "bundled" if model.second_pass == "bundled" else "own"
    shape, weights = second.shape, sum(each.size for each in second.arrays.values())
    layers = f"{shape.encoder_layers} encoder and {shape.decoder_layers} decoder layers"
    return f"{whose} ({weights / 1e6:.1f} million weights, {layers}, {shape.tokens} tokens)"


def _lines(facts: dict[str, Any], indent: str = "") -> Iterator[str]:
    for name, value in facts.items():
        label = f"{indent}{name.replace('_', ' ')}:"
        if isinstance(value, dict) and any(isinstance(part, dict) for part in value.values()):
            yield label
            yield from _lines(value, indent + "  ")
        elif value is not None:
            for line in _inline(value).splitlines():
                yield f"{label:<19} {line}"
                label = ""


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_inline(part)}" for name, part in value.items())
    if isinstance(value, list):
        return ", ".join(map(_inline, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
