"""A recording in, its digits out."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.reader import read_blocks
from exemplar_asr.audio.sources import Source
from exemplar_asr.decoding.decoder import decode, decode_pieces
from exemplar_asr.decoding.frames import Frames, silent_scores
from exemplar_asr.patterns.pattern import Pattern, digits_only
from exemplar_asr.decoding.pieces import score_pieces
from exemplar_asr.model import Model
from exemplar_asr.running import score_blocks
from exemplar_asr.transcript import Transcript

Lengths = int | str | tuple[int, int] | None

# Audio shorter or flatter than this holds no word, and a front end has nothing to normalise.
_SHORTEST_SAMPLES = SAMPLE_RATE // 20
_FLAT = 1e-9


class Recognizer:
    """Recognises spoken digit strings. One instance serves any number of threads."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None) -> "Recognizer":
        """Open a model file, or without a path the bundled model."""
        return cls(Model.load(path))

    def transcribe(
        self,
        audio: Source,
        sample_rate: int | None = None,
        digits: Lengths = None,
        check: str | None = None,
        *,
        vocabulary: str | None = None,
    ) -> Transcript:
        """Transcribe a path, the bytes of a file, an open binary file or an array of samples.

        An array needs its `sample_rate`. `digits` is the string's length (`6`, `"4-6"` or
        `(4, 6)`) and `check` its check digit (`"luhn"`): the answer then fits, or is empty.
        """
        blocks = read_blocks(audio, sample_rate=sample_rate)
        return self.transcribe_blocks(blocks, digits, check, vocabulary=vocabulary)

    def transcribe_blocks(
        self,
        blocks: Iterable[Floats],
        digits: Lengths = None,
        check: str | None = None,
        *,
        vocabulary: str | None = None,
    ) -> Transcript:
        """Transcribe consecutive blocks of mono 8 kHz samples, holding only seconds of them."""
        pattern = Pattern.parse(digits, check)
        model = self.model
        samples = 0

        def counted() -> Iterator[Floats]:
            nonlocal samples
            for block in blocks:
                samples += len(block)
                yield np.asarray(block, np.float32)

        heard = decode_pieces(
            self._frames(counted()),
            model.inventory,
            model.decoder,
            model.frame_rate,
            pattern,
            digits_only(vocabulary, model.inventory),
        )
        duration = round(samples / SAMPLE_RATE, 3)
        words = heard.words
        if words and words[-1].end > duration:
            # The last frame may reach past the last sample.
            words = (*words[:-1], replace(words[-1], end=duration))
        return replace(heard, duration=duration, words=words)

    def warm_up(self) -> None:
        """Compile or load every kernel now, so that the first real call is not slow."""
        model = self.model
        hiss = np.random.default_rng(0).normal(0, 0.01, SAMPLE_RATE // 2).astype(np.float32)
        decode(model.scores(hiss), model.inventory, model.decoder, model.frame_rate)

    def _frames(self, blocks: Iterable[Floats]) -> Iterator[Frames]:
        if self.model.is_causal:
            return score_blocks(self.model, blocks)
        return map(Frames.of, score_pieces(blocks, self._scores, self.model.frame_rate))

    def _scores(self, samples: Floats) -> Floats:
        model = self.model
        if len(samples) >= _SHORTEST_SAMPLES and np.ptp(samples) > _FLAT:
            return model.scores(samples)
        return silent_scores(int(len(samples) * model.frame_rate / SAMPLE_RATE), model.inventory)
