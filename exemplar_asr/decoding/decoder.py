"""State scores to a transcript, by whichever search the model was made for."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.chances import tidy
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.patterns import Pattern
from exemplar_asr.decoding.pieces import best_swaps, keep_strongest, widest_pause
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.transcript import Alternative, Transcript
from exemplar_asr.vocabulary.inventory import Inventory

# Up to WHOLE seconds are searched as one; more are cut in a pause between EARLIEST and LATEST.
_WHOLE_SECONDS = 45.0
_EARLIEST_SECONDS = 15.0
_LATEST_SECONDS = 40.0


def decode(
    scores: Floats,
    inventory: Inventory,
    settings: DecoderSettings,
    frame_rate: float,
    pattern: Pattern | None = None,
) -> Transcript:
    """The digits in (frames, inventory.size) log-scores. They fit `pattern`, or there are none."""
    return decode_pieces([Frames.of(scores)], inventory, settings, frame_rate, pattern)


def decode_pieces(
    pieces: Iterable[Frames],
    inventory: Inventory,
    settings: DecoderSettings,
    frame_rate: float,
    pattern: Pattern | None = None,
    digits_only: bool = False,
) -> Transcript:
    """`decode` for frames that come a piece at a time, in bounded memory."""
    if settings.search == "digit-loop":
        from exemplar_asr.decoding.digit_loop import decoder as digit_loop

        scores = (piece.scores for piece in pieces)
        return digit_loop.decode_pieces(scores, inventory, settings, frame_rate, pattern)

    decoder = WordingDecoder(inventory, settings, frame_rate, digits_only)
    pieces = _cut_at_pauses(pieces, decoder)
    if pattern is None:
        return _joined([decoder.search(piece).transcript() for piece in pieces])

    def strength(piece: Frames) -> float:
        return sum(decoder.search(piece).prefixes.chances("")[:-1])

    kept, places, dropped, frames = keep_strongest(pieces, strength)
    heard = decoder.search(Frames.joined(kept)).transcript(pattern)
    if not dropped:
        return heard

    def moved(time: float) -> float:
        frame = min(int(time * frame_rate), len(places) - 1)
        return round(time + (places[frame] - frame) / frame_rate, 3)

    words = tuple(
        replace(w, start=moved(w.start), end=moved(w.end - 1e-3) + 1e-3) for w in heard.words
    )
    # Digits in what was dropped count against the answer.
    confidence = tidy(heard.confidence * math.prod(max(0.0, 1 - each) for each in dropped))
    return replace(
        heard, words=words, confidence=confidence, duration=round(frames / frame_rate, 3)
    )


def _cut_at_pauses(pieces: Iterable[Frames], decoder: WordingDecoder) -> Iterator[Frames]:
    seconds = (_WHOLE_SECONDS, _EARLIEST_SECONDS, _LATEST_SECONDS)
    whole, earliest, latest = (round(each * decoder.frame_rate) for each in seconds)
    held: list[Frames] = []
    for piece in pieces:
        held.append(piece)
        while sum(map(len, held)) > whole:
            frames = Frames.joined(held)
            words = decoder.search(frames[:whole]).path.words
            cut = widest_pause([(word.start, word.end) for word in words], earliest, latest)
            yield frames[:cut]
            held = [frames[cut:]]
    yield Frames.joined(held)


def _joined(parts: Sequence[Transcript]) -> Transcript:
    """Of a recording, from those of its pieces. Each alternative differs in one piece."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0.0, *(part.duration for part in parts)]).tolist()
    words = tuple(
        replace(word, start=round(start + word.start, 3), end=round(start + word.end, 3))
        for part, start in zip(parts, starts, strict=False)
        for word in part.words
    )
    confidence = math.prod(part.confidence for part in parts)
    swaps = [
        [(each.digits, each.confidence / max(part.confidence, 1e-9)) for each in part.alternatives]
        for part in parts
    ]
    alternatives = best_swaps([part.digits for part in parts], swaps)
    return Transcript(
        "".join(part.digits for part in parts),
        " ".join(word.word for word in words),
        tidy(confidence),
        round(starts[-1], 3),
        words,
        tuple(Alternative(digits, tidy(confidence * share)) for digits, share in alternatives),
        said=" ".join(part.said for part in parts if part.said),
    )
