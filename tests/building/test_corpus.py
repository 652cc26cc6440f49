from pathlib import Path

import numpy as np
import pytest

from exemplar_asr.answers.vocabulary.inventory import ENGLISH_DIGITS, WORDS
from exemplar_asr.building.corpus import choose_inventory, hold_out
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import CorpusError
from exemplar_asr.training.data import Clip


def said(words, speaker="one"):
    return [Utterance(word, Path(), (word,), fields={"speaker": speaker}) for word in words]


def clips_of(utterances):
    return [Clip(each, np.zeros(0, np.float32)) for each in utterances]


@pytest.mark.parametrize(("ohs", "words"), [(0, 10), (3, 10), (4, 11)])
def test_oh_is_a_word_if_there_is_enough_of_it(ohs, words):
    assert (
        choose_inventory(said(WORDS[:10] * 4 + ("oh",) * ohs), ENGLISH_DIGITS, "m").words
        == WORDS[:words]
    )


def test_every_missing_and_scarce_word_is_named_at_once():
    with pytest.raises(CorpusError, match=r'^m: .*"zero", "one"; .*too small.*"two" \(3\): add'):
        choose_inventory(said((WORDS[2:] * 4)[1:]), ENGLISH_DIGITS, "m")


def test_a_tenth_of_the_speakers_is_held_out_but_never_the_only_one_to_say_a_word():
    utterances = [each for speaker in range(1, 20) for each in said(WORDS[:10], str(speaker))]
    for seed in range(20):
        kept, held = hold_out(clips_of(utterances + said(["oh"] * 10, "rare")), seed)
        speakers = {clip.utterance.speaker for clip in held}
        assert (len(kept), len(held), len(speakers)) == (180, 20, 2)
        assert "rare" not in speakers


def test_a_single_speaker_gives_up_recordings_instead():
    kept, held = hold_out(clips_of(said(WORDS[:10] * 5)), 0)
    assert (len(kept), len(held)) == (45, 5)
