"""State scores to a transcript."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.chances import tidy
from exemplar_asr.decoding.digit_loop.automaton import automaton_of
from exemplar_asr.decoding.digit_loop.confidence import assess
from exemplar_asr.decoding.digit_loop.reading import SearchResult, join, read
from exemplar_asr.decoding.digit_loop.trellis import Trellis
from exemplar_asr.decoding.digit_loop.viterbi import WordSpan, answer, best_path
from exemplar_asr.decoding.patterns import Pattern
from exemplar_asr.decoding.pieces import cut_at_pauses, keep_strongest
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.transcript import Alternative, Transcript, Word
from exemplar_asr.vocabulary.inventory import Inventory


def decode_words(scores: Floats, inventory: Inventory, settings: DecoderSettings) -> list[str]:
    """Only the words of the best path: several times quicker than `decode`."""
    path = answer(Trellis.of(scores, inventory, settings), automaton_of(None))
    return [inventory.words[span.word] for span in path.spans]


def decode_pieces(
    pieces: Iterable[Floats],
    inventory: Inventory,
    settings: DecoderSettings,
    frame_rate: float,
    pattern: Pattern | None = None,
) -> Transcript:
    """The digits in log-scores that come a piece at a time, in bounded memory."""

    def lay_out(scores: Floats) -> Trellis:
        return Trellis.of(np.asarray(scores, np.float32), inventory, settings)

    def find_words(scores: Floats) -> list[tuple[int, int]]:
        return [span[1:] for span in best_path(lay_out(scores), automaton_of(None)).spans]

    pieces = cut_at_pauses(pieces, find_words, frame_rate)
    if pattern is None:
        reading, frames = _read_each(pieces, lay_out)
    else:
        reading, frames = _read_together(pieces, lay_out, pattern)

    confidence, word_confidences, alternative_confidences = assess(reading, settings)
    words = tuple(
        Word(
            inventory.words[word],
            round(start / frame_rate, 3),
            round(end / frame_rate, 3),
            tidy(chance),
        )
        for (word, start, end), chance in zip(reading.spans, word_confidences, strict=True)
    )
    alternatives = tuple(
        Alternative(digits, tidy(chance))
        for (digits, _), chance in zip(reading.alternatives, alternative_confidences, strict=True)
    )
    text = " ".join(word.word for word in words)
    duration = round(frames / frame_rate, 3)
    return Transcript(reading.digits, text, tidy(confidence), duration, words, alternatives, text)


def _read_each(
    pieces: Iterable[Floats], lay_out: Callable[[Floats], Trellis]
) -> tuple[SearchResult, int]:
    readings = []
    frames = 0
    for scores in pieces:
        reading = read(lay_out(scores))
        if frames:
            spans = [
                WordSpan(word, start + frames, end + frames) for word, start, end in reading.spans
            ]
            reading = replace(reading, spans=spans)
        readings.append(reading)
        frames += len(scores)
    return join(readings), frames


def _read_together(
    pieces: Iterable[Floats],
    lay_out: Callable[[Floats], Trellis],
    pattern: Pattern,
) -> tuple[SearchResult, int]:
    """Beyond PATTERN_FRAMES, the pieces that sound least like digits are taken as background."""

    def gain(scores: Floats) -> float:
        """The most that any digits in the piece gain: not much less than 0 if some nearly did."""
        trellis = lay_out(scores)
        return best_path(trellis, automaton_of(Pattern(1, None))).score - trellis.empty_score

    kept, places, dropped_margins, frames = keep_strongest(pieces, gain)
    reading = read(lay_out(np.concatenate(kept)), pattern)
    spans = [
        WordSpan(word, places[start], places[end - 1] + 1) for word, start, end in reading.spans
    ]
    # Digits in what was dropped count against the answer.
    rows = np.full((len(dropped_margins), reading.margins.shape[1]), -np.inf, np.float32)
    rows[:, 0] = dropped_margins
    return replace(reading, spans=spans, margins=np.concatenate([reading.margins, rows])), frames
