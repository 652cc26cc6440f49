"""`exemplar-asr adapt`."""

from pathlib import Path
from typing import Annotated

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
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same file.")] = 0,
    overwrite: options.Overwrite = False,
) -> None:
    """Add exemplars of your speakers or your noise to a model, in seconds."""
    if speech is None and noise is None:
        raise UsageError("there is nothing to adapt to: give --speech, --noise or both")

    from exemplar_asr import api
    from exemplar_asr.cli.steps import Steps

    steps = Steps()
    api.adapt(speech, noise, output, model=model, seed=seed, overwrite=overwrite, progress=steps)
    steps.note(f"Wrote {output}")
