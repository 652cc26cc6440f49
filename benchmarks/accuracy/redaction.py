"""What `redact` hides and `find` finds in recordings whose numbers and talk are known.

    python -m benchmarks.accuracy.redaction CONVERSATIONS.jsonl... [--talk TALK.jsonl]

A line has `audio_filepath`, and the lists `numbers` and `talk`, whose items have a `channel`, a
`start` and an `end`. A number that `find` should list has its `digits` too, and may have a `kind`,
a `speaker`, and `parts` if it has pauses that may stay audible.
"""

import argparse
import json
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from benchmarks.accuracy.answers import share, share_by_speaker
from exemplar_asr import Recognizer
from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.transcripts import digit_words
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.redaction.calls import hear_call
from exemplar_asr.redaction.finding import find_numbers
from exemplar_asr.redaction.masking import THRESHOLD, choose_masks
from exemplar_asr.redaction.opening import Call, opened


def read_calls(manifest: Path) -> list[dict]:
    calls = map(json.loads, manifest.read_text().splitlines())
    return [call | {"path": manifest.parent / call["audio_filepath"]} for call in calls]


def overlap(span: dict, others: list[dict]) -> float:
    return sum(
        max(0.0, min(span["end"], each["end"]) - max(span["start"], each["start"]))
        for each in others
        if each["channel"] == span["channel"]
    )


def is_hidden(number: dict, masks: list[dict]) -> bool:
    parts = number.get("parts", [number])
    return all(overlap(each, masks) >= each["end"] - each["start"] - 1e-6 for each in parts)


def masks_and_numbers(model: Model, path: Path, threshold: float) -> tuple[list[dict], list[dict]]:
    """Those of `redact` and of `find`, which hear a call alike, from one hearing."""
    with opened(Call(path)) as recording:
        channels = hear_call(model, recording, None, Options())
    found = choose_masks(channels, 1, threshold), find_numbers(model, channels, Options(), 4)
    return tuple([asdict(each) for each in own] for own in found)


def measure(recognizer: Recognizer, calls: list[dict], threshold: float) -> list[str]:
    hidden, found, talk, talk_hidden = [], [], 0.0, 0.0
    for call in calls:
        masks, heard = masks_and_numbers(recognizer.model, call["path"], threshold)
        hidden += [(each.get("speaker"), is_hidden(each, masks)) for each in call["numbers"]]
        found += [
            (
                each.get("speaker"),
                any(n["digits"] == each["digits"] and overlap(each, [n]) for n in heard),
            )
            for each in call["numbers"]
            if "digits" in each
        ]
        talk += sum(each["end"] - each["start"] for each in call["talk"])
        talk_hidden += sum(overlap(each, masks) for each in call["talk"])
    return [share_by_speaker(hidden), f"{1 - talk_hidden / talk:.1%}", share_by_speaker(found)]


def numbers_in(sentence: Utterance) -> list[str]:
    """Its runs of number words that give four digits or more."""
    english = english_numbers()
    words = " ".join(word if word in english.index else "|" for word in sentence.said)
    runs = (digits_of(digit_words(run.split(), english)) for run in words.split("|"))
    return [digits for digits in runs if len(digits) >= 4]


def in_sentences(recognizer: Recognizer, manifest: Path) -> list[tuple[str, str]]:
    found, false, plain = [], [0, 0], 0
    for each in read_corpus(manifest, any_word=True):
        heard = [number.digits for number in recognizer.find(each.path).numbers]
        if not each.words:
            plain, false[0] = plain + 1, false[0] + len(heard)
        elif each.fields.get("source") == "an4":
            found += [digits in heard for digits in numbers_in(each)]
            false[1] += sum(digits not in numbers_in(each) for digits in heard)
    return [
        (f"false numbers in {plain} sentences with no number word", str(false[0])),
        ("numbers found exactly among the letters and words of `an4`", share(found)),
        ("other numbers listed there", str(false[1])),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("conversations", type=Path, nargs="+")
    parser.add_argument("--talk", type=Path, help="transcribed sentences")
    parser.add_argument("--model")
    parser.add_argument("--threshold", type=float, default=THRESHOLD)
    options = parser.parse_args()
    recognizer, kinds = Recognizer(options.model), defaultdict(list)
    for manifest in options.conversations:
        for call in read_calls(manifest):
            kinds[call["numbers"][0].get("kind", "after talk")].append(call)
    rows = [[kind, *measure(recognizer, calls, options.threshold)] for kind, calls in kinds.items()]
    print_table(("numbers", "wholly masked", "other talk untouched", "found exactly"), rows)
    if options.talk:
        print_table(("sentences", "result"), in_sentences(recognizer, options.talk))


if __name__ == "__main__":
    main()
