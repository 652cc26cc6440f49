"""A recording in, its digits out."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from exemplar_asr.answers.patterns.candidates import CandidateSource
from exemplar_asr.answers.patterns.pattern import Lengths
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.reader import read_blocks
from exemplar_asr.audio.sources import Source
from exemplar_asr.errors import UsageError
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.recording import transcribe_recording
from exemplar_asr.redaction.results import Audit, Findings, Redaction
from exemplar_asr.transcript import Transcript


class Recognizer:
    """Recognises spoken numbers. One instance serves any number of threads.

    Args:
        model: the path of a model file, or a model that `build` or `adapt` gave. Without one, the
            bundled model.

    Raises:
        ModelError: the file is missing, damaged or from a newer release.
    """

    def __init__(self, model: Model | str | os.PathLike[str] | None = None) -> None:
        if not isinstance(model, Model | str | os.PathLike | None):
            raise UsageError("model: give the path of a model file, or nothing for the bundled one")
        self.model = model if isinstance(model, Model) else Model.load(model)

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None) -> "Recognizer":
        """The same as `Recognizer(path)`."""
        return cls(Model.load(path))

    def transcribe(
        self,
        audio: Source,
        sample_rate: float | None = None,
        digits: Lengths | None = None,
        check: str | None = None,
        *,
        pattern: str | re.Pattern[str] | None = None,
        candidates: CandidateSource | None = None,
        min_confidence: float | None = None,
        vocabulary: str | None = None,
        keypad: bool | None = None,
        channel: int | None = None,
        encoding: str | None = None,
        passes: int | None = None,
        expect: str | None = None,
        phrases: str | Iterable[str] | None = None,
        date_order: str | None = None,
        dates: str | None = None,
    ) -> Transcript:
        r"""The one answer in a recording. One that does not fit the options is a `nomatch`.

        Args:
            audio: a path, the bytes of a file, an open binary file, or an array of samples.
            sample_rate: of an array, or of headerless audio.
            digits: the length: `6`, `"4-6"`, `(4, 6)`, or a choice, `"5,9"` or `{5, 9}`.
            check: `"luhn"`, `"verhoeff"` or `"aba"`.
            pattern: a regular expression that all the digits match, such as `r"\d{5}(\d{4})?"`.
            candidates: the numbers that it may be: strings, a `Candidates`, or a file's path.
            min_confidence: the least that a match may have.
            vocabulary: `"digits"` hears only the digit words; the default is `"numbers"`.
            keypad: whether keypad tones count as digits.
            channel: the one to hear, from 0. Without it the channels are averaged.
            encoding: of headerless audio, such as `"mulaw"` or `"s16le"`.
            passes: `1` for the first pass alone. The default is `2`, where the model has two.
            expect: `"digits"` (the default), `"boolean"`, `"date"`, `"expiry"`, `"amount"` or
                `"code"`. `pattern` and `candidates` apply to the result's `value`.
            phrases: what the caller may say instead, as a list or with commas between.
            date_order: `"mdy"` (the default) or `"dmy"`, for a date whose month is a number.
            dates: `"past"` (the default) or `"future"`: which dates fit.

        Raises:
            UsageError: an option is wrong.
            AudioError: the audio is missing or cannot be decoded.
        """
        options = Options(
            *(digits, check, pattern, candidates, min_confidence, vocabulary, keypad),
            *(passes, expect, phrases, date_order, dates),
        )
        blocks = read_blocks(audio, sample_rate=sample_rate, channel=channel, encoding=encoding)
        return transcribe_recording(self.model, blocks, options)

    def transcribe_blocks(
        self,
        blocks: Iterable[Floats],
        digits: Lengths | None = None,
        check: str | None = None,
        **options: Any,
    ) -> Transcript:
        """`transcribe` for consecutive blocks of mono 8 kHz samples, of which it holds seconds."""
        return transcribe_recording(self.model, blocks, Options(digits, check, **options))

    def find(
        self,
        audio: Source,
        sample_rate: float | None = None,
        *,
        min_digits: int = 4,
        show: str = "all",
        channel: int | None = None,
        encoding: str | None = None,
        **options: Any,
    ) -> Findings:
        """Each number of at least `min_digits` in a long recording. Channels are heard apart.

        The other arguments and the errors are those of `transcribe`. The options apply to each
        number, and one that does not fit them is not listed. `keypad` is on unless it is False.
        `show` is `"all"`, or hides each number's digits: `"none"`, or all but the `"last4"`.
        """
        from exemplar_asr.redaction.calls import find
        from exemplar_asr.redaction.opening import Call

        call = Call(audio, sample_rate, encoding)
        return find(self.model, call, channel, Options(**options), min_digits, show)

    def redact(
        self,
        audio: Source,
        output: str | os.PathLike[str] | None = None,
        sample_rate: float | None = None,
        *,
        min_digits: int = 1,
        cover: str = "silence",
        threshold: float | None = None,
        overwrite: bool = False,
        keypad: bool = True,
        encoding: str | None = None,
        passes: int | None = None,
    ) -> Redaction:
        """A copy of a recording in which each number of at least `min_digits` is hidden.

        Args:
            output: the file to write. Without it, the result's `audio` is the copy.
            cover: `"silence"` or `"tone"`.
            threshold: from 0 to 1; a lower one hides more.
            overwrite: replace `output` if it exists. The recording itself is never replaced.

        The other arguments and the errors are those of `transcribe`.
        """
        from exemplar_asr.redaction.calls import redact
        from exemplar_asr.redaction.opening import Call

        return redact(
            self.model,
            Call(audio, sample_rate, encoding),
            None if output is None else Path(output),
            Options(keypad=keypad, passes=passes),
            min_digits=min_digits,
            cover=cover,
            threshold=threshold,
            overwrite=overwrite,
        )

    def audit(
        self, audio: Source, sample_rate: float | None = None, *, encoding: str | None = None
    ) -> Audit:
        """Where a masked recording may still have a number, at the most sensitive settings.

        The arguments and the errors are those of `transcribe`.
        """
        from exemplar_asr.redaction.calls import audit
        from exemplar_asr.redaction.opening import Call

        return audit(self.model, Call(audio, sample_rate, encoding), Options())

    def warm_up(self) -> None:
        """Load the second pass and every kernel now, so that the first real call is not slow."""
        hiss = np.random.default_rng(0).normal(0, 0.01, SAMPLE_RATE // 2).astype(np.float32)
        transcribe_recording(self.model, [hiss], Options(passes=1))
        if self.model.second_pass is not None:
            from exemplar_asr.pipeline import two_pass_endpointer  # noqa: F401

            self.model.load_second_pass().runtime.encode(hiss).score([()])
