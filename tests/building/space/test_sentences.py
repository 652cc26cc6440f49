from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from exemplar_asr.building.network.sentences import check_sentences, label_sentences

from exemplar_asr import Recognizer
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.building.training_data import LABEL_RATE, Clip
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.errors import CorpusError
from exemplar_asr.model import Model

MANIFEST = Path(__file__).parents[3] / "examples" / "manifest.jsonl"


def material_with(among, samples):
    model = Model.load()
    utterance = replace(next(iter(read_corpus(MANIFEST))), words=(), fields={"among": among})
    other = [Clip(utterance, samples)]
    return SimpleNamespace(inventory=model.inventory, front_end=model.front_end, other=other)


def test_listed_digits_are_labelled_where_they_are_heard_and_the_rest_is_other_speech():
    digits = read_audio(MANIFEST.with_name("4071.wav"))
    material = material_with("four zero seven one", np.concatenate([digits, digits[::-1]]))
    (sentence,) = label_sentences(material, Model.load().transforms[0])
    heard = Recognizer.load().transcribe(digits, 8000).words
    words = [material.inventory.words[index] for index in sentence.spans[:, 0]]
    assert words == [word.word for word in heard]
    times = [(word.start, word.end) for word in heard]
    np.testing.assert_allclose(sentence.spans[:, 1:] / LABEL_RATE, times, atol=0.1)
    backwards = sentence.states[len(sentence.states) // 2 :]
    assert np.mean(backwards == material.inventory.other) > 0.5


def test_numerals_among_the_words_are_refused():
    with pytest.raises(CorpusError, match="spell them out"):
        check_sentences(material_with("415", np.zeros(800, "f4")))
