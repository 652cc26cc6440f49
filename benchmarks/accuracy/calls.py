"""Whole numbers right, and what the confidence is worth, on callers' answers.

    python -m benchmarks.accuracy.calls CALLS.jsonl [--model FILE] [--peer NAME]...

Lines that are another kind of answer are left to `benchmarks.accuracy.kinds`.
Whisper takes seconds a file, so a peer's answers are kept beside the manifest, and it may be held
to some conditions with `--peer-conditions`.
"""

import argparse
import json
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from benchmarks import peers
from benchmarks.accuracy import answers
from benchmarks.accuracy.answers import AS_RECORDED, said, share
from benchmarks.accuracy.systems import BOTH, FIRST, SECOND, remembering, systems_of
from exemplar_asr import Transcript
from exemplar_asr.corpora.reader import load_samples
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.options import Options

LENGTHS = {"1 to 4": range(1, 5), "5 to 9": range(5, 10), "10 or more": range(10, 1000)}


def peer_answers(name: str, utterances: list[Utterance], kept: Path) -> dict[str, str]:
    heard = json.loads(kept.read_text()) if kept.exists() else {}
    unheard = [each for each in utterances if each.id not in heard]
    system = getattr(peers, name)() if unheard else None
    for each in unheard:
        heard[each.id] = system(each.path)
        kept.write_text(json.dumps(heard))
    return heard


def print_confidence(results: list[tuple[Utterance, Transcript]]) -> None:
    def is_right(pair: tuple[Utterance, Transcript]) -> bool:
        return said(pair[0]) == pair[1].digits

    sure = [pair for pair in results if pair[1].digits and pair[1].confidence >= 0.9]
    recorded = [pair for pair in results if "snr" not in pair[0].fields]
    rows = [
        ("right, of the answers at 0.9 or more", share(map(is_right, sure))),
        ("at 0.9 or more, as recorded", share(pair in sure for pair in recorded)),
    ]
    for name, lengths in LENGTHS.items():
        own = [(p[1].confidence, is_right(p)) for p in results if len(p[1].digits) in lengths]
        error = answers.calibration_error(own)
        rows.append((f"calibration error, {name} digits", f"{error:.3f} ({len(own)} answers)"))
    print_table(("confidence", "result"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("calls", type=Path)
    parser.add_argument("--model")
    parser.add_argument("--peer", action="append", default=[], choices=peers.NAMES)
    parser.add_argument("--peer-conditions", nargs="+", metavar="NAME", help='such as "10 dB"')
    options = parser.parse_args()

    groups = {
        name: [each for each in group if each.fields.get("kind", "digits") == "digits"]
        for name, group in answers.by_condition(options.calls).items()
    }
    everything = [each for group in groups.values() for each in group]
    for_peers = [each for name in options.peer_conditions or groups for each in groups[name]]
    ours = systems_of(remembering(options.model))
    results = {name: [] for name in ours}
    for each in everything:
        samples = load_samples(each)
        for name, transcribe in ours.items():
            results[name].append((each, transcribe(samples, Options())))
    systems = {name: {u.id: heard.digits for u, heard in own} for name, own in results.items()}
    print_confidence(results.get(BOTH, results[FIRST]))
    groups["all"] = everything
    for name in options.peer:
        kept = options.calls.with_name(f"{name}.json")
        systems[peers.NAMES[name]] = peer_answers(name, for_peers, kept)

    for field in ("wording", "source"):
        for each in groups.get(AS_RECORDED, ()):
            if field in each.fields:
                groups.setdefault(f"{AS_RECORDED}: {each.fields[field]}", []).append(each)

    def cell(group: list[Utterance], heard: dict[str, str]) -> str:
        if not all(each.id in heard for each in group):
            return "not run"
        return answers.percent(answers.figures(group, heard).string_accuracy, places=1)

    def gain(group: list[Utterance]) -> str:
        if BOTH not in systems:
            return "-"
        pairs = (answers.summary(group, systems[one], systems[BOTH]) for one in (FIRST, SECOND))
        gains = (each.string_accuracy_gain for each in pairs)
        return answers.percent(min(gains, key=lambda each: each.value))

    rows = [
        (name, len(group), *(cell(group, heard) for heard in systems.values()), gain(group))
        for name, group in groups.items()
    ]
    print_table(("condition", "answers", *systems, "both, less the better pass"), rows)


if __name__ == "__main__":
    main()
