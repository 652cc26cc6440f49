"""What lengths, check digits and lists refuse and what they gain, on callers' answers.

python -m benchmarks.accuracy.patterns CALLS.jsonl [--model FILE]
"""

import argparse
import random
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.common import print_table

# isort: split
from functools import partial

from benchmarks.accuracy.answers import AS_RECORDED, by_condition, said, share
from exemplar_asr import Candidates, Transcript
from exemplar_asr.answers.patterns.checks import luhn
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.vocabulary.inventory import WORDS
from exemplar_asr.corpora.reader import load_samples
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.decoding.constraints import answer
from exemplar_asr.decoding.decoder import decoder_for
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.recording import transcribe_recording
from exemplar_asr.pipeline.scoring import score_samples
from exemplar_asr.pipeline.two_passes import two_pass_decoder

LISTED = 1000
# The right digits, and the result under a pattern.
Answer = tuple[str, Callable[[Pattern | None], Transcript]]


@dataclass(frozen=True)
class ShiftedLuhn(Pattern):
    """Few answers pass Luhn's rule. Adding `shift` to the last digit shifts its sum."""

    shift: int = 0

    def objection(self, digits: str) -> str | None:
        return None if luhn(f"{digits[:-1]}{(int(digits[-1]) + self.shift) % 10}") else "fails"


def shifted_luhn(digits: str, miss_by: int) -> Pattern:
    patterns = (ShiftedLuhn(frozenset(range(2, 65)), shift=shift) for shift in range(10))
    fitting = next(each for each in patterns if each.fits(digits))
    return replace(fitting, shift=fitting.shift + miss_by)


def others(digits: str, rng: random.Random, count: int = LISTED) -> list[str]:
    drawn = (str(rng.randrange(10 ** len(digits))).zfill(len(digits)) for _ in range(count))
    return [each for each in drawn if each != digits]


def neighbour(digits: str, rng: random.Random) -> str:
    place = rng.randrange(len(digits))
    return f"{digits[:place]}{(int(digits[place]) + rng.randint(1, 9)) % 10}{digits[place + 1 :]}"


def searched(model: Model, utterances: list[Utterance]) -> list[Answer]:
    """With one pass, each is searched once. With two, a pattern guides a search of its own."""

    def heard(utterance: Utterance) -> Callable[[Pattern | None], Transcript]:
        frames = score_samples(model, load_samples(utterance), keeps_audio=True)
        if model.second_pass is None:
            search = decoder_for(model.inventory, model.decoder, model.frame_rate).search(frames)
            return partial(answer, search, settings=model.decoder)
        decoder = two_pass_decoder(model, Options())

        def under(pattern: Pattern | None) -> Transcript:
            asking = replace(decoder, question=replace(decoder.question, pattern=pattern))
            return asking.search(frames).result()

        return under

    return [(said(each), heard(each)) for each in utterances]


def measure(groups: dict[str, list[Answer]]) -> list[tuple[str, str]]:
    rng, parse = random.Random(0), Pattern.parse

    def heard(some: list[Answer], pattern_for: Callable[[str], Pattern | None]) -> list[str]:
        return [under(pattern_for(d)).digits for d, under in some]

    def refused(some: list[Answer], *patterns: Callable[[str], Pattern | None]) -> str:
        return share(not digits for each in patterns for digits in heard(some, each))

    def wrong(some: list[Answer], pattern_for: Callable[[str], Pattern | None]) -> int:
        return sum(d != got for (d, _), got in zip(some, heard(some, pattern_for), strict=True))

    def length(digits: str) -> Pattern | None:
        return parse(len(digits))

    def listed(digits: str) -> Pattern | None:
        return parse(candidates=[digits, *others(digits, rng, LISTED - 1)])

    recorded = [each for each in groups[AS_RECORDED] if len(each[0]) > 1]
    right = [each for each in recorded if each[1](None).digits == each[0]]
    long = [each for each in recorded if len(each[0]) >= 5]
    plain = [each for each in recorded if set(each[1](None).said.split()) <= set(WORDS)]
    rows = [
        ("refused: a digit short", refused(recorded, lambda d: parse(len(d) + 1))),
        ("the same, of those in digit words", refused(plain, lambda d: parse(len(d) + 1))),
        ("refused: a digit long", refused(recorded, lambda d: parse(len(d) - 1))),
        ("refused: fails Luhn", refused(recorded, lambda d: shifted_luhn(d, rng.randint(1, 9)))),
        ("refused: right, and fits", refused(right, length, lambda d: shifted_luhn(d, 0))),
        ("refused: not listed", refused(long, lambda d: parse(candidates=others(d, rng)))),
        (
            "refused: a digit away from a listed number",
            refused(long, lambda d: parse(candidates=[neighbour(d, rng), *others(d, rng)])),
        ),
    ]
    for name in ("10 dB", "0 dB"):
        noisy = groups.get(name, [])
        long = [each for each in noisy if len(each[0]) >= 5]
        for what, some, pattern_for in (("length", noisy, length), ("list", long, listed)):
            counts = wrong(some, lambda _: None), wrong(some, pattern_for), len(some)
            title = f"wrong or refused at {name}, without and with the {what}"
            rows.append((title, "{} and {} of {}".format(*counts)))
        unlisted = refused(long, lambda d: parse(candidates=others(d, rng)))
        rows.append((f"refused at {name}: not listed", unlisted))
    return rows


def cost_of_a_million(model: Model, utterances: list[Utterance]) -> tuple[str, str]:
    numbers = [*others("0" * 10, random.Random(0), 1_000_000), *map(said, utterances)]
    clips, seconds = list(map(load_samples, utterances)), []
    for options in (Options(), Options(candidates=Candidates(numbers))):
        transcribe_recording(model, clips[:1], options)
        start = time.process_time()
        for clip in clips:
            transcribe_recording(model, [clip], options)
        seconds.append(time.process_time() - start)
    return "time with a million candidates, over that with none", f"{seconds[1] / seconds[0]:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("calls", type=Path)
    parser.add_argument("--model")
    options = parser.parse_args()
    model, groups = Model.load(options.model), by_condition(options.calls)
    wanted = groups.keys() & {AS_RECORDED, "10 dB", "0 dB"}
    rows = measure({name: searched(model, groups[name]) for name in wanted})
    print_table(("measure", "result"), [*rows, cost_of_a_million(model, groups[AS_RECORDED])])


if __name__ == "__main__":
    main()
