"""`exemplar-asr adapt`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from exemplar_asr.cli import options
from exemplar_asr.errors import UsageError


def adapt(
    output: Annotated[Path, Option(metavar="FILE", help="The new model file to write.")],
    model: Annotated[
        Path | None, Option(metavar="FILE", help="The model to start from, or the bundled one.")
    ] = None,
    speech: Annotated[
        Path | None, Option(metavar="MANIFEST", help="Transcribed recordings of your speakers.")
    ] = None,
    noise: Annotated[
        Path | None, Option(metavar="FILE_OR_FOLDER", help="Your site's noise, without digits.")
    ] = None,
    train: Annotated[
        bool, Option("--train", help="Train both passes too; the second needs the `train` extra.")
    ] = False,
    steps: Annotated[
        int | None, Option(min=0, metavar="N", help="Train each pass for so many steps.")
    ] = None,
    origins: Annotated[
        str, Option(metavar="WHAT", help="To keep of each exemplar: recordings, sources or none.")
    ] = "recordings",
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same file.")] = 0,
    overwrite: options.Overwrite = False,
) -> None:
    """Suit a model to your speakers or your noise, and measure the gain."""
    if speech is None and noise is None:
        raise UsageError("there is nothing to adapt to: give --speech, --noise or both")

    from exemplar_asr import api
    from exemplar_asr.cli.steps import Steps

    progress = Steps()
    how: Any = {"train": train, "steps": steps, "origins": origins, "seed": seed}
    api.adapt(speech, noise, output, model=model, overwrite=overwrite, progress=progress, **how)
    progress.note(f"Wrote {output}")
