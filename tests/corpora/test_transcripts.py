import pytest

from exemplar_asr.corpora.transcripts import parse_transcript
from exemplar_asr.errors import CorpusError


@pytest.mark.parametrize(
    "text", ["04", "0-4", "Zero Four.", " zero\u00a0FOUR ", '="04"', "'04", "0, 4", "\uff10\uff14"]
)
def test_spellings_of_zero_four(text):
    assert parse_transcript(text, "here") == ("zero", "four")


def test_oh_stays_oh_and_nothing_is_nothing():
    assert parse_transcript("Oh four o", "here") == ("oh", "four", "oh")
    assert parse_transcript(" ", "here") == ()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "mangled") for text in ("4.11E+15", "4,11E+15", "415.0", "04-Jan", "1/4/2024")),
        ("fourty one", "'fourty' is not a digit"),
        ("four <unk>", "'<unk>' is not a digit"),
        ("#VALUE!", "not a digit"),
        (415, "leading zeros"),
    ],
)
def test_anything_else_is_refused_with_its_place(text, cause):
    with pytest.raises(CorpusError, match=f"^m.csv, line 7: .*{cause}"):
        parse_transcript(text, "m.csv, line 7")
