from dataclasses import replace

import numpy as np
import pytest

from exemplar_asr.answers.spoken import spoken
from exemplar_asr.building.tuning.combination import Trial, fit_combination, hear_trials
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.second_pass.combination import Combination, Scores, miscount
from exemplar_asr.second_pass.rescoring import Hypothesis
from tests.sounds import EXAMPLES, sound


def trial(finalists, value="", **options):
    """From each finalist's words, and its log-probability by the second pass and by the first."""
    own = [Hypothesis(spoken(text), Scores(s, s, f)) for text, (s, f) in finalists.items()]
    return Trial([own], Options(**options).question(), value)


def result(finalists, **options):
    return trial(finalists, **options).search(Combination()).result()


def test_a_pass_that_is_sure_outvotes_one_in_doubt():
    assert result({"four": (-0.6, -7), "five": (-0.8, 0)}).digits == "5"
    assert result({"four": (0, -0.8), "five": (-7, -0.6)}).digits == "4"


def test_wordings_of_one_number_add_up():
    heard = result({"four two": (-1.2, -1), "forty two": (-1.2, -1), "four three": (-0.9, -1)})
    assert (heard.digits, heard.alternatives[0].digits) == ("42", "43")
    assert heard.words[0].confidence > heard.words[1].confidence


@pytest.mark.parametrize(("nats", "status"), [(-1, "match"), (-12, "nomatch")])
def test_an_option_settles_a_close_call_and_mends_nothing_clear(nats, status):
    assert result({"four two": (0, 0), "four two two": (nats, nats)}, digits=3).status == status
    codes = {"b k five": (0, None), "d k five": (2 * nats, None)}
    assert result(codes, expect="code", candidates=["DK5"]).status == status


def test_the_kind_wins_over_near_words_but_never_over_silence():
    assert result({"know": (0, None), "no": (-1, None)}, expect="boolean").value == "no"
    assert result({"know": (0, None), "no": (-9, None)}, expect="boolean").status == "nomatch"
    assert result({"": (0, None), "no": (-1, None)}, expect="boolean").status == "noinput"


def in_a_sentence(text, chances):
    """`chances` are the decoder's for some words. The first pass is sure of the digits."""
    words = spoken(text)
    logs = tuple(np.log(chances.get(each.word, 0.9)) for each in words)
    finalist = Hypothesis(words, Scores(sum(logs), -50, 0.0), logs)
    return Trial([[finalist]], Options().question(), "").search(Combination()).result()


@pytest.mark.parametrize(
    ("text", "chances", "digits"),
    [
        ("a pleasant eleven from talking", {"eleven": 0.1}, ""),
        ("a pleasant eleven from talking", {"eleven": 0.95}, "11"),
        ("my account ends four oh seven", {"oh": 0.1}, "407"),
        ("i think it's eleven please", {"eleven": 0.1}, "11"),
        ("b k x eleven", {"eleven": 0.1}, "11"),
    ],
)
def test_a_doubtful_number_word_in_a_sentence_is_talk(text, chances, digits):
    assert in_a_sentence(text, chances).digits == digits


def test_two_values_that_fit_equally_are_both_alternatives_of_a_nomatch():
    heard = result({"one one one ninety": (0, None)}, expect="date")
    assert heard.status == "nomatch"
    assert {each.value for each in heard.alternatives} == {"1990-01-11", "1990-11-01"}


def test_fitting_trusts_the_pass_that_is_right_and_calibrates_the_confidence():
    rng, trials = np.random.default_rng(0), []
    for _ in range(400):
        odds, noise = rng.normal(0, 3, 2)
        second, first = (-np.logaddexp(0, [-each, each]) for each in (odds, noise))
        value = "4" if rng.random() < np.exp(second[0]) else "5"
        finalists = dict(zip(("four", "five"), zip(second, first, strict=True), strict=True))
        trials.append(trial(finalists, value))
    fitted = fit_combination(trials)
    assert fitted.first_weight < 0.6 * Combination().first_weight
    heard = [each.search(fitted).result() for each in trials]
    rights = [own.digits == each.value for own, each in zip(heard, trials, strict=True)]
    assert np.mean([each.confidence for each in heard]) == pytest.approx(np.mean(rights), abs=0.03)


@pytest.mark.parametrize(
    ("values", "first_pass", "count"),
    [
        (["4000000"], "4000", 2),
        (["40000"], "4000", 0),
        (["4000000", "4000"], "4000", 0),
        (["15206"], "1", 0),
        (["5555"], "", 0),
    ],
)
def test_only_the_length_of_a_run_is_miscounted(values, first_pass, count):
    assert miscount(values, first_pass) == count


def test_a_negative_weight_is_refused():
    with pytest.raises(ValueError, match="negative"):
        replace(Combination(), first_weight=-1)


def test_a_line_with_a_kind_and_no_words_is_a_trial_of_that_kind_with_no_answer():
    line = Utterance("agent", EXAMPLES / "answers/agent.flac", (), fields={"kind": "boolean"})
    (heard,) = hear_trials(Model.load(), [(line, sound("agent"))])
    assert (heard.question.kind.name, heard.value) == ("boolean", "")


def test_matches_that_were_no_answer_lower_the_confidence_of_their_like():
    def yes(log, value):
        return trial({"yes": (log, None), "less": (log - 1, None)}, value, expect="boolean")

    answers, noises = [yes(-0.1, "yes")] * 60, [yes(-4, "")] * 20
    trusting, wary = fit_combination(answers), fit_combination(answers + noises)
    faint, clear = noises[0].search, answers[0].search
    assert faint(wary).result().confidence < 0.3 < faint(trusting).result().confidence
    assert clear(wary).result().confidence > 0.9
