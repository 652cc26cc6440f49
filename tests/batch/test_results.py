import csv
import io
from pathlib import Path

import pytest

from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.batch.results import Renderer, Result
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import CorpusError
from exemplar_asr.evaluation.hypotheses import read_hypotheses
from exemplar_asr.transcript import Transcript, Word

WORDS = (Word("oh", 0.25, 0.5, 0.99), Word("four", 0.5, 1.0, 0.9))
HEARD = Transcript("04", "oh four", 0.875, 1.5, WORDS)
RESULTS = [
    Result("=cmd|' /c calc'!A1", HEARD),
    Result("a call\t(2), é.wav", HEARD),
    Result("quiet", Transcript("", "", 0.5, 1.0)),
    Result("bad", error="bad: it is empty"),
]


def written(results, form):
    return "".join(map(Renderer(form, len(results)).render, results, range(len(results))))


def read(tmp_path, content, names):
    (tmp_path / "results").write_text(content, encoding="utf-8")
    return list(read_hypotheses(tmp_path / "results", [Utterance(n, Path()) for n in names]))


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("text", "a\t04\n"),
        ("trn", "oh four (a)\n(b)\n"),
        ("ctm", "a 1 0.250 0.250 oh 0.9900\na 1 0.500 0.500 four 0.9000\n"),
        (
            "csv",
            "id,digits,text,confidence,duration,error,status,heard,said,kind,value,passes\n"
            "a,04,oh four,0.875,1.5,,match,04,,digits,04,1\nb,,,,,no,,,,,,\n",
        ),
    ],
)
def test_the_formats_are_fixed(form, expected):
    assert written([Result("a", HEARD), Result("b", error="no")], form) == expected


@pytest.mark.parametrize("form", ["text", "jsonl", "json", "csv", "trn", "ctm"])
def test_every_format_reads_back_whatever_the_id(form, tmp_path):
    *good, bad = read(tmp_path, written(RESULTS, form), [result.id for result in RESULTS])
    assert [digits_of(each.words) for each in good] == ["04", "04", ""]
    assert bad is None or (form in ("trn", "ctm") and bad.words == ())


def test_a_spreadsheet_gets_no_formula():
    rows = list(csv.DictReader(io.StringIO(written(RESULTS, "csv"))))
    assert [row["id"] for row in rows[:2]] == ["'" + RESULTS[0].id, RESULTS[1].id]


@pytest.mark.parametrize(
    "content",
    [
        "id;digits;text\na;4;zero four\n",
        '{"id": "a", "digits": "04"}',
        '{"audio_filepath": "a", "text": "nine", "pred_text": "zero four"}',
        "a zero four\n",
    ],
)
def test_results_that_other_programs_wrote(content, tmp_path):
    assert read(tmp_path, content, ["a"])[0].words == ("zero", "four")


def test_results_made_without_the_manifest_are_found_by_path(tmp_path):
    (tmp_path / "results").write_text("calls/a.wav\t4\n")
    utterances = [
        Utterance("a", Path("calls/a.wav")),
        Utterance("b", Path("calls/a.wav"), offset=1),
    ]
    whole, part = read_hypotheses(tmp_path / "results", utterances)
    assert (whole.words, part) == (("four",), None)


def test_results_of_another_corpus_are_not_scored_as_all_wrong(tmp_path):
    with pytest.raises(CorpusError, match="none of its ids"):
        read(tmp_path, "x\t1\n", ["a"])
    with pytest.raises(CorpusError, match="line 2: duplicate id"):
        read(tmp_path, "a\t1\na\t2\n", ["a"])
