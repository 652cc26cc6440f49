"""Reading a training corpus, checking that it is enough, and holding some of it out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.corpora.reader import load_samples
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import AudioError, CorpusError
from exemplar_asr.training.data import Clip, Progress

FEWEST_EXAMPLES = 4

# With more unreadable than this share, the paths are wrong and not just a few files.
_MOST_UNREADABLE = 0.1
# Alignment takes memory as the square of a recording's length.
_LONGEST_SECONDS = 300
_SHORTEST_SECONDS = 0.05
_MOST_REPORTED = 20
_HELD_OUT_SHARE = 0.1
_MOST_HELD_OUT_SHARE = 0.25
_MOST_HELD_OUT_WORDS = 800


def count_words(utterances: Iterable[Utterance]) -> Counter[str]:
    """As they were said."""
    return Counter(word for utterance in utterances for word in utterance.said)


def choose_inventory(
    utterances: Sequence[Utterance], vocabulary: Inventory, where: str | Path
) -> Inventory:
    """The vocabulary less its scarce words. A shortage of a digit's first word is an error."""
    counts = count_words(utterances)
    require_words(utterances, vocabulary, where, FEWEST_EXAMPLES)
    kept = {*vocabulary.spell("0123456789")}
    for entry in vocabulary.entries:
        shared = {item.partition(":")[0] for item in entry.states if isinstance(item, str)}
        if counts[entry.word] >= FEWEST_EXAMPLES and shared <= kept:
            kept.add(entry.word)
    return vocabulary.keeping(kept)


def require_words(
    utterances: Sequence[Utterance], inventory: Inventory, where: str | Path, fewest: int
) -> None:
    counts, needed = count_words(utterances), inventory.spell("0123456789")
    faults = []
    if missing := [f'"{word}"' for word in needed if not counts[word]]:
        faults.append(f"it has no example of {', '.join(missing)}")
    if few := [f'"{w}" ({counts[w]})' for w in needed if 0 < counts[w] < fewest]:
        faults.append(f"it is too small, with too few examples of {', '.join(few)}")
    if faults:
        raise CorpusError(
            f"{where}: {'; '.join(faults)}: add recordings until each digit is said at least "
            f"{FEWEST_EXAMPLES} times"
        )


def load_clips(
    utterances: Sequence[Utterance], where: str | Path, description: str, progress: Progress
) -> list[Clip]:
    """The audio of a corpus. A few unusable recordings are reported and left out."""
    clips, faults = [], []
    for utterance in progress.track(utterances, description, len(utterances)) if utterances else ():
        try:
            clips.append(_load_clip(utterance))
        except AudioError as error:
            faults.append(str(error))
        if len(faults) > max(1, _MOST_UNREADABLE * len(utterances)) or (
            len(faults) == len(utterances)
        ):
            raise CorpusError(
                f"{where}: too many of its {len(utterances)} recordings cannot be used; "
                f"the first is {faults[0]}"
            )
    report_left_out(faults, "cannot be used", progress)
    return clips


def _load_clip(utterance: Utterance) -> Clip:
    samples = load_samples(utterance)
    seconds = len(samples) / SAMPLE_RATE
    if seconds < _SHORTEST_SECONDS:
        raise AudioError(f"{utterance.path}: it is too short to hold a word: remove it")
    if utterance.words and np.ptp(samples) == 0:
        raise AudioError(f"{utterance.path}: it is silent, yet has a transcript: remove it")
    if utterance.words and seconds > _LONGEST_SECONDS:
        raise AudioError(
            f"{utterance.path}: it is too long to align: list it in parts of at most "
            f"{_LONGEST_SECONDS} s, each with its offset and duration"
        )
    return Clip(utterance, samples)


def report_left_out(names: Sequence[str], reason: str, progress: Progress) -> None:
    if names:
        shown = [f"  {name}" for name in names[:_MOST_REPORTED]]
        if len(names) > len(shown):
            shown.append(f"  and {len(names) - len(shown)} more")
        count = "1 recording" if len(names) == 1 else f"{len(names)} recordings"
        progress.note("\n".join([f"Left out {count} that {reason}:", *shown]))


def hold_out(clips: Sequence[Clip], seed: int) -> tuple[list[Clip], list[Clip]]:
    """Split into clips to train on and about a tenth to tune on.

    Whole speakers are held out, or single recordings if no speaker can be spared.
    """
    held = _spare(clips, lambda i: clips[i].utterance.speaker, seed) or _spare(clips, str, seed)
    kept = [clip for index, clip in enumerate(clips) if index not in held]
    return kept, [clips[index] for index in sorted(held)]


def _spare(clips: Sequence[Clip], group_of: Callable[[int], str], seed: int) -> set[int]:
    """The clips of some random groups, without which every word still has enough examples."""
    groups = defaultdict(list)
    for index in range(len(clips)):
        groups[group_of(index)].append(index)
    members = list(groups.values())
    sizes = [len(clip.utterance.words or "-") for clip in clips]
    wanted = min(_HELD_OUT_SHARE * sum(sizes), _MOST_HELD_OUT_WORDS)
    most = min(_MOST_HELD_OUT_SHARE * sum(sizes), 2 * _MOST_HELD_OUT_WORDS)
    left = count_words(clip.utterance for clip in clips)
    held: set[int] = set()
    taken = 0
    for group in np.random.default_rng(seed).permutation(len(members)):
        if taken >= wanted:
            break
        said = count_words(clips[index].utterance for index in members[group])
        size = sum(sizes[index] for index in members[group])
        enough = all(left[word] - count >= FEWEST_EXAMPLES - 1 for word, count in said.items())
        if enough and taken + size <= most:
            held.update(members[group])
            left -= said
            taken += size
    return held


def sayable(
    listed: Sequence[Utterance], language: Inventory, inventory: Inventory, progress: Progress
) -> list[Utterance]:
    """Without the lines that have a number word which the model will lack."""
    lacking = {entry.word for entry in language.entries if not entry.joins} - inventory.index.keys()
    unsayable = [each for each in listed if lacking.intersection(each.said)]
    named = ", ".join(sorted({f'"{w}"' for each in unsayable for w in lacking & {*each.said}}))
    report_left_out([e.id for e in unsayable], f"cannot be used without {named}", progress)
    return [each for each in listed if lacking.isdisjoint(each.said)]
