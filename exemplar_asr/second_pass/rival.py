"""A finalist for all the talk that the beam has no room for.

A muffled word of a sentence may be any of thousands, each less likely than "eight". The beam keeps
"eight" and drops those, and the first pass, which knows no other words, can only agree with it.
"""

import math
from collections.abc import Sequence

from exemplar_asr.answers.asides import count_talk
from exemplar_asr.answers.numerals import NUMBER_WORDS
from exemplar_asr.second_pass.rescoring import Hypothesis

# So many words that are no number, filler or letter make a sentence.
_LEAST_TALK = 2
_LEAST_DOUBT = 1e-6


def with_a_rival(finalists: Sequence[Hypothesis]) -> Sequence[Hypothesis]:
    """If the decoder heard a sentence, add the likeliest with other words for its number words."""
    best = max(finalists, key=lambda each: each.scores.decoder)
    if count_talk(tuple(w for w in best.words if len(w.word) > 1), NUMBER_WORDS) < _LEAST_TALK:
        return finalists
    rivals = [
        _without_numbers(each)
        for each in finalists
        if each.word_logs and any(w.word in NUMBER_WORDS for w in each.words)
    ]
    return [*finalists, max(rivals, key=lambda each: each.scores.decoder)] if rivals else finalists


def _without_numbers(finalist: Hypothesis) -> Hypothesis:
    """Each number word's probability gives way to its complement. The first pass has no vote."""
    pairs = zip(finalist.words, finalist.word_logs, strict=True)
    logs = [log for word, log in pairs if word.word in NUMBER_WORDS]
    odds = sum(math.log(max(-math.expm1(log), _LEAST_DOUBT)) - log for log in logs)
    scores = finalist.scores._replace(decoder=finalist.scores.decoder + odds, first=None)
    return Hypothesis(tuple(w for w in finalist.words if w.word not in NUMBER_WORDS), scores)
