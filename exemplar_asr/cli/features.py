"""`exemplar-asr features`."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exemplar_asr.cli import batch, options
from exemplar_asr.errors import UsageError
from exemplar_asr.files.outputs import check_output

if TYPE_CHECKING:
    from exemplar_asr.building.recipe import Recipe
    from exemplar_asr.model import Model

_ENDINGS = (".npy", ".png", ".svg", ".pdf")


def features(
    audio: Annotated[Path, typer.Argument(help="A recording.")],
    output: Annotated[
        Path,
        typer.Option(help="FILE.npy for the (frames, dims) array; .png, .svg or .pdf to draw it."),
    ],
    front_end: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="A front end with its default settings, such as mfcc."),
    ] = None,
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME_OR_FILE", help="Use this recipe's front end.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="Use this model's front end; by default, the bundled one's.")
    ] = None,
    transforms: Annotated[
        bool, typer.Option("--transforms", help="Also apply the recipe's or model's transforms.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a recording's features as an array, or draw them."""
    if sum(choice is not None for choice in (front_end, recipe, model)) > 1:
        raise UsageError("--front-end, --recipe and --model each choose the features: give one")
    if transforms and front_end is not None:
        raise UsageError("a bare --front-end has no transforms: use --recipe or --model")
    ending = output.suffix.lower()
    if ending not in _ENDINGS:
        raise UsageError(f"{output}: its kind is unclear: end --output in {', '.join(_ENDINGS)}")
    check_output(
        output, [audio, model, recipe], "array" if ending == ".npy" else "picture", overwrite
    )
    batch.use_one_thread()

    import numpy as np

    from exemplar_asr.audio.reader import read_audio
    from exemplar_asr.explain.features import draw_features
    from exemplar_asr.files.drafts import replacing
    from exemplar_asr.model.stages import rate_after, run_stages

    system = _choose(front_end, recipe, model)
    steps = system.transforms if transforms else ()
    if any(hasattr(step, "fit") for step in steps):
        raise UsageError(f"{recipe}: a transform of it must be trained: build it and use --model")
    values = run_stages(system.front_end, steps, read_audio(audio))
    rate = rate_after(system.front_end, steps)

    content = io.BytesIO()
    if ending == ".npy":
        np.save(content, values)
    else:
        draw_features(values, rate, audio.name).savefig(content, format=ending[1:])
    with replacing(output) as file:
        file.write(content.getbuffer())
    typer.echo(f"{len(values)} frames of {values.shape[1]} values, {rate:g} a second")


def _choose(front_end: str | None, recipe: str | None, model: Path | None) -> "Model | Recipe":
    from exemplar_asr.model import Model
    from exemplar_asr.model.stages import FRONT_ENDS

    if front_end is None and recipe is None:
        return Model.load(model)

    from exemplar_asr.building.recipe import load_recipe

    if recipe is not None:
        return load_recipe(recipe)
    if front_end not in FRONT_ENDS:
        raise UsageError(f"--front-end: {front_end!r} is unknown: use {', '.join(FRONT_ENDS)}")
    return load_recipe({"front_end": {"kind": front_end}, "scorer": {"kind": "gmm"}})
