"""`exemplar-asr explain`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from exemplar_asr.cli import batch, options
from exemplar_asr.errors import ExemplarError, UsageError
from exemplar_asr.files.outputs import check_output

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
    overwrite: options.Overwrite = False,
    digits: options.Digits = None,
    check: options.Check = None,
    pattern: options.Pattern = None,
    candidates: options.Candidates = None,
    min_confidence: options.MinConfidence = None,
    vocabulary: options.Vocabulary = None,
    keypad: options.Keypad = None,
    passes: options.Passes = None,
    expect: options.Expect = None,
    phrases: options.Phrases = None,
    date_order: options.DateOrder = None,
    dates: options.Dates = None,
    channel: options.Channel = None,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
) -> None:
    """Draw how a recording was recognised, from its envelopes to its digits."""
    job = batch.job_of(locals())
    output = output or Path(f"{audio.stem}.explain.png")
    if output.suffix.lower() not in _ENDINGS:
        raise UsageError(f"{output}: its kind is unclear: end --output in {', '.join(_ENDINGS)}")
    check_output(output, [audio, model, candidates], "picture", overwrite)
    if find_spec("matplotlib") is None:
        raise ExemplarError("drawing needs matplotlib: install the plot extra, or matplotlib")

    from exemplar_asr.audio.reader import read_audio
    from exemplar_asr.cli.steps import Steps
    from exemplar_asr.explain.explanation import explain_samples
    from exemplar_asr.explain.plot import draw_explanation
    from exemplar_asr.files.drafts import replacing
    from exemplar_asr.model import Model

    loaded = Model.load(model)
    reading = {"sample_rate": sample_rate, "channel": channel, "encoding": encoding}
    samples = read_audio(audio, max_seconds=_LONGEST_SECONDS, **reading)
    explanation = explain_samples(loaded, samples, job.options, name=str(audio))
    with replacing(output) as file:
        figure = draw_explanation(explanation, loaded.inventory)
        figure.savefig(file, format=output.suffix.lower()[1:])
    print(explanation.transcript.value)
    if why := job.options.explain(explanation.transcript):
        Steps().note(f"{audio}: no match: {why}")
    Steps().note(f"Wrote {output}")
