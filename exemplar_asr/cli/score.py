"""`exemplar-asr score`."""

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exemplar_asr.cli import batch
from exemplar_asr.patterns.pattern import Pattern
from exemplar_asr.errors import UsageError

if TYPE_CHECKING:
    from exemplar_asr.batch.results import Result
    from exemplar_asr.evaluation.hypotheses import Hypothesis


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
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")
    ] = None,
    digits: batch.Digits = None,
    check: batch.Check = None,
    vocabulary: batch.Vocabulary = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
) -> None:
    """Measure accuracy on a transcribed corpus."""
    if hypotheses and (model or digits or check or vocabulary):
        raise UsageError("--hypotheses are decoded already: leave out --model and its options")
    if len(model or hypotheses or ()) > 2:
        raise UsageError("two systems can be compared at once: give no more")
    Pattern.parse(digits, check)
    if report is not None:
        _check_report(report, (manifest, *(model or hypotheses or ())))
    batch.use_one_thread()

    from exemplar_asr.batch.job import Inputs, Options
    from exemplar_asr.batch.runner import model_file, transcribe_all
    from exemplar_asr.corpora.reader import read_corpus
    from exemplar_asr.evaluation.hypotheses import read_hypotheses
    from exemplar_asr.evaluation.report import REPORT_GROUPINGS, render_report
    from exemplar_asr.evaluation.scoring import Scorecard, parse_fields
    from exemplar_asr.evaluation.tables import as_text
    from exemplar_asr.model import Model
    from exemplar_asr.vocabulary.table import english_numbers, language_of

    with ExitStack() as stack:
        language = language_of(Model.load(model[0]).inventory) if model else english_numbers()
        listed = read_corpus(manifest, need_text=True, vocabulary=language)
        inputs = stack.enter_context(closing(Inputs(listed)))
        options = Options(digits, check, vocabulary=vocabulary)
        fields = parse_fields(by, inputs)
        systems = [read_hypotheses(path, inputs) for path in hypotheses or ()]
        for path in () if hypotheses else model or [model_file(None)]:
            results = transcribe_all(
                inputs, model_file(path), options, jobs=jobs, scheduler=scheduler
            )
            systems.append(_heard(stack.enter_context(closing(results))))
        names = [str(path) for path in model or hypotheses or ()] or ["the bundled model"]
        card = Scorecard(names, (fields, *(REPORT_GROUPINGS if report else ())), words, language)
        rows = zip(inputs, zip(*systems, strict=True), strict=True)
        for utterance, heard in batch.tracked(rows, "Scoring", len(inputs)):
            card.add(utterance, heard)
    text = json.dumps(card.to_dict(fields), indent=2) + "\n" if as_json else as_text(card, fields)
    typer.echo(text.encode("utf-8", "replace"), nl=False)
    if report is not None:
        report.write_text(render_report(card, fields, str(manifest)), "utf-8", "replace")
    if not hypotheses and any(each.counts.missing for each in card.overall().systems):
        raise typer.Exit(1)


def _check_report(report: Path, inputs: Iterable[Path]) -> None:
    """Before the long work, not after it."""
    batch.refuse_to_replace(report, inputs)
    if report.is_dir():
        raise UsageError(f"{report} is a folder: give --report a file's name")
    if (
        report.is_file()
        and report.stat().st_size
        and report.suffix.lower() not in (".html", ".htm")
    ):
        raise UsageError(f"{report} exists and is no report: give --report a name ending in .html")
    report.parent.mkdir(parents=True, exist_ok=True)


def _heard(results: Iterable["Result"]) -> Iterator["Hypothesis | None"]:
    from exemplar_asr.evaluation.hypotheses import Hypothesis

    for result in results:
        batch.complain(result)
        yield Hypothesis.of(result)
