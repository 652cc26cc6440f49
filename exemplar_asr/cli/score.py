"""`exemplar-asr score`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from exemplar_asr.cli import batch, options


def score(
    manifest: Annotated[Path, typer.Argument(help="A corpus with transcripts.")],
    model: Annotated[
        list[Path] | None, typer.Option(help="A model file, or the bundled one. Two are compared.")
    ] = None,
    hypotheses: Annotated[
        list[Path] | None, typer.Option(help="Results to score, not a model. Two are compared.")
    ] = None,
    by: Annotated[
        str, typer.Option(metavar="FIELD,...", help="A row for each value of these fields.")
    ] = "",
    words: Annotated[bool, typer.Option("--words", help='Tell "oh" from "zero".')] = False,
    own_length: Annotated[
        bool, typer.Option("--own-length", help="Give each row's own count of digits as --digits.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")
    ] = None,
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
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Measure accuracy on a transcribed corpus."""
    given = locals()
    batch.use_one_thread()

    from exemplar_asr.evaluation.comparison import Comparison
    from exemplar_asr.evaluation.tables import as_text

    comparison = Comparison(manifest, model or (), hypotheses or (), batch.job_of(given), by, words)
    card, fields = comparison.run(
        report,
        overwrite,
        complain=batch.complain,
        track=batch.tracked,
        jobs=jobs,
        scheduler=scheduler,
    )
    text = json.dumps(card.to_dict(fields), indent=2) + "\n" if as_json else as_text(card, fields)
    typer.echo(text.encode("utf-8", "replace"), nl=False)
    if not hypotheses and any(each.counts.missing for each in card.overall().systems):
        raise typer.Exit(1)
