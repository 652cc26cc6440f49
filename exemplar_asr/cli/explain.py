"""`exemplar-asr explain`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from exemplar_asr.cli import batch
from exemplar_asr.patterns.pattern import Pattern
from exemplar_asr.errors import ExemplarError, UsageError

_ENDINGS = (".png", ".svg", ".pdf")
# A longer recording would not be legible in one picture.
_LONGEST_SECONDS = 60


def explain(
    audio: Annotated[Path, Argument(help="A recording of up to a minute.")],
    output: Annotated[
        Path | None,
        Option(metavar="FILE", help="A .png, .svg or .pdf. Default: NAME.explain.png, here."),
    ] = None,
    model: Annotated[Path | None, Option(help="A model file, or the bundled one.")] = None,
    digits: batch.Digits = None,
    check: batch.Check = None,
    vocabulary: batch.Vocabulary = None,
) -> None:
    """Draw how a recording was recognised, from its envelopes to its digits."""
    output = output or Path(f"{audio.stem}.explain.png")
    if output.suffix.lower() not in _ENDINGS:
        raise UsageError(f"{output}: its kind is unclear: end --output in {', '.join(_ENDINGS)}")
    Pattern.parse(digits, check)
    batch.refuse_to_replace(output, [audio, model])
    if find_spec("matplotlib") is None:
        raise ExemplarError("drawing needs matplotlib: install the plot extra, or matplotlib")

    from exemplar_asr.archive import replacing
    from exemplar_asr.audio.reader import read_audio
    from exemplar_asr.cli.steps import Steps
    from exemplar_asr.explain.explanation import explain_samples
    from exemplar_asr.explain.plot import draw_explanation
    from exemplar_asr.model import Model

    loaded = Model.load(model)
    samples = read_audio(audio, max_seconds=_LONGEST_SECONDS)
    explanation = explain_samples(
        loaded, samples, name=str(audio), digits=digits, check=check, vocabulary=vocabulary
    )
    with replacing(output) as file:
        figure = draw_explanation(explanation, loaded.inventory)
        figure.savefig(file, format=output.suffix.lower()[1:])
    print(explanation.transcript.digits)
    Steps().note(f"Wrote {output}")
