"""A channel's keypad tones as groups of digits, with those that a voice half covers."""

from bisect import bisect_left
from collections.abc import Sequence

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.pipeline.keypad import Press
from exemplar_asr.transcript import Transcript, Word

# A voice can pass for a covered key, so one counts only so near to a clear key.
_NEAR_SECONDS = 2.0
_GROUP_GAP_SECONDS = 0.8


def with_covered(clear: Sequence[Press], covered: Sequence[Press]) -> list[Press]:
    """Both are in order. `covered` is from the lenient detector, so it has the clear keys too."""
    added = []
    for press in covered:
        place = bisect_left(clear, press.start, key=lambda each: each.start)
        near = clear[max(place - 1, 0) : place + 1]
        gaps = [max(each.start - press.end, press.start - each.end) for each in near]
        if 0 < min(gaps, default=0) < _NEAR_SECONDS:
            added.append(press)
    return sorted((*clear, *added), key=lambda each: each.start)


def keyed_groups(presses: Sequence[Press], inventory: Inventory) -> list[Transcript]:
    """A pause, or a key that is no digit, ends a group."""
    runs: list[list[Press]] = []
    for before, press in zip((None, *presses), presses, strict=False):
        if not press.key.isdecimal():
            continue
        if before and before.key.isdecimal() and press.start - before.end < _GROUP_GAP_SECONDS:
            runs[-1].append(press)
        else:
            runs.append([press])
    return [_transcript(run, inventory) for run in runs]


def is_keyed(group: Transcript, presses: Sequence[Press]) -> bool:
    """Whether digits that were heard are only the tones, or are said along with them."""
    times = group.words[0].start, group.words[-1].end
    first, last = (bisect_left(presses, time, key=lambda each: each.start) for time in times)
    return 2 * (last - first) >= len(group.digits)


def _transcript(presses: Sequence[Press], inventory: Inventory) -> Transcript:
    digits = "".join(each.key for each in presses)
    pairs = zip(inventory.spell(digits), presses, strict=True)
    words = tuple(Word(word, round(at.start, 3), round(at.end, 3), 1.0) for word, at in pairs)
    text = " ".join(each.word for each in words)
    return Transcript(digits, text, 1.0, 0.0, words, said=text)
