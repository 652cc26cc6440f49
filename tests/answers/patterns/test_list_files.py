import pytest

from exemplar_asr import Candidates, ExemplarError
from exemplar_asr.answers.patterns.pattern import Pattern


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\r\n4071\r\n0925\r\n",
        "Open orders on 3 May\nOrder number\n4071\n\n0925\n",
        '\ufeff"sep=,"\nid\n4071\t\n\t\n0925\t\n',
    ],
)
def test_a_title_and_a_line_for_the_separator_are_passed_over(tmp_path, text):
    (tmp_path / "orders.csv").write_text(text, newline="")
    listed = Candidates.read(tmp_path / "orders.csv")
    assert len(listed) == 2
    assert all(map(Pattern.parse(None, None, None, listed).fits, ("4071", "0925")))


@pytest.mark.parametrize("separator", "\t,;|")
def test_a_second_column_is_refused_and_never_joined(tmp_path, separator):
    (tmp_path / "orders.csv").write_text(f"0925\n4071{separator}2\n")
    with pytest.raises(ExemplarError, match="line 2"):
        Candidates.read(tmp_path / "orders.csv")
