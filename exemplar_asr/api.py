"""`build`, `adapt` and `score`: what the commands of these names do, as functions."""

import os
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exemplar_asr.audio.sounds import Sounds, sound_paths
from exemplar_asr.corpora.files import corpus_files
from exemplar_asr.corpora.sources import Corpora, Corpus, corpora_of
from exemplar_asr.files.drafts import check_writable
from exemplar_asr.files.outputs import AnyPath, check_output
from exemplar_asr.model import Model
from exemplar_asr.recognizer import Recognizer

if TYPE_CHECKING:
    from exemplar_asr.building.recipe import RecipeSource
    from exemplar_asr.sparse.origins import Kept
    from exemplar_asr.training.data import Progress

ModelSource = Model | Recognizer | AnyPath


def build(
    speech: Corpus,
    noise: Sounds,
    output: AnyPath | None = None,
    *,
    recipe: "RecipeSource" = "default",
    overwrite: bool = False,
    **more: Any,
) -> Model:
    """Build a model from transcribed speech and noise, and save it if there is an `output`.

    Args:
        speech: a corpus's path, or its rows.
        noise: a recording, a folder, `(samples, sample_rate)`, or a list of these.
        recipe: a bundled recipe's name, a TOML file, or a dictionary of the same shape.
        overwrite: replace an `output` that is no model. An input is never replaced.
        more: `extra`, `other`, `dev` and `other_dev` (corpora); `dev_noise`, `music`, `events`
            and `rooms` (as `noise`); `seed`, `credits`, `checkpoints` and `progress`.

    Raises:
        CorpusError, AudioError, RecipeError, UsageError: an input cannot be used.
    """
    from exemplar_asr.building.builder import build_model

    (speech,) = corpora_of(speech)
    corpora = {name: corpora_of(more.get(name)) for name in ("extra", "other", "dev", "other_dev")}
    sounds = [noise, *(more.get(name) for name in ("dev_noise", "music", "events", "rooms"))]
    own = [recipe] if isinstance(recipe, str | os.PathLike) else []
    _check(output, overwrite, [speech, *chain(*corpora.values())], sounds, own)
    more.update(corpora)
    return _saved(build_model(speech, noise, recipe, **more), output)


def adapt(
    speech: Corpora = None,
    noise: Sounds = None,
    output: AnyPath | None = None,
    *,
    model: ModelSource | None = None,
    train: bool = False,
    steps: int | None = None,
    origins: "Kept" = "recordings",
    seed: int = 0,
    overwrite: bool = False,
    progress: "Progress | None" = None,
) -> Model:
    """Suit `model`, or else the bundled one, to a site's speakers, its noise or both.

    The starting model is left as it was, and the new one behaves the same if no gain is found.

    Args:
        train: train the first pass's network too and, with the `train` extra, the second pass.
        steps: train for so many steps of the first pass, in place of the usual number.
        origins: what the model says of each new exemplar: "recordings", "sources" or "none".

    The other arguments and the errors are those of `build`.
    """
    from exemplar_asr.adaptation.adapter import adapt_model

    start, corpora = _loaded(model), corpora_of(speech)
    _check(output, overwrite, corpora, [noise], [start.path])
    adapted = adapt_model(
        start,
        speech=corpora,
        noise=noise,
        train=train,
        steps=steps,
        origins=origins,
        seed=seed,
        progress=progress,
    )
    return _saved(adapted, output)


def score(
    corpus: Corpus,
    model: ModelSource | Sequence[ModelSource] | None = None,
    *,
    hypotheses: AnyPath | Sequence[AnyPath] = (),
    by: str | Sequence[str] = (),
    words: bool = False,
    own_length: bool = False,
    report: AnyPath | None = None,
    overwrite: bool = False,
    jobs: int | None = 1,
    **options: Any,
) -> dict[str, Any]:
    """Measure a model, or compare two, on a transcribed corpus. Gives what `score --json` prints.

    Args:
        corpus: a corpus's path, or its rows.
        model: one or two models or their paths. Without any, the bundled one.
        hypotheses: one or two files of results, in place of models.
        by: the fields for which to give a group for each value.
        words: tell "oh" from "zero".
        own_length: give the recogniser each row's own count of digits.
        report: an HTML file to write too.
        jobs: how many processes to use; None for all cores.
        options: those of `Recognizer.transcribe`.

    Raises:
        CorpusError, ModelError, UsageError: an input cannot be used. A recording that cannot be
        read is a warning, and counts as wrong.
    """
    from exemplar_asr.batch.job import Job
    from exemplar_asr.evaluation.comparison import Comparison

    given: Any = model if isinstance(model, list | tuple) else [] if model is None else [model]
    (corpus,) = corpora_of(corpus)
    comparison = Comparison(
        corpus,
        [each.model if isinstance(each, Recognizer) else each for each in given],
        [*map(Path, [hypotheses] if isinstance(hypotheses, str | os.PathLike) else hypotheses)],
        Job.of(own_length=own_length, **options),
        by if isinstance(by, str) else ",".join(by),
        words,
    )
    card, fields = comparison.run(None if report is None else Path(report), overwrite, jobs=jobs)
    return card.to_dict(fields)


def _loaded(model: ModelSource | None) -> Model:
    return (model if isinstance(model, Recognizer) else Recognizer(model)).model


def _check(
    output: AnyPath | None,
    overwrite: bool,
    corpora: Iterable[Corpus],
    sounds: Iterable[Sounds],
    others: Iterable[AnyPath | None],
) -> None:
    """Before the long work, not after it."""
    if output is not None:
        inputs = chain(others, *map(sound_paths, sounds), corpus_files(*corpora))
        check_output(Path(output), inputs, "model", overwrite)
        check_writable(Path(output))


def _saved(model: Model, output: AnyPath | None) -> Model:
    if output is not None:
        model.save(output)
    return model
