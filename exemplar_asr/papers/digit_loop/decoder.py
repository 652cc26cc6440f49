"""From state scores to a transcript, by the loop of digit words."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.confidence import round_down, sigmoid
from exemplar_asr.decoding.constraints import Choice, Ranked
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.pieces import cut_at_pauses
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.papers.digit_loop.automaton import ANY_DIGITS, ANY_STRING, START, Automaton
from exemplar_asr.papers.digit_loop.confidence import all_right, assess, log_odds_of
from exemplar_asr.papers.digit_loop.nbest import NBest
from exemplar_asr.papers.digit_loop.reading import SearchResult, join, read, read_path
from exemplar_asr.papers.digit_loop.trellis import Trellis
from exemplar_asr.papers.digit_loop.viterbi import WordSpan, answer, best_path
from exemplar_asr.transcript import Alternative, Transcript, Word

# Up to the first of these are searched as one; more are cut in a pause between the other two.
_PIECE_SECONDS = (12.0, 5.0, 10.0)


def decode_words(scores: Floats, inventory: Inventory, settings: DecoderSettings) -> list[str]:
    """Only the words of the best path: several times quicker than a whole transcript."""
    path = answer(Trellis.of(scores, inventory, settings), ANY_STRING)
    return [inventory.words[span.word] for span in path.spans]


@dataclass(frozen=True)
class LoopDecoder:
    inventory: Inventory
    settings: DecoderSettings
    frame_rate: float

    def search(self, frames: Frames) -> "LoopSearch":
        return LoopSearch(self, self._trellis(frames))

    def pieces(self, frames: Iterable[Frames]) -> Iterator[Frames]:
        def find_words(piece: Frames) -> list[tuple[int, int]]:
            return [span[1:] for span in best_path(self._trellis(piece), ANY_STRING).spans]

        whole, earliest, latest = (round(each * self.frame_rate) for each in _PIECE_SECONDS)
        return cut_at_pauses(frames, find_words, whole + 1, earliest, latest)

    def transcribe(self, frames: Iterable[Frames]) -> Transcript:
        """With no pattern, a piece at a time."""
        readings, done = [], 0
        for piece in self.pieces(frames):
            reading = read(self._trellis(piece))
            spans = [WordSpan(word, start + done, end + done) for word, start, end in reading.spans]
            readings.append(replace(reading, spans=spans))
            done += len(piece)
        return self.transcript_of(join(readings), done)

    def transcript_of(self, reading: SearchResult, frames: int, boost: float = 1.0) -> Transcript:
        confidence, of_words, of_others = assess(reading, self.settings, boost)
        rate = self.frame_rate
        words = tuple(
            Word(
                self.inventory.words[word],
                round(start / rate, 3),
                round(end / rate, 3),
                round_down(own),
            )
            for (word, start, end), own in zip(reading.spans, of_words, strict=True)
        )
        alternatives = tuple(
            Alternative(digits, round_down(own))
            for (digits, _), own in zip(reading.alternatives, of_others, strict=True)
        )
        text, duration = " ".join(word.word for word in words), round(frames / rate, 3)
        return Transcript(
            reading.digits, text, round_down(confidence), duration, words, alternatives, text
        )

    def _trellis(self, frames: Frames) -> Trellis:
        return Trellis.of(np.asarray(frames.scores, np.float32), self.inventory, self.settings)


class LoopSearch:
    """A string's posterior is the best string's raw one, less the scaled margin between them."""

    def __init__(self, decoder: LoopDecoder, trellis: Trellis) -> None:
        self._decoder, self._trellis = decoder, trellis
        self._scale = decoder.settings.confidence_scale
        self._path = answer(trellis, ANY_STRING)
        self._nbest = NBest(trellis, self._path.forward[START])

    @cached_property
    def _reading(self) -> SearchResult:
        return read_path(self._trellis, self._path, self._nbest)

    @cached_property
    def best(self) -> tuple[str, float]:
        raw = all_right(log_odds_of(self._reading.margins, self._scale))
        return self._path.digits, max(sigmoid(raw), 1e-30)

    def strings(self, count: int, pattern: Pattern, least: float) -> Ranked:
        top, posterior = self._path.score, self.best[1]
        floor = top + math.log(max(least, 1e-300) / posterior) / self._scale
        fitting = (s for s in self._nbest.strings(floor, pattern.longest) if pattern.fits(s[0]))
        return [
            (d, posterior * math.exp(self._scale * (s - top))) for d, s in islice(fitting, count)
        ]

    def readings(self, pattern: Pattern) -> Ranked:
        """Digit words have only one."""
        return []

    def has_digits(self) -> float:
        gain = best_path(self._trellis, ANY_DIGITS).score - self._trellis.empty_score
        return sigmoid(self._scale * gain)

    def transcript(self, choice: Choice | None = None) -> Transcript:
        reading, frames = self._reading, len(self._trellis.gains)
        if choice is None:
            return self._decoder.transcript_of(reading, frames)
        if choice.digits != reading.digits:
            path = best_path(self._trellis, Automaton.only(choice.digits))
            reading = read_path(self._trellis, path, self._nbest)
        others = [(d, math.log(p / choice.posterior) / self._scale) for d, p in choice.others]
        boost = max(1.0, (1 - choice.posterior) / max(choice.doubt, 1e-300))
        fitted = self._decoder.transcript_of(replace(reading, alternatives=others), frames, boost)
        return replace(fitted, heard=self._path.digits)
