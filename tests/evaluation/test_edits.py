import random
import re

import pytest

from exemplar_asr.answers.vocabulary.inventory import WORDS
from exemplar_asr.batch.results import Renderer, Result
from exemplar_asr.evaluation.edits import align, count_edits
from exemplar_asr.transcript import Transcript, Word


@pytest.mark.parametrize(
    ("said", "heard", "edits"),
    [
        ("0415", "0415", (0, 0, 0)),
        ("0415", "0915", (1, 0, 0)),
        ("0415", "415", (0, 1, 0)),
        ("", "77", (0, 0, 2)),
        ("1234", "2345", (0, 1, 1)),
    ],
)
def test_small_cases(said, heard, edits):
    assert count_edits(said, heard) == edits
    pairs = align(said, heard)
    assert ["".join(pair[side] or "" for pair in pairs) for side in (0, 1)] == [said, heard]


def random_pairs(count):
    """Few different words, so that alignments often tie."""
    chance = random.Random(0)
    for index in range(count):
        words = WORDS[: chance.randint(2, 6)]
        said, heard = (chance.choices(words, k=chance.randint(0, 9)) for _ in range(2))
        timed = tuple(Word(word, at / 2, at / 2 + 0.4, 0.9) for at, word in enumerate(heard))
        transcript = Transcript("", " ".join(heard), 0.5, 5.0, timed)
        yield said, heard, Result(f"s-call ({index:04})", transcript)


def counts_in(printed):
    found = re.findall(r"Scores: \(#C #S #D #I\) \d+ (\d+) (\d+) (\d+)", printed)
    return [tuple(map(int, counts)) for counts in found]


def test_counts_are_sclites_on_our_trn(sclite, tmp_path):
    cases = list(random_pairs(3000))
    references = (Result(r.id, Transcript("", " ".join(said), 1, 5)) for said, _, r in cases)
    (tmp_path / "ref").write_text("".join(Renderer("trn").render(result) for result in references))
    (tmp_path / "hyp").write_text("".join(Renderer("trn").render(result) for *_, result in cases))
    printed = sclite("-r", tmp_path / "ref", "trn", "-h", tmp_path / "hyp", "trn", "-i", "spu_id")
    assert counts_in(printed) == [count_edits(said, heard) for said, heard, _ in cases]


def test_sclite_takes_our_ctm(sclite, tmp_path):
    cases = [case for case in random_pairs(50) if case[0]]
    (tmp_path / "ref").write_text(
        "".join(f"s-call%20%28{r.id[-5:-1]}%29 1 s 0 5 {' '.join(said)}\n" for said, _, r in cases)
    )
    (tmp_path / "hyp").write_text("".join(Renderer("ctm").render(result) for *_, result in cases))
    printed = sclite("-r", tmp_path / "ref", "stm", "-h", tmp_path / "hyp", "ctm")
    assert counts_in(printed) == [count_edits(said, heard) for said, heard, _ in cases]
