"""Right values for each kind of answer, and how often other speech passes for one.

    python -m benchmarks.accuracy.kinds MANIFEST... [--talk TALK.jsonl] [--model FILE]

Lines have `kind` and `value`. They are grouped by their `wording`, or else by their kind.
"""

import argparse
import random
import string
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from benchmarks.accuracy.answers import AS_RECORDED, by_condition, said, share, share_by_speaker
from benchmarks.accuracy.systems import remembering
from exemplar_asr import Candidates
from exemplar_asr.answers.patterns.alphabets import KINDS
from exemplar_asr.answers.spoken import Spoken
from exemplar_asr.batch.row_kinds import options_of_row
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.recording import transcribe_recording

LISTED = 10_000
SURE = 0.9


def list_of(codes: list[str]) -> Candidates:
    """With random codes of the same forms."""
    rng = random.Random(0)

    def like(code: str) -> str:
        sets = (string.digits if each.isdigit() else string.ascii_uppercase for each in code)
        return "".join(map(rng.choice, sets))

    return Candidates([*codes, *(like(rng.choice(codes)) for _ in range(LISTED))], "code")


def false_matches(model: Model, utterances: Iterable[Utterance]) -> list[tuple[str, str]]:
    """An utterance counts for each kind as which its own words cannot be read."""
    refused = defaultdict(list)
    for each in utterances:
        samples, words = load_samples(each), tuple(map(Spoken, each.said))
        for options in (Options(expect=kind) for kind in KINDS[1:]):
            if not any(parse.role == "answer" for parse in options.question().read(words)):
                result = transcribe_recording(model, [samples], options)
                refused[options.kind].append(result.status != "match")
    return [(kind, share(flags)) for kind, flags in refused.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifests", type=Path, nargs="+")
    parser.add_argument("--talk", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take one sentence in so many")
    parser.add_argument("--conditions", nargs="+", default=[AS_RECORDED, "10 dB"])
    parser.add_argument("--model")
    options = parser.parse_args()
    model, groups = remembering(options.model), defaultdict(list)
    for manifest in options.manifests:
        for condition, own in by_condition(manifest).items():
            groups[condition] += own
    groups = {name: groups[name] for name in options.conditions if name in groups}
    spelled = [u for own in groups.values() for u in own if u.fields["kind"] in ("code", "letters")]
    codes = list_of(sorted(set(map(said, spelled)))) if spelled else None

    cells, sure, wrong = defaultdict(lambda: defaultdict(list)), [], defaultdict(list)
    for condition, own in groups.items():
        for each in own:
            name = each.fields.get("wording", each.fields["kind"])
            ways, samples = {name: options_of_row(Options(), each)}, load_samples(each)
            if ways[name].kind == "code":
                ways["code or letters, from a list"] = Options(expect="code", candidates=codes)
            for title, asked in ways.items():
                result = transcribe_recording(model, [samples], asked)
                is_right = result.value == said(each)
                cells[title][condition].append((each.speaker, is_right))
                is_sure = bool(result.value) and result.confidence >= SURE
                sure += [is_right] * (is_sure and title == name)
                wrong[title].append(is_sure and not is_right)
    rows = [
        (title, *(share_by_speaker(own[name]) for name in groups), share(wrong[title]))
        for title, own in sorted(cells.items())
    ]
    print_table(("right value", *groups, "wrong at 0.9 or more"), rows)
    print(f"Right, of the results at 0.9 or more: {share(sure)}\n")
    if options.talk:
        talk = list(read_corpus(options.talk, any_word=True))[:: options.every]
        print_table(("expected", "sentences that are no match"), false_matches(model, talk))
        rows = false_matches(model, groups.get(AS_RECORDED, ()))
        print_table(("expected", "other kinds' answers that are no match"), rows)


if __name__ == "__main__":
    main()
