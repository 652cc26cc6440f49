"""Beam search over the decoder's tokens, free or kept to the words of an answer."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from exemplar_asr.second_pass.tokens import END, SPECIAL, Tokens

if TYPE_CHECKING:
    from exemplar_asr.second_pass.runtime import Encoded, Text

Sentence = tuple[str, ...]
# Whether a text may go on with a token, which may be END.
Constraint = Callable[["Text", int], bool]

# So many of a node's likeliest tokens are considered for each place in the beam.
_TOKENS_A_PLACE = 4


def beam_search(
    encoded: "Encoded",
    width: int,
    margin: float,
    constraint: Constraint | None = None,
    best_known: float = -np.inf,
) -> list[Sentence]:
    """The best texts, down to `margin` nats below the best one or below `best_known`.

    Where the speech is clear the margin leaves one path, and a step whose nodes were evaluated
    before costs nothing. So it pays to force the first pass's guess through the decoder first.
    """
    beam: list[tuple[float, Text]] = [(0.0, ())]
    finished: list[tuple[float, Text]] = []
    while beam:
        encoded.evaluate(text for _, text in beam)
        steps = []
        for score, text in beam:
            scores = encoded.next_token(text)
            likely = np.flatnonzero(scores > max(scores.max(), best_known - score) - margin)
            likely = likely[np.argsort(-scores[likely])[: _TOKENS_A_PLACE * width]]
            tokens = likely.tolist() if len(text) < encoded.most_tokens else [END]
            steps += [(score + float(scores[token]), text, token) for token in tokens]
        steps.sort(reverse=True)
        beam = []
        for score, text, token in steps:
            if len(beam) == width or score < max(steps[0][0], best_known) - margin:
                break
            if END < token < len(SPECIAL) or (constraint and not constraint(text, token)):
                continue
            if token == END:
                finished.append((score, text))
                best_known = max(best_known, score)
            else:
                beam.append((score, (*text, token)))
    best = sorted(finished, reverse=True)[: 2 * width]
    return [encoded.tokens.decode(text) for _, text in best]


def keeping_to(
    words: Collection[str], tokens: Tokens, may_begin: Callable[[Sentence], bool]
) -> Constraint:
    """Only these words, and only sentences that `may_begin` an answer."""
    completions = defaultdict(list)
    for word in words:
        spelling = tuple(tokens.encode([word]))
        for length in range(1, len(spelling) + 1):
            completions[spelling[:length]].append(word)
    may_begin = cache(may_begin)

    def allows(text: "Text", token: int) -> bool:
        sentence = tokens.decode(text)
        if token == END or tokens.begins_a_word(token):
            if sentence and (sentence[-1] not in words or not may_begin(sentence)):
                return False
            start = len(text)
        else:
            sentence = sentence[:-1]
            start = max(
                (at for at, each in enumerate(text) if tokens.begins_a_word(each)), default=0
            )
        wanted = completions.get((*text[start:], token), ())
        return token == END or any(may_begin((*sentence, word)) for word in wanted)

    return allows
