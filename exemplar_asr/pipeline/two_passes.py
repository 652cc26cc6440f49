"""A recording's frames through both passes, in bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from exemplar_asr.decoding.decoder import answer_in_strongest
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.pieces import join_transcripts
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.second_pass.decoder import TwoPassDecoder
from exemplar_asr.second_pass.segments import Segment, segments_of
from exemplar_asr.transcript import Transcript


def two_pass_decoder(
    model: Model, options: Options, check: Callable[[], None] = lambda: None
) -> TwoPassDecoder:
    digits_only = options.digits_only(model.inventory)
    first = WordingDecoder(model.inventory, model.decoder, model.frame_rate, digits_only)
    return TwoPassDecoder(first, model.load_second_pass, options.question(), check)


def decode_in_two_passes(model: Model, frames: Iterable[Frames], options: Options) -> Transcript:
    decoder, least = two_pass_decoder(model, options), options.min_confidence or 0.0
    pieces = decoder.first.pieces(frames)
    if options.expected is None and options.is_for_digits_alone:
        result = _all_digits(decoder, pieces)
        return result.refused() if result.digits and result.confidence < least else result

    def strength(piece: Frames) -> float:
        if options.is_for_digits_alone:
            return decoder.first.search(piece).has_digits()
        return float(bool(_segments(decoder, piece)))

    def answer(kept: Frames) -> Transcript:
        return decoder.search(kept).result(least)

    return answer_in_strongest(pieces, strength, answer, model.frame_rate, least)


def _all_digits(decoder: TwoPassDecoder, pieces: Iterable[Frames]) -> Transcript:
    """Speech in one piece is one answer. More is a long recording, of any number of callers."""
    apart = decoder.for_a_long_recording()
    results: list[Transcript] = []
    held: tuple[int, Frames] | None = None
    is_long = False

    def phrase_by_phrase(piece: Frames) -> Transcript:
        return join_transcripts([apart.search(each).result() for each in _phrases(apart, piece)])

    for piece in pieces:
        if not _segments(decoder, piece):
            results.append(decoder.search(piece).result())
        elif held is None and not is_long:
            held = len(results), piece
        else:
            if held is not None:
                results.insert(held[0], phrase_by_phrase(held[1]))
            held, is_long = None, True
            results.append(phrase_by_phrase(piece))
    if held is not None:
        answer = decoder.search(held[1]).result()
        if answer.status == "nomatch":
            duration = answer.duration + sum(each.duration for each in results)
            return replace(answer, duration=round(duration, 3))
        results.insert(held[0], answer)
    return join_transcripts(results)


def _segments(decoder: TwoPassDecoder, frames: Frames) -> list[Segment]:
    first = decoder.first
    return segments_of(frames, first.inventory, first.frame_rate, together=False)


def _phrases(decoder: TwoPassDecoder, piece: Frames) -> Iterator[Frames]:
    """The same frames, cut in the middle of each long pause."""
    gaps = pairwise(each.whole for each in _segments(decoder, piece))
    cuts = [(one.stop + other.start) // 2 for one, other in gaps]
    return (piece[start:stop] for start, stop in pairwise((0, *cuts, len(piece))))
