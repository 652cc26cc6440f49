import gzip

import pytest

from exemplar_asr.errors import RecipeError
from exemplar_asr.files.text import read_text

TEXT = "name = 'Zoë'\nsize = 3\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_any_unicode_and_line_end_zipped_or_not(encoding, ending, tmp_path):
    data = TEXT.replace("\n", ending).encode(encoding)
    for content in (data, gzip.compress(data)):
        (tmp_path / "file").write_bytes(content)
        assert read_text(tmp_path / "file") == TEXT


def test_a_code_page_is_a_guess_that_is_shown(tmp_path):
    (tmp_path / "file").write_bytes(TEXT.encode() + TEXT.encode("cp1252"))
    with pytest.warns(UserWarning, match="line 3: .*Windows-1252.*Zoë"):
        assert read_text(tmp_path / "file") == TEXT + TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\3\4\x14\0", "workbook"),
        (b"RIFF\0\0\0\0WAVE", "recording"),
        (b"some text and\0 more", "NUL"),
        (gzip.compress(TEXT.encode() * 99)[:-9], "cut short"),
    ],
    ids=range(4),
)
def test_what_is_not_text_raises_the_callers_error(content, cause, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(RecipeError, match=cause):
        read_text(tmp_path / "file", RecipeError)
