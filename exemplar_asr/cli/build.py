"""`exemplar-asr build`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from exemplar_asr.cli import options
from exemplar_asr.cli.steps import Steps
from exemplar_asr.errors import UsageError
from exemplar_asr.files.outputs import check_output


def build(
    manifest: Annotated[Path, Argument(help="The transcribed speech to build from.")],
    noise: Annotated[
        list[Path], Option(metavar="FOLDER", help="Recordings of noise without digits. Repeatable.")
    ],
    output: Annotated[Path, Option(metavar="FILE", help="The model file to write.")],
    recipe: Annotated[
        str, Option(metavar="NAME_OR_FILE", help="A bundled recipe, or a TOML file.")
    ] = "default",
    dev: Annotated[
        list[Path] | None,
        Option(metavar="M", help="Speech to tune on. Repeatable. Default: held-out speakers."),
    ] = None,
    extra: Annotated[
        list[Path] | None, Option(metavar="M", help="More transcribed speech. Repeatable.")
    ] = None,
    other: Annotated[
        list[Path] | None, Option(metavar="M", help="Talk, with or without numbers. Repeatable.")
    ] = None,
    other_dev: Annotated[
        list[Path] | None, Option(metavar="M", help="Speech without digits to tune on. Repeatable.")
    ] = None,
    dev_noise: Annotated[
        Path | None, Option(metavar="FOLDER", help="Noise to tune in. Default: --noise.")
    ] = None,
    music: Annotated[Path | None, Option(metavar="FOLDER", help="Music, as on hold.")] = None,
    events: Annotated[
        Path | None, Option(metavar="FOLDER", help="Short sounds: coughs, knocks, rings.")
    ] = None,
    rooms: Annotated[
        Path | None, Option(metavar="FOLDER", help="Impulse responses of rooms.")
    ] = None,
    credits: Annotated[
        Path | None, Option(metavar="FILE", help="Text to keep in the model: sources, licences.")
    ] = None,
    checkpoints: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Where to keep work for a resumed build. Default: beside the output, until done.",
        ),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same file.")] = 0,
    overwrite: options.Overwrite = False,
) -> None:
    """Build a model from transcribed speech and recordings of noise."""
    from exemplar_asr import api
    from exemplar_asr.building.labels import remove_checkpoints
    from exemplar_asr.files.text import read_text

    check_output(output, [credits], overwrite=True)
    folder = checkpoints or Path(f"{output}.checkpoints")
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder}: it is a file: give --checkpoints a folder")

    steps = Steps()
    api.build(
        manifest,
        noise,
        output,
        recipe=recipe,
        overwrite=overwrite,
        dev=dev,
        other=other,
        other_dev=other_dev,
        dev_noise=dev_noise,
        music=music,
        events=events,
        rooms=rooms,
        extra=extra,
        seed=seed,
        credits="" if credits is None else read_text(credits).strip(),
        progress=steps,
        checkpoints=folder,
    )
    if checkpoints is None:
        remove_checkpoints(folder)
    steps.note(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB)")
