"""A whole recording: a stream that arrives at once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import cast

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.reader import GAP
from exemplar_asr.decoding.confidence import round_down
from exemplar_asr.decoding.decoder import decode_pieces
from exemplar_asr.decoding.frames import Frames, silent_scores
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.keypad import KeyedFrames, Press, ToneDetector
from exemplar_asr.pipeline.scoring import score_blocks
from exemplar_asr.transcript import Transcript

# The chance that audio which was lost had no part of the answer.
_NOTHING_LOST = 0.3


class Recording:
    """The frames of blocks of 8 kHz samples, with keys among them. It can be read once.

    `presses` are keys that the line reported. The option `keypad` adds the tones to them.
    """

    def __init__(
        self,
        model: Model,
        blocks: Iterable[Floats],
        options: Options,
        presses: Sequence[Press] = (),
    ) -> None:
        self._model, self._blocks = model, blocks
        self.passes = model.check(options)
        self._keeps_audio = self.passes == 2
        self._tones = ToneDetector() if options.keypad else None
        self.keyed = KeyedFrames(model.inventory, model.frame_rate, 0.0, options.kind == "amount")
        self.presses = list(presses)
        for press in presses:
            self.keyed.add(press)
        self._samples, self.has_a_gap = 0, False

    @property
    def duration(self) -> float:
        """Of what has been read."""
        return self._samples / SAMPLE_RATE

    def frames(self) -> Iterator[Frames]:
        """As they were heard, without the keys."""
        return score_blocks(self._model, self._counted(), self._keeps_audio)

    def with_keys(self) -> Iterator[Frames | None]:
        """None stands where # was pressed."""
        done = seen = 0
        frames = Frames.of(silent_scores(0, self._model.inventory))
        for frames in self.frames():
            while seen < len(self.presses):
                press = self.presses[seen]
                if (place := max(0, round(press.start * self._model.frame_rate) - done)) > len(
                    frames
                ):
                    break
                if press.key == "#":
                    yield from (self.keyed.mix(frames[:place]), None)
                    frames, done = frames[place:], done + place
                seen += 1
            yield self.keyed.mix(frames)
            done += len(frames)
        if self.presses:
            yield self.keyed.mix(frames[:0], last=True)

    def _counted(self) -> Iterator[Floats]:
        for given in self._blocks:
            self.has_a_gap |= given is GAP
            block = np.asarray(given, np.float32)
            self._samples += len(block)
            for press in self._tones.push(block) if self._tones else ():
                self.presses.append(press)
                self.keyed.add(press)
            yield block


def transcribe_recording(
    model: Model, blocks: Iterable[Floats], options: Options, presses: Sequence[Press] = ()
) -> Transcript:
    """The first # that follows a number ends it."""
    recording = Recording(model, blocks, options, presses)
    before, result = 0.0, None
    for is_hash, part in groupby(recording.with_keys(), lambda piece: piece is None):
        if not is_hash and (result is None or result.status == "noinput"):
            before += result.duration if result else 0.0
            pieces = cast(Iterator[Frames], part)
            result = _decode(model, pieces, options, recording.passes)
    assert result is not None
    if recording.has_a_gap:
        result = _across_a_gap(result, options)
    return result.retimed(lambda time: recording.keyed.time_of(before + time), recording.duration)


def _decode(model: Model, pieces: Iterable[Frames], options: Options, passes: int) -> Transcript:
    if passes == 1:
        return decode_pieces(pieces, model.inventory, model.decoder, model.frame_rate, options)
    from exemplar_asr.pipeline.two_passes import decode_in_two_passes

    return decode_in_two_passes(model, pieces, options)


def _across_a_gap(result: Transcript, options: Options) -> Transcript:
    others = (
        replace(a, confidence=round_down(_NOTHING_LOST * a.confidence)) for a in result.alternatives
    )
    confidence = round_down(_NOTHING_LOST * result.confidence)
    result = replace(result, confidence=confidence, alternatives=tuple(others))
    return (
        result.refused() if result.value and confidence < (options.min_confidence or 0) else result
    )
