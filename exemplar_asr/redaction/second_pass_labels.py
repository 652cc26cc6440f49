"""What the second pass adds to a channel: number words, numbers, and unclear speech."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
from scipy.special import softmax

from exemplar_asr.answers.numerals import MONTHS, NUMBER_WORDS, ORDINALS, SEPARATORS
from exemplar_asr.answers.spoken import Words, word_set
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.second_pass.decoder import Heard, TwoPassDecoder
from exemplar_asr.second_pass.segments import Segment, runs_of, segments_of
from exemplar_asr.transcript import Transcript

# Beside a number word these are part of the number, or may be a misheard digit.
_BESIDE = word_set("to too for won ate o owe tree fore no a and point of the") | SEPARATORS
_BESIDE |= MONTHS.keys() | ORDINALS.keys()
_ONLY_BESIDE = word_set("oh double triple treble ones")
# A word that the decoder gives less than this probability is one that it cannot make out.
_CLEAR_LOG = math.log(0.5)
# Digits with this much between them are separate groups.
_GROUP_GAP_SECONDS = 0.8
# An audit hears all the sound in windows of this length, which overlap by the second.
_WINDOW_SECONDS, _OVERLAP_SECONDS = 7.0, 1.0
_SILENT_DB = -75.0


@dataclass(frozen=True)
class SecondPassLabels:
    """For each frame of a piece: the posterior of a number word, and whether the second pass heard
    clear talk. `groups` are timed from the piece's start."""

    numbers: Floats
    is_clear: np.ndarray
    groups: list[Transcript]


def label_by_second_pass(
    decoder: TwoPassDecoder, piece: Frames, everything: bool
) -> SecondPassLabels:
    """Where the first pass heard speech, or else `everything` that is not silence."""
    first = decoder.first
    segments = segments_of(piece, first.inventory, first.frame_rate, together=False)
    # A number in a faint voice is masked, though it is not listed.
    unlisted = [Segment((span,), 0.0) for each in segments for span in each.echoes]
    unlisted += _windows(piece, first.frame_rate) if everything else []
    numbers, is_clear = np.zeros(len(piece), np.float32), np.zeros(len(piece), bool)
    groups: list[Transcript] = []

    def frames_of(words: Words) -> Iterator[slice]:
        rate = first.frame_rate
        return (slice(round(each.start * rate), round(each.end * rate)) for each in words)

    for segment in (*segments, *unlisted):
        (heard,) = decoder.hear(piece, [segment])
        # By the second pass alone, so that the first cannot outvote it.
        posteriors = softmax([each.scores.decoder for each in heard.hypotheses])
        own = np.zeros_like(numbers)
        for hypothesis, posterior in zip(heard.hypotheses, posteriors, strict=True):
            for frames in frames_of(_secret(hypothesis.words)):
                own[frames] += posterior
        np.maximum(numbers, own, out=numbers)
        best = heard.hypotheses[int(posteriors.argmax())]
        for frames, log in zip(frames_of(best.words), best.word_logs, strict=True):
            is_clear[frames] |= log > _CLEAR_LOG
        if not everything and segment not in unlisted:
            groups += _groups(decoder, heard)
    return SecondPassLabels(numbers, is_clear, groups)


def _secret(words: Words) -> Words:
    """The number words, with the months, ordinals and links that stand beside them."""
    is_secret = [each.word in NUMBER_WORDS and each.word not in _ONLY_BESIDE for each in words]
    for place, (one, other) in enumerate(pairwise(each.word for each in words)):
        is_a_day = (one in MONTHS and other in ORDINALS) or (one in ORDINALS and other in MONTHS)
        if is_a_day or one == other == "oh":
            is_secret[place] = is_secret[place + 1] = True
    for order in (range(len(words)), reversed(range(len(words)))):
        for before, place in pairwise(order):
            is_secret[place] |= is_secret[before] and words[place].word in _BESIDE | _ONLY_BESIDE
    return words if [w.word for w in words] == ["oh"] else tuple(compress(words, is_secret))


def _groups(decoder: TwoPassDecoder, heard: Heard) -> list[Transcript]:
    result = decoder.search_among([heard], 0.0).result()
    gaps = (after.start - before.end for before, after in pairwise(result.words))
    cuts = [place for place, gap in enumerate(gaps, 1) if gap >= _GROUP_GAP_SECONDS]
    if not cuts:
        return [result] if result.digits else []
    return [result.part(*span) for span in pairwise((0, *cuts, len(result.words)))]


def _windows(piece: Frames, frame_rate: float) -> list[Segment]:
    length, step = (
        round(s * frame_rate) for s in (_WINDOW_SECONDS, _WINDOW_SECONDS - _OVERLAP_SECONDS)
    )
    return [
        Segment(((first, min(first + length, stop)),), 0.0)
        for start, stop in runs_of(piece.levels > _SILENT_DB)
        if stop - start >= 0.15 * frame_rate
        for first in range(start, max(start + 1, stop - (length - step)), step)
    ]
