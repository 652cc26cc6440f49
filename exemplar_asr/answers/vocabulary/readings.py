"""What each word of a wording stands for."""

from collections.abc import Iterable, Sequence

from exemplar_asr.answers.vocabulary.grammar import TALK, Arc, number_grammar
from exemplar_asr.answers.vocabulary.inventory import Inventory

# Labels of words that are out of the vocabulary: any such, and one that sounds like a number word.
OOV_WORD, HOMOPHONE = -1, -2


def timed_digits(
    segments: Iterable[tuple[Arc, float, float]], inventory: Inventory
) -> list[tuple[str, float, float]]:
    """A digit word for each digit, with its start and end in the units of the segments.

    Digits that come from one word share out its time. The zeros of an open place belong to the
    word that opened it, and a word that gives no digit itself, such as "double", to the next.
    """
    groups: list[tuple[list[str], list[float]]] = []
    waiting = None
    for arc, start, end in segments:
        entry = inventory.entries[arc.word] if arc.word >= 0 else None
        own = arc.digits
        if entry is not None and entry.value is not None and entry.value < 100:
            value = str(entry.value) if own.endswith(str(entry.value)) else str(entry.value // 10)
            # Whatever precedes the word's own digits is zeros, unless "double" repeats them.
            own = own if waiting is not None and entry.is_digit else value
        elif own.endswith("1"):
            own = "1"
        else:
            own = ""
        if zeros := arc.digits[: len(arc.digits) - len(own)]:
            groups[-1][0].extend(inventory.spell(zeros))
        if entry is None:
            waiting = None
        elif own:
            words = [entry.word] * len(own) if entry.is_digit else inventory.spell(own)
            groups.append((words, [start if waiting is None else waiting, end]))
            waiting = None
        elif entry.repeats:
            waiting = start
        elif groups:
            groups[-1][1][1] = end
    return [
        (word, start + (end - start) * i / len(words), start + (end - start) * (i + 1) / len(words))
        for words, (start, end) in groups
        for i, word in enumerate(words)
    ]


def word_kinds(said: Sequence[str], inventory: Inventory, talk: bool = False) -> list[int]:
    """Each word's place in the vocabulary, or OOV_WORD or HOMOPHONE.

    In `talk`, a homophone such as "one" is a number word only next to another number word.
    """
    words = (inventory.index.get(word, TALK) for word in said)
    arcs = number_grammar(inventory).readings(words, 1)[0].arcs
    places = [OOV_WORD, *(max(arc.word, OOV_WORD) for arc in arcs)]
    kinds = []
    for word, before, place, after in zip(said, places, places[1:], places[2:], strict=False):
        is_alone = before < 0 and after < 0
        is_homophone = word in inventory.homophones and (place < 0 or (talk and is_alone))
        kinds.append(HOMOPHONE if is_homophone else place)
    return kinds
