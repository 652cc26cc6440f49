from itertools import product

from exemplar_asr.answers.vocabulary.grammar import TALK, number_grammar
from exemplar_asr.answers.vocabulary.readings import timed_digits
from exemplar_asr.answers.vocabulary.table import english_numbers


def test_any_run_of_words_has_a_timed_word_for_each_of_its_digits():
    english = english_numbers()
    kinds = ("oh", "two", "eleven", "twenty", "hundred", "thousand", "double", "and", "talk")
    for said in product(kinds, repeat=3):
        arcs = (
            number_grammar(english).readings([english.index.get(w, TALK) for w in said], 1)[0].arcs
        )
        timed = timed_digits([(arc, 0, 1) for arc in arcs], english)
        assert english.digits_of(w for w, _, _ in timed) == "".join(arc.digits for arc in arcs)


def test_a_stray_double_before_a_hundred_or_a_thousand_is_passed_over():
    english = english_numbers()
    for word, digits in (("hundred", "100"), ("thousand", "1000")):
        arcs = (
            number_grammar(english)
            .readings([english.index[w] for w in ("double", word)], 1)[0]
            .arcs
        )
        assert "".join(arc.digits for arc in arcs) == digits
