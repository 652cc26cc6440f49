"""Labels from a manifest's own `alignment` field: the times of words and of their phones."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import word_kinds
from exemplar_asr.arrays import SAMPLE_RATE, Ints
from exemplar_asr.errors import CorpusError
from exemplar_asr.training.data import LABEL_RATE, UNKNOWN, Clip

# Each phone has two classes: its first half and its second.
PHONE_PARTS = 2


def phone_set(clips: Sequence[Clip]) -> dict[str, int]:
    """Each phone's first class. Class 0 is for frames without speech."""
    names = {phone for clip in clips for _, phones, _ in _timed_words(clip) for phone in phones}
    return {name: 1 + PHONE_PARTS * place for place, name in enumerate(sorted(names))}


def has_times(clip: Clip) -> bool:
    return "alignment" in clip.utterance.fields


def label_by_times(clip: Clip, inventory: Inventory, classes: dict[str, int], talk: bool) -> Clip:
    """A word's states are spread evenly over each of its phones, or else over the whole word."""
    frames = max(1, len(clip.samples) * LABEL_RATE // SAMPLE_RATE)
    states, phones = np.full(frames, inventory.silence, np.int16), np.zeros(frames, np.int16)
    timed, rows, spellings = _timed_words(clip), [], []
    kinds = word_kinds([word for word, _, _ in timed], inventory, talk)
    for kind, (word, names, times) in zip(kinds, timed, strict=True):
        edges = np.minimum(np.rint(np.array(times) * LABEL_RATE).astype(int), frames).tolist()
        if edges[0] == edges[-1]:
            continue
        rows.append((kind, edges[0], edges[-1]))
        spellings.append(word)
        spans = [slice(*pair) for pair in pairwise(edges)]
        phones[edges[0] : edges[-1]] = UNKNOWN
        for name, span in zip(names, spans, strict=False):
            _spread(phones[span], range(classes[name], classes[name] + PHONE_PARTS))
        if kind >= 0 and len(inventory.phones[kind]) == len(spans):
            for own, span in zip(inventory.phones[kind], spans, strict=True):
                _spread(states[span], own)
        else:
            chain = inventory.chains[kind] if kind >= 0 else (inventory.other,)
            _spread(states[edges[0] : edges[-1]], chain)
    words = np.array(rows, np.int64).reshape(-1, 3)
    return replace(clip, states=states, words=words, phones=phones, spellings=tuple(spellings))


def _spread(labels: Ints, values: Sequence[int]) -> None:
    places = (np.arange(len(labels)) + 0.5) * len(values) / max(len(labels), 1)
    labels[:] = np.array(values)[places.astype(int)]


def _timed_words(clip: Clip) -> list[tuple[str, list[str], list[float]]]:
    given: Any = clip.utterance.fields.get("alignment", [])
    try:
        timed = [
            (each["word"].casefold(), each.get("phones", "").split(), [*map(float, each["times"])])
            for each in given
        ]
        times = [0.0, *(time for _, _, own in timed for time in own)]
        if all(a <= b < 1e6 for a, b in pairwise(times)) and all(
            len(own) == max(len(phones), 1) + 1 for _, phones, own in timed
        ):
            return timed
    except (TypeError, KeyError, ValueError, AttributeError):
        pass
    raise CorpusError(
        f"{clip.utterance.id}: its alignment is not a list of words in order: give each as "
        '{"word": "two", "phones": "T UW", "times": [0.2, 0.3, 0.55]}'
    )
