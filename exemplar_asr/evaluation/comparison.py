"""Scoring one or two systems on a corpus: the whole job behind `score`."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.table import english_numbers, language_of
from exemplar_asr.batch.job import Inputs, Job
from exemplar_asr.batch.results import Result
from exemplar_asr.batch.row_kinds import kind_of_row, value_of_row
from exemplar_asr.batch.runner import model_file, run_all
from exemplar_asr.corpora.files import corpus_files
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.sources import Corpus, name_of
from exemplar_asr.errors import AudioWarning, UsageError
from exemplar_asr.evaluation.hypotheses import Hypothesis, read_hypotheses
from exemplar_asr.evaluation.report import REPORT_GROUPINGS, render_report
from exemplar_asr.evaluation.scoring import Scorecard, parse_fields
from exemplar_asr.files.outputs import check_output

if TYPE_CHECKING:
    from exemplar_asr.model import Model


def _warn(result: Result) -> None:
    for message in filter(None, (*result.warnings, result.error)):
        warnings.warn(message, AudioWarning, stacklevel=1)


@dataclass(frozen=True)
class Comparison:
    """Of `models`, or of files of `hypotheses`; with neither, of the bundled model."""

    corpus: Corpus
    models: Sequence["Model | str | os.PathLike[str]"]
    hypotheses: Sequence[Path]
    job: Job
    by: str = ""
    words: bool = False

    def __post_init__(self) -> None:
        if self.hypotheses and (self.models or self.job.describe().keys() - {"expect"}):
            raise UsageError("--hypotheses are decoded already: leave out --model and its options")
        if len(self.models or self.hypotheses) > 2:
            raise UsageError("two systems can be compared at once: give no more")
        if self.job.own_length and self.job.options.digits is not None:
            raise UsageError("--own-length and --digits both give the length: leave one out")

    def run(
        self,
        report: Path | None = None,
        overwrite: bool = False,
        *,
        complain: Callable[[Result], None] = _warn,
        track: Callable[[Iterable[Any], str, int], Iterable[Any]] = lambda rows, *_: rows,
        **where: Any,
    ) -> tuple[Scorecard, tuple[str, ...]]:
        """The scores and the fields of `by`. `where` is `jobs` or `scheduler`."""
        paths = [each for each in self.models if isinstance(each, str | os.PathLike)]
        if report is not None:
            if report.is_dir():
                raise UsageError(f"{report} is a folder: give --report a file's name")
            inputs = chain(paths, self.hypotheses, self.job.files, corpus_files(self.corpus))
            check_output(report, inputs, "report", overwrite)
            report.parent.mkdir(parents=True, exist_ok=True)

        def heard(results: Iterable[Result]) -> Iterator[Hypothesis | None]:
            for result in results:
                complain(result)
                yield Hypothesis.of(result)

        with ExitStack() as stack:
            language = self._language()
            options, job = self.job.options, replace(self.job, own_kind=True)
            any_word = not options.is_for_digits_alone
            listed = read_corpus(
                self.corpus, need_text=True, vocabulary=language, any_word=any_word
            )
            utterances = stack.enter_context(closing(Inputs(listed)))
            has_kinds = False
            for each in utterances:
                if kind := kind_of_row(options, each):
                    value_of_row(each, kind)  # A wrong one shows before any work.
                    has_kinds |= "kind" in each.fields
            fields = parse_fields(self.by or "kind" * has_kinds, utterances)
            systems = [read_hypotheses(path, utterances) for path in self.hypotheses]
            models: Sequence[Any] = () if self.hypotheses else self.models or [None]
            for model in models:
                source = model_file(model) if model is None or model in paths else model
                results = run_all(utterances, source, job, **where)
                systems.append(heard(stack.enter_context(closing(results))))
            groupings = (fields, *(REPORT_GROUPINGS if report else ()))
            card = Scorecard(self._names(), groupings, self.words, language)
            rows = zip(utterances, zip(*systems, strict=True), strict=True)
            for utterance, hypotheses in track(rows, "Scoring", len(utterances)):
                card.add(utterance, hypotheses, kind_of_row(options, utterance))
        if report is not None:
            report.write_text(render_report(card, fields, name_of(self.corpus)), "utf-8", "replace")
        return card, fields

    def _names(self) -> list[str]:
        return [
            str(getattr(each, "path", each) or f"model {number}")
            for number, each in enumerate(self.models or self.hypotheses, 1)
        ] or ["the bundled model"]

    def _language(self) -> Inventory:
        if not self.models:
            return english_numbers()
        from exemplar_asr.model import Model

        first = self.models[0]
        return language_of((first if isinstance(first, Model) else Model.load(first)).inventory)
