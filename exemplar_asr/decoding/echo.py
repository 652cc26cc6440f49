"""Numbers in a voice far fainter than the caller's: the line's own prompt, or someone nearby.

A causal network cannot know that a voice is faint before it has heard the caller. The decoder can,
once it has both.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.viterbi import TimedArc

# Words with less than this between them are one phrase, in one voice.
_PHRASE_GAP_SECONDS = 0.3


def faint_stretches(
    words: Sequence[TimedArc], levels: Floats, margin_db: float, frame_rate: float
) -> list[slice]:
    """The frames around each phrase whose loudest word is `margin_db` below the caller's words.

    The caller's level is the highest median of a phrase. A lone word counts for less, since a bang
    may pass for one.
    """
    gap = round(_PHRASE_GAP_SECONDS * frame_rate)
    phrases: list[list[TimedArc]] = []
    if np.isnan(levels).any():  # Keys have no level, and their caller need not speak.
        return []
    for word in words:
        if not phrases or word.start - phrases[-1][-1].end >= gap:
            phrases.append([])
        phrases[-1].append(word)
    if len(phrases) < 2:
        return []
    peaks = [[levels[word.start : word.end].max() for word in phrase] for phrase in phrases]
    caller = max(np.median(each) for each in peaks)
    loud = [peak for each in peaks if max(each) > caller - margin_db for peak in each]
    caller = np.median(loud) - 3 * (len(loud) == 1)
    edges = [0, *((a[-1].end + b[0].start) // 2 for a, b in pairwise(phrases))]
    return [
        slice(start, stop)
        for start, stop, each in zip(edges, [*edges[1:], len(levels)], peaks, strict=True)
        if max(each) < caller - margin_db
    ]
