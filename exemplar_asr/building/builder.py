"""From a corpus and a recipe to a model."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from exemplar_asr import __version__
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.sounds import Sounds
from exemplar_asr.building import corpus
from exemplar_asr.building.gathering import gather_material
from exemplar_asr.building.recipe import Recipe, RecipeSource, load_recipe
from exemplar_asr.building.tuning.tuner import tune
from exemplar_asr.corpora.sources import Corpora, Corpus
from exemplar_asr.files.outputs import AnyPath
from exemplar_asr.model import Model
from exemplar_asr.model.stages import Transform, rate_after, run_stages
from exemplar_asr.training.data import Clip, Progress, TrainingData

__all__ = ["build_model", "fit_model", "gather_material"]


def build_model(
    manifest: Corpus,
    noise: Sounds,
    recipe: RecipeSource = "default",
    *,
    dev: Corpora = None,
    other: Corpora = (),
    other_dev: Corpora = None,
    extra: Corpora = (),
    dev_noise: Sounds = None,
    music: Sounds = None,
    events: Sounds = None,
    rooms: Sounds = None,
    seed: int = 0,
    credits: str = "",
    progress: Progress | None = None,
    checkpoints: AnyPath | None = None,
) -> Model:
    """Build a model from transcribed speech and a folder of noise, as `exemplar-asr build` does.

    `extra` is more transcribed speech and `other` is speech without digits. The decoder is tuned
    on `dev` and `other_dev`, or on speakers held out in their place. Work that is worth keeping
    through an interruption, or for another recipe, goes in the folder `checkpoints`.
    """
    recipe = load_recipe(recipe)
    for part in (recipe.alignment, *recipe.transforms, recipe.scorer):
        if hasattr(part, "check"):
            part.check()
    with ExitStack() as stack:
        if checkpoints is None:
            checkpoints = stack.enter_context(TemporaryDirectory())
        material = gather_material(
            manifest,
            noise,
            recipe,
            dev=dev,
            other=other,
            other_dev=other_dev,
            extra=extra,
            dev_noise=dev_noise,
            music=music,
            events=events,
            rooms=rooms,
            seed=seed,
            progress=progress,
            checkpoints=checkpoints,
        )
        model = fit_model(material, recipe)
    return replace(model, info=model.info | {"credits": credits})


def fit_model(material: TrainingData, recipe: Recipe) -> Model:
    """The second half: fit each stage in turn, then tune. The same material serves many recipes."""
    # Sums split over threads round differently, and the file must not depend on the core count.
    with threadpool_limits(1):
        fitted = fit_transforms(material, recipe)
        model = Model(
            recipe.to_dict(),
            fitted.inventory,
            fitted.front_end,
            fitted.transforms,
            recipe.scorer.fit(fitted),
            recipe.decoder,
            _describe(material),
        )
        model = replace(model, decoder=tune(model, fitted))
    has_two = recipe.second_pass == "bundled" and model.suits_a_second_pass
    return replace(model, second_pass="bundled") if has_two else model


def fit_transforms(material: TrainingData, recipe: Recipe) -> TrainingData:
    """The training data as the recipe's scorer gets it: in its condition, with its features."""
    front_end = recipe.front_end
    speech = recipe.training.apply(
        material.speech, material.noises, material.inventory, material.seed
    )

    def through(transforms: tuple[Transform, ...]) -> TrainingData:
        return replace(
            material,
            speech=speech,
            decoder=recipe.decoder,
            front_end=front_end,
            transforms=transforms,
            features=partial(run_stages, front_end, transforms),
            frame_rate=rate_after(front_end, transforms),
        )

    fitted = through(())
    for part in recipe.transforms:
        fitted = through((*fitted.transforms, part.fit(fitted) if hasattr(part, "fit") else part))
    return fitted


def _describe(material: TrainingData) -> dict[str, Any]:
    """The header's record of the corpus: counts, and no path, name of a speaker or date."""

    def size(clips: Sequence[Clip]) -> dict[str, Any]:
        return {
            "recordings": len(clips),
            "speakers": len({clip.utterance.speaker for clip in clips}),
            "seconds": round(sum(len(clip.samples) for clip in clips) / SAMPLE_RATE, 1),
        }

    said = corpus.count_words(clip.utterance for clip in material.speech)
    sources = Counter(str(clip.utterance.fields.get("source") or "") for clip in material.speech)
    return {
        "release": __version__,
        "seed": material.seed,
        "corpus": {
            "speech": size(material.speech),
            "dev": size(material.dev),
            "other": size(material.other),
            "other_dev": size(material.other_dev),
            "unaligned": len(material.unaligned),
            "words": {word: said[word] for word in material.inventory.index},
            "sources": {source: count for source, count in sources.items() if source},
            "noises": list(material.noises),
        },
    }
