"""The first half of a build: read the corpus, check it, hold some of it out, and label it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import word_kinds
from exemplar_asr.answers.vocabulary.table import english_numbers, language_of
from exemplar_asr.audio.sounds import Sounds, read_sounds
from exemplar_asr.building import corpus, given_times
from exemplar_asr.building.aligner import GmmAlignment
from exemplar_asr.building.bundled import BundledAlignment, BundledProjection, columns_for
from exemplar_asr.building.labels import label_clips
from exemplar_asr.building.recipe import Recipe
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.sources import Corpora, Corpus, corpora_of, name_of
from exemplar_asr.corpora.transcripts import digit_words, spoken_words
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import CorpusError, UsageError
from exemplar_asr.files.outputs import AnyPath
from exemplar_asr.model import Model
from exemplar_asr.training.data import Clip, Progress, Silent, TrainingData


def gather_material(
    manifest: Corpus,
    noise: Sounds,
    recipe: Recipe,
    *,
    checkpoints: AnyPath,
    dev: Corpora = None,
    other: Corpora = (),
    other_dev: Corpora = None,
    extra: Corpora = (),
    dev_noise: Sounds = None,
    music: Sounds = None,
    events: Sounds = None,
    rooms: Sounds = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> TrainingData:
    """The arguments are those of `build_model`. The result serves many recipes."""
    if not 0 <= seed < 2**32:
        raise UsageError(f"the seed {seed} is out of range: use 0 to {2**32 - 1}")
    progress = progress or Silent()
    where = name_of(manifest)
    dev, other, other_dev = corpora_of(dev), corpora_of(other), corpora_of(other_dev)

    # Every list is read and checked before any audio is.
    language = language_of(recipe.vocabulary)
    listed = _transcribed([manifest, *corpora_of(extra)], language)
    inventory = _inventory(listed, recipe, where, progress)
    dev_listed = _transcribed(dev, language)
    if dev_listed and not any(each.words for each in dev_listed):
        raise CorpusError(
            f"{name_of(*dev)}: it has no digits to tune on: give it as --other-dev instead"
        )
    talk = _talk(other, language) + [each for each in listed if not each.words]
    talk_dev = [each for each in _talk(other_dev, language) if not each.words]
    sayable = partial(corpus.sayable, language=language, inventory=inventory, progress=progress)
    listed, talk = sayable([each for each in listed if each.words]), sayable(talk)
    if not talk and not inventory.index.keys() <= english_numbers().index.keys():
        progress.note(
            "warning: there is no speech without numbers, so the model will take any sentence for "
            "a number: give sentences in its language as --other"
        )
    noises = read_sounds(noise)
    if not noises:
        raise UsageError("a build needs noise: give a folder of noise recordings")
    dev_noises, *sounds = (read_sounds(each) for each in (dev_noise, music, events, rooms))

    load = partial(corpus.load_clips, progress=progress)
    speech = load(listed, where, "Reading speech")
    corpus.require_words(_utterances(speech), inventory, where, corpus.FEWEST_EXAMPLES - 1)
    dev_clips = load(sayable(dev_listed), name_of(*dev), "Reading dev speech")
    others = load(talk, name_of(*other or [manifest]), "Reading other speech")
    other_dev_clips = load(talk_dev, name_of(*other_dev), "Reading other dev speech")
    if not dev and recipe.decoder.tune:
        speech, dev_clips = corpus.hold_out(speech, seed)
        progress.note(f"No dev speech was given: {len(dev_clips)} recordings are held out")
    if not other_dev and recipe.decoder.tune:
        plain, other_dev_clips = corpus.hold_out([c for c in others if not c.utterance.words], seed)
        others = plain + [clip for clip in others if clip.utterance.words]

    classes = given_times.phone_set([*speech, *others])
    speech, others, failed = _labelled(
        speech, others, classes, recipe, inventory, seed, progress, Path(checkpoints)
    )
    corpus.report_left_out(failed, "could not be aligned with the transcript", progress)
    corpus.require_words(_utterances(speech), inventory, f"{where}, once aligned", 2)
    played, sudden, responses = (list(each.values()) for each in sounds)
    return TrainingData(
        inventory=inventory,
        speech=speech,
        noises=noises,
        other=others,
        dev=dev_clips,
        other_dev=other_dev_clips,
        front_end=recipe.front_end,
        features=recipe.front_end,
        frame_rate=recipe.front_end.frame_rate,
        seed=seed,
        progress=progress,
        checkpoints=Path(checkpoints),
        unaligned=tuple(failed),
        dev_noises=dev_noises,
        music=played,
        events=sudden,
        rooms=responses,
        phone_classes=1 + given_times.PHONE_PARTS * len(classes),
        decoder=recipe.decoder,
    )


def _inventory(
    listed: Sequence[Utterance], recipe: Recipe, where: str, progress: Progress
) -> Inventory:
    """A word that the corpus lacks is left out, unless the bundled model can supply it."""
    vocabulary = recipe.vocabulary
    if recipe.decoder.search != "wordings":
        vocabulary = vocabulary.keeping(vocabulary.words)
    chosen = corpus.choose_inventory(listed, vocabulary, where)
    is_bundled = any(isinstance(part, BundledProjection) for part in recipe.transforms)
    if is_bundled and columns_for(vocabulary, Model.load().inventory) is not None:
        return vocabulary
    if scarce := [f'"{word}"' for word in vocabulary.index if word not in chosen.index]:
        size = {10: "ten"}.get(len(chosen.entries), len(chosen.entries))
        progress.note(
            f"The corpus has too few examples of {', '.join(scarce)}: building a {size}-word model"
        )
    return chosen


def _labelled(
    speech: Sequence[Clip],
    others: Sequence[Clip],
    classes: dict[str, int],
    recipe: Recipe,
    inventory: Inventory,
    seed: int,
    progress: Progress,
    checkpoints: Path,
) -> tuple[list[Clip], list[Clip], list[str]]:
    """The speech and the other speech that can be used, and the ids of what cannot.

    A manifest's own times come first. Talk without numbers needs no alignment.
    """
    clips = [
        given_times.label_by_times(clip, inventory, classes, talk=place >= len(speech))
        if given_times.has_times(clip)
        else clip
        for place, clip in enumerate((*speech, *others))
    ]
    wanting = [i for i, clip in enumerate(clips) if clip.states is None and clip.utterance.words]
    alignment = recipe.alignment
    if wanting and isinstance(alignment, BundledAlignment) and not alignment.knows(inventory):
        progress.note("The bundled model lacks these words, so an aligner is trained for them")
        alignment = GmmAlignment()
    with threadpool_limits(1):
        unlabelled = [clips[place] for place in wanting]
        aligned = label_clips(alignment, unlabelled, inventory, seed, progress, checkpoints)
    for place, clip in zip(wanting, aligned, strict=True):
        clips[place] = clip

    def usable(part: Sequence[Clip]) -> list[Clip]:
        return [clip for clip in part if clip.states is not None or not clip.utterance.words]

    failed = [clip.utterance.id for clip in aligned if clip.states is None]
    return usable(clips[: len(speech)]), usable(clips[len(speech) :]), failed


def _transcribed(manifests: Iterable[Corpus], language: Inventory) -> list[Utterance]:
    read = partial(read_corpus, need_text=True, vocabulary=language)
    return [each for path in manifests for each in read(path)]


def _talk(manifests: Iterable[Corpus], language: Inventory) -> list[Utterance]:
    """Lines of other speech, whose `words` are only those that are sure to be numbers."""
    listed = []
    for path in manifests:
        for each in read_corpus(path, vocabulary=language, any_word=True):
            said = each.said
            kinds = word_kinds(said, language, talk=True)
            if "among" in each.fields:
                said = (*spoken_words(each.fields["among"], each.id, language), "")
            elif "alignment" not in each.fields:
                said = tuple(
                    word if kind >= 0 else "" for word, kind in zip(said, kinds, strict=True)
                )
            has_number = "among" in each.fields or max(kinds, default=-1) >= 0
            words = digit_words(said, language) if has_number else ()
            listed.append(replace(each, words=words, said=said))
    return listed


def _utterances(clips: Sequence[Clip]) -> list[Utterance]:
    return [clip.utterance for clip in clips]
