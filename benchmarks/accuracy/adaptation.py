"""What `adapt` gains for other speakers of an accent, for a speaker, and in a noise; and its cost.

    python -m benchmarks.accuracy.adaptation [--split dev] [--only accent|fsdd|an4|noise]

Each is cross-validated: adapt on one half, count the digit errors in the other, and change places.
Recordings are heard as they are and in noise, so that there are errors enough to count.
Each model is also counted with the network's head alone, which shows what the Lasso adds.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle

from benchmarks.common import corpus_path, print_table

# isort: split
import numpy as np

from benchmarks.accuracy.answers import said
from benchmarks.accuracy.grid import head_alone
from exemplar_asr import Recognizer, adapt
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix, read_noises
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model

SOURCES = {"accent": ("duke", "speechocean"), "fsdd": ("fsdd",), "an4": ("an4",)}
NOISES = {"dev": "noise/dev", "test": "noise/unseen"}
SNRS_DB = (None, 15, 15, 10, 10, 5, 5)

# The digits, and the audio.
Trial = tuple[str, Floats]
# Its name, the arguments of `adapt`, and the trials of each group.
Fold = tuple[str, dict, dict[str, list[Trial]]]


def heard_in(
    utterances: Sequence[Utterance], noises: Sequence[Floats], snrs_db: Sequence[int | None]
) -> list[Trial]:
    plan = [(each, snr_db) for snr_db in snrs_db for each in utterances]
    return [
        (said(each), samples if snr_db is None else mix(samples, noise, snr_db, 7919 * seed))
        for seed, ((each, snr_db), noise) in enumerate(zip(plan, cycle(noises), strict=False))
        for samples in [load_samples(each)]
    ]


def count(model: Model, trials: list[Trial]) -> list[int]:
    """The first pass's digit errors, or how much talk gives digits; then with the head alone."""
    counts = []
    for hear in (Recognizer(each).transcribe_blocks for each in (model, head_alone(model))):
        pairs = ((digits, hear([audio], passes=1).digits) for digits, audio in trials)
        counts.append(sum(count_edits(a, b).total if a else bool(b) for a, b in pairs))
    return counts


def speech_folds(kind: str, speech: list[Utterance], noises: list[Floats]) -> Iterator[Fold]:
    """Halves of the speakers for an accent; halves of each one's recordings for a speaker."""
    own = [each for each in speech if each.fields.get("source") in SOURCES[kind]] or speech
    own.sort(key=lambda each: (each.fields.get("source", ""), each.speaker))
    speakers, recordings = list(dict.fromkeys(e.speaker for e in own)), Counter()
    sides = [speakers.index(e.speaker) if kind == "accent" else i for i, e in enumerate(own)]
    recordings.update(each.speaker for each in own)
    others = heard_in([each for each in speech if each not in own][::2], noises, (10,))
    for half in (0, 1):
        rows, tested = [], defaultdict(list)
        for each, side in zip(own, sides, strict=True):
            if side % 2 == half:
                row = {"id": each.id, "audio_filepath": str(each.path), "speaker": each.speaker}
                rows.append(row | {"text": said(each)})
            elif kind == "accent" or recordings[each.speaker] > 1:
                tested[f"`{each.fields.get('source', 'its own')}`"].append(each)
        groups = {name: heard_in(some, noises, SNRS_DB) for name, some in tested.items()}
        yield kind, {"speech": rows}, groups | {"other speakers": others}


def noise_folds(speech: list[Utterance], noises: dict[str, Floats], most: int) -> Iterator[Fold]:
    """Up to 20 seconds of the first half of a noise are taught, and the second half is tested."""
    others = heard_in(speech[::5], list(noises.values()), (10,))
    for name in list(noises)[:: -(-len(noises) // most)]:
        taught, later = np.array_split(noises[name], 2)
        groups = {f"{name}, 0 dB": heard_in(speech[::2], [later], (0,)), "other noises": others}
        yield "noise", {"noise": (taught[: 20 * SAMPLE_RATE], SAMPLE_RATE)}, groups


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model")
    parser.add_argument("--split", choices=NOISES, default="dev")
    parser.add_argument("--only", choices=(*SOURCES, "noise"))
    parser.add_argument("--noises", type=int, default=4, help="how many to adapt to")
    parser.add_argument("--steps", type=int)
    options = parser.parse_args()
    start, noises = Model.load(options.model), read_noises(corpus_path(NOISES[options.split]))
    manifests = (corpus_path(f"{kind}{options.split}.jsonl") for kind in ("", "numbers-"))
    speech = list({each.id: each for path in manifests for each in read_corpus(path)}.values())
    talk = read_corpus(corpus_path(f"talk-{options.split}.jsonl"), any_word=True)
    talk = heard_in([each for each in talk if not each.words][::3], [None], (None,))

    counts: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(5, int))
    kinds = [kind for kind in SOURCES if options.only in (None, kind)]
    folds = [fold for kind in kinds for fold in speech_folds(kind, speech, [*noises.values()])]
    folds += noise_folds(speech, noises, options.noises) if options.only in (None, "noise") else ()
    talk_before = count(start, talk)
    for kind, site, groups in folds:
        began = time.perf_counter()
        model = adapt(**site, model=start, steps=options.steps)
        print(f"{kind}, in {time.perf_counter() - began:.0f} s: {model.info['adaptations'][-1]}")
        for name, trials in (groups | {"sentences that give digits": talk}).items():
            size = sum(len(digits) or 1 for digits, _ in trials)
            before = talk_before if trials is talk else count(start, trials)
            counts[kind, name] += size, *before, *count(model, trials)
    rows = [(*names, *figures) for names, figures in counts.items()]
    errors = ("errors before", "head alone", "errors after", "head alone")
    print_table(("adapted to", "tested on", "digits or sentences", *errors), rows)


if __name__ == "__main__":
    main()
