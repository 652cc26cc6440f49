"""State scores to a transcript, by whichever search the model was made for."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Protocol

from exemplar_asr._lookup import find_class
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.confidence import round_down
from exemplar_asr.decoding.constraints import Search, answer
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.pieces import keep_strongest
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.options import Options
from exemplar_asr.transcript import Transcript

_DIGIT_LOOP = "papers.digit_loop.decoder:LoopDecoder"
_NO_OPTIONS = Options()


class Decoder(Protocol):
    def search(self, frames: Frames) -> Search: ...

    def pieces(self, frames: Iterable[Frames]) -> Iterator[Frames]:
        """The same frames, cut at pauses into pieces that can each be searched."""
        ...

    def transcribe(self, frames: Iterable[Frames]) -> Transcript: ...


def decoder_for(
    inventory: Inventory,
    settings: DecoderSettings,
    frame_rate: float,
    options: Options = _NO_OPTIONS,
) -> Decoder:
    digits_only = options.digits_only(inventory)
    if settings.search == "wordings":
        return WordingDecoder(inventory, settings, frame_rate, digits_only)
    loop: Decoder = find_class(_DIGIT_LOOP)(inventory, settings, frame_rate)
    return loop


def decode(
    scores: Floats,
    inventory: Inventory,
    settings: DecoderSettings,
    frame_rate: float,
    options: Options = _NO_OPTIONS,
) -> Transcript:
    """The number in (frames, inventory.size) log-scores."""
    return decode_pieces([Frames.of(scores)], inventory, settings, frame_rate, options)


def decode_pieces(
    pieces: Iterable[Frames],
    inventory: Inventory,
    settings: DecoderSettings,
    frame_rate: float,
    options: Options = _NO_OPTIONS,
) -> Transcript:
    """`decode` for frames that come a piece at a time, in bounded memory."""
    decoder = decoder_for(inventory, settings, frame_rate, options)
    least = options.min_confidence or 0.0
    if options.expected is None:
        result = decoder.transcribe(pieces)
        return result.refused() if result.digits and result.confidence < least else result

    return answer_in_strongest(
        decoder.pieces(pieces),
        lambda piece: decoder.search(piece).has_digits(),
        lambda kept: answer(decoder.search(kept), options.expected, settings, least),
        frame_rate,
        least,
    )


def answer_in_strongest(
    pieces: Iterable[Frames],
    strength: Callable[[Frames], float],
    answer_in: Callable[[Frames], Transcript],
    frame_rate: float,
    least_confidence: float,
) -> Transcript:
    """One answer for a whole recording, from as many of its pieces as can be searched together.

    `strength` is the posterior that a piece has some of an answer.
    """
    kept, places, dropped, frames = keep_strongest(pieces, strength)
    result = answer_in(Frames.joined(kept))
    if not dropped:
        return result

    def moved(time: float) -> float:
        frame = min(int(time * frame_rate), len(places) - 1)
        return time + (places[frame] - frame) / frame_rate

    # Digits in what was dropped count against the answer.
    rest_is_silent = math.prod(max(0.0, 1 - each) for each in dropped)
    result = replace(result, confidence=round_down(result.confidence * rest_is_silent))
    if result.value and (rest_is_silent < 0.5 or result.confidence < least_confidence):
        result = result.refused()
    return result.retimed(moved, frames / frame_rate)
