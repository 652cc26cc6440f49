"""Which dev recordings the decoder is tuned on."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from exemplar_asr.building.tuning.trials import mostly_strings
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.training.data import Clip


@pytest.mark.parametrize(("strings", "singles_kept"), [(25, 20), (3, 300)])
def test_single_digits_give_way_where_there_are_strings_enough(strings, singles_kept):
    lengths = [4] * strings + [1] * 300
    clips = [Clip(Utterance("a", Path(), words=("one",) * n), np.zeros(0)) for n in lengths]
    kept = mostly_strings(clips, np.random.default_rng(0))
    assert Counter(len(clip.utterance.words) for clip in kept) == {4: strings, 1: singles_kept}
