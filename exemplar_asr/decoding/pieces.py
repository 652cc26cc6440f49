"""Long recordings, a piece at a time: cut where the decoder hears a pause, and joined again."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from exemplar_asr.decoding.confidence import round_down
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.transcript import ALTERNATIVES, Alternative, Transcript

# A pattern spans the whole recording, so its frames are searched together: at most this many.
PATTERN_FRAMES = 9000


def cut_at_pauses(
    pieces: Iterable[Frames],
    find_words: Callable[[Frames], list[tuple[int, int]]],
    whole: int,
    earliest: int,
    latest: int,
) -> Iterator[Frames]:
    """The same frames. More than `whole` are cut between words, from `earliest` to `latest`."""
    held: list[Frames] = []
    for piece in pieces:
        held.append(piece)
        while sum(map(len, held)) > whole:
            frames = Frames.joined(held)
            cut = widest_pause(find_words(frames[:whole]), earliest, latest)
            yield frames[:cut]
            held = [frames[cut:]]
    yield Frames.joined(held)


def widest_pause(words: Sequence[tuple[int, int]], earliest: int, latest: int) -> int:
    """The middle of the widest pause between (start, end) pairs, within a range of frames.

    Words that touch have a pause of width 0.
    """
    edges = [(0, earliest), *words, (latest, latest)]
    pauses = [(max(a[1], earliest), min(b[0], latest)) for a, b in pairwise(edges)]
    start, end = max(pauses, key=lambda pause: pause[1] - pause[0])
    return (start + end) // 2 if start <= end else latest


def keep_strongest(
    pieces: Iterable[Frames], strength: Callable[[Frames], float]
) -> tuple[list[Frames], list[int], list[float], int]:
    """The pieces that sound most like digits, up to PATTERN_FRAMES in all.

    Also gives each kept frame's place in the recording, the strengths of the pieces that were
    dropped, and the count of all frames.
    """
    kept: list[tuple[int, Frames]] = []
    strengths: dict[int, float] = {}
    dropped = []
    frames = 0
    for piece in pieces:
        kept.append((frames, deepcopy(piece)))  # A view would keep all that it was cut from.
        frames += len(piece)
        while len(kept) > 1 and sum(len(each) for _, each in kept) > PATTERN_FRAMES:
            strengths |= {first: strength(each) for first, each in kept if first not in strengths}
            weakest = min(strengths, key=strengths.__getitem__)
            dropped.append(strengths.pop(weakest))
            kept = [(first, each) for first, each in kept if first != weakest]
    places = [first + frame for first, piece in kept for frame in range(len(piece))]
    return [piece for _, piece in kept], places, dropped, frames


def best_swaps(
    parts: Sequence[str], swaps: Sequence[Sequence[tuple[str, float]]]
) -> list[tuple[str, float]]:
    """The best strings that differ from the joined `parts` in one, given each part's own best."""
    whole, ranked, before = "".join(parts), [], 0
    for part, own in zip(parts, swaps, strict=True):
        ranked += [(merit, before, other, before + len(part)) for other, merit in own]
        before += len(part)
    best: dict[str, float] = {}
    for merit, before, other, after in sorted(ranked, key=lambda swap: -swap[0]):
        best.setdefault(whole[:before] + other + whole[after:], merit)
        if len(best) == ALTERNATIVES:
            break
    return list(best.items())


def join_transcripts(parts: Sequence[Transcript]) -> Transcript:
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
        round_down(confidence),
        round(starts[-1], 3),
        words,
        tuple(
            Alternative(digits, round_down(confidence * share)) for digits, share in alternatives
        ),
        said=" ".join(part.said for part in parts if part.said),
        passes=min(part.passes for part in parts),
    )
