import pytest

from exemplar_asr.answers.vocabulary.inventory import ENGLISH_DIGITS
from exemplar_asr.answers.vocabulary.table import english_numbers, read_vocabulary, write_vocabulary

DIGITS = dict(zip("abcdefghij", range(10), strict=True))


def test_the_first_states_are_the_papers_and_later_words_share_them():
    english = english_numbers()
    assert english.chains[:11] == ENGLISH_DIGITS.chains
    assert (english.background, ENGLISH_DIGITS.size) == (slice(176, 179), 179)
    assert english.chains[english.index["sixty"]][:16] == english.chains[english.index["six"]]


def test_a_vocabulary_survives_being_written():
    assert read_vocabulary(write_vocabulary(english_numbers())) == english_numbers()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ({"j": 8}, "each digit"),
        ({"two words": 10}, "not one word"),
        ({"k": 500}, "value"),
        ({"k": "ten"}, "value cannot be"),
        ({"k": {"value": 10, "repeats": 2}}, "one of"),
        ({"k": {"value": 10, "states": ["z"]}}, "no earlier word"),
        ({"k": {"value": 10, "states": ["a:2"]}}, "outside"),
        ({"a": {"value": 0, "states": 5}}, "16 states"),
    ],
)
def test_a_wrong_word_is_named(words, cause):
    with pytest.raises(ValueError, match=cause):
        read_vocabulary({"words": DIGITS | words})
