"""What `redact` hides and `find` finds in recordings whose numbers and talk are known.

    python -m benchmarks.accuracy.redaction CONVERSATIONS.jsonl [--talk TALK.jsonl] [--model FILE]

A line has `audio_filepath`, and the lists `numbers` and `talk`, whose items have a `channel`, a
`start` and an `end`; a number has its `digits` too.
"""

import argparse
import json
import time
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from benchmarks.accuracy.answers import share
from exemplar_asr import Recognizer
from exemplar_asr.corpora.reader import read_corpus


def overlap(span: dict, others: list[dict]) -> float:
    return sum(
        max(0.0, min(span["end"], each["end"]) - max(span["start"], each["start"]))
        for each in others
        if each["channel"] == span["channel"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("conversations", type=Path)
    parser.add_argument(
        "--talk", type=Path, help="sentences, with `digits` empty if they have none"
    )
    parser.add_argument("--model")
    parser.add_argument("--threshold", type=float)
    options = parser.parse_args()
    recognizer = Recognizer(options.model)
    recognizer.warm_up()

    hidden, found, talk, talk_hidden, audio, cost = [], [], 0.0, 0.0, 0.0, 0.0
    for call in map(json.loads, options.conversations.read_text().splitlines()):
        path, start = options.conversations.parent / call["audio_filepath"], time.process_time()
        done = recognizer.redact(path, threshold=options.threshold)
        audio, cost = audio + done.duration, cost + time.process_time() - start
        masks, heard = done.to_dict()["masked"], recognizer.find(path).to_dict()["numbers"]
        for each in call["numbers"]:
            hidden.append(overlap(each, masks) >= each["end"] - each["start"] - 1e-6)
            found.append(any(n["digits"] == each["digits"] and overlap(each, [n]) for n in heard))
        talk += sum(each["end"] - each["start"] for each in call["talk"])
        talk_hidden += sum(overlap(each, masks) for each in call["talk"])
    rows = [
        ("numbers wholly masked", share(hidden)),
        ("other talk untouched, by time", f"{1 - talk_hidden / talk:.1%}"),
        ("numbers found exactly", share(found)),
        ("speed of `redact`", f"{audio / cost:.0f} times real time"),
    ]
    if options.talk:
        plain = [s for s in read_corpus(options.talk, any_word=True) if not s.words]
        false = sum(len(recognizer.find(each.path).numbers) for each in plain)
        rows.append((f"false numbers in {len(plain)} sentences with no number word", str(false)))
    print_table(("measure", "result"), rows)


if __name__ == "__main__":
    main()
