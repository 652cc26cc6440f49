"""Whether an answer depends on what should not matter: margins, other callers, a likely number.

python -m benchmarks.accuracy.stability ANSWERS.jsonl SINGLE_DIGITS.jsonl [--model FILE]
"""

import argparse
from collections import defaultdict
from pathlib import Path

from benchmarks.common import print_table

# isort: split
import numpy as np

from benchmarks.accuracy.answers import said, share
from benchmarks.accuracy.faults import trimmed
from exemplar_asr import Recognizer
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import active_power
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.evaluation.edits import count_edits

Answers = list[tuple[Floats, str]]


def with_margins(samples: Floats, rng: np.random.Generator) -> Floats:
    """0.1 to 2 s at each end, of hiss as loud as the recording's quietest tenth of a second."""
    tenths = samples[: len(samples) // 800 * 800].reshape(-1, 800)
    before, after = (
        rng.normal(0, tenths.std(axis=1).min(), round(seconds * SAMPLE_RATE))
        for seconds in rng.uniform(0.1, 2, 2)
    )
    return np.concatenate([before, trimmed(samples), after], dtype=np.float32)


def in_one_recording(answers: Answers, rng: np.random.Generator) -> list[Floats]:
    """Each caller is up to 30 dB fainter than the loudest."""
    return [
        np.pad(x * (1e-2 / active_power(x) * 10 ** rng.uniform(-3, 0)) ** 0.5, (0, SAMPLE_RATE))
        for x, _ in answers
    ]


def digit_voices(manifest: Path) -> list[dict[str, Floats]]:
    """For each speaker who says all ten digits alone, a recording of each."""
    by_speaker = defaultdict(dict)
    for each in read_corpus(manifest):
        if len(said(each)) == 1:
            by_speaker[each.speaker][said(each)] = trimmed(load_samples(each))
    return [own for own in by_speaker.values() if len(own) == 10]


def spliced(texts: list[str], voices: list[dict[str, Floats]]) -> Answers:
    return [
        (np.concatenate([voices[place % len(voices)][digit] for digit in text]), text)
        for place, text in enumerate(texts)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("answers", type=Path)
    parser.add_argument("digits", type=Path, help="some speakers must say each digit alone")
    parser.add_argument("--model")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    answers = [(load_samples(each), said(each)) for each in read_corpus(options.answers)]
    recognizer = Recognizer(options.model)

    def heard(*blocks: Floats) -> str:
        return recognizer.transcribe_blocks(blocks).digits

    changed = share(heard(x) != heard(with_margins(x, rng)) for x, _ in answers)
    whole = "".join(digits for _, digits in answers)
    edits = count_edits(whole, heard(*in_one_recording(answers, rng)))
    rows = [
        ("answers that other margins change", changed),
        ("digits lost, with all callers in one recording", f"{edits.deletions} of {len(whole)}"),
        ("digits wrong or added there", edits.total - edits.deletions),
    ]
    if voices := digit_voices(options.digits):
        likely = [digits for _, digits in answers]
        drawn = ["".join(map(str, rng.integers(10, size=len(each)))) for each in likely]
        for name, texts in (("the answers' own strings", likely), ("random strings", drawn)):
            rows.append(
                (f"spliced: {name}", share(heard(x) == d for x, d in spliced(texts, voices)))
            )
    print_table(("measure", "result"), rows)


if __name__ == "__main__":
    main()
