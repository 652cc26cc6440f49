"""What the second pass learns from: the site's speech and the replay's, with all their words."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from exemplar_asr.adaptation.second_pass.resynthesis import resynthesise
from exemplar_asr.answers.vocabulary.readings import OOV_WORD
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.corpora.transcripts import digit_words
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.features.causal_modulation import CausalModulation
from exemplar_asr.model import Model
from exemplar_asr.second_pass.search import beam_search
from exemplar_asr.training.data import Clip
from exemplar_asr.training.first_pass.replay import Stretch
from exemplar_asr.training.scenes.speech import labelled

SITE, REPLAY = "site", "replay"

_LONGEST_SECONDS = 20


def replay_clips(
    model: Model, replay: Iterable[Stretch], rng: np.random.Generator
) -> Iterator[Clip]:
    """Its talk has no transcript. A stretch with no words is noise."""
    assert isinstance(model.front_end, CausalModulation)
    inventory = model.inventory
    for number, (envelopes, states, rows) in enumerate(replay):
        said = tuple(inventory.entries[word].word if word >= 0 else "" for word in rows[:, 0])
        digits = digit_words(said, inventory)
        utterance = Utterance(f"{REPLAY}-{number}", Path(), digits, said=said)
        yield Clip(utterance, resynthesise(envelopes, model.front_end, rng), states, rows)


def spelled(model: Model, clips: Iterable[Clip], source: str) -> Iterator[Clip]:
    """Each clip with the spelling of each of its rows of words, where those can be known.

    Words that no transcript has are the second pass's own, if it hears the right number words among
    them. A clip whose words cannot be paired with the rows becomes one row, which is never cut.
    """
    inventory = model.inventory
    for clip in clips:
        speech, said = labelled(clip, inventory), clip.utterance.said
        numbers = [word for word in speech.spellings if word]
        words = tuple(filter(None, said))
        if len(numbers) < len(speech.words) and (not said or "" in said):
            words = _heard(model, clip)
            if [word for word in words if word in numbers or _is_a_number(model, word)] != numbers:
                continue
        rows = speech.words
        pairs = zip(speech.spellings, words, strict=False)
        is_paired = len(words) == len(rows) and all(own in ("", word) for own, word in pairs)
        if clip.words is None or not is_paired:
            rows, words = np.array([(OOV_WORD, rows[0, 1], rows[-1, 2])]), (" ".join(words),)
        if all(words):
            fields = clip.utterance.fields | {"source": source}
            utterance = replace(clip.utterance, fields=fields)
            yield Clip(utterance, clip.samples, speech.states, rows, None, words)


def _heard(model: Model, clip: Clip) -> tuple[str, ...]:
    if len(clip.samples) > _LONGEST_SECONDS * SAMPLE_RATE:
        return ()
    found = beam_search(model.load_second_pass().runtime.encode(clip.samples), 2, 3.0)
    return found[0] if found else ()


def _is_a_number(model: Model, word: str) -> bool:
    inventory = model.inventory
    is_plain = word in inventory.index and word not in inventory.homophones
    return is_plain and not inventory.entries[inventory.index[word]].joins
