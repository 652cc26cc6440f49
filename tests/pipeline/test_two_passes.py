"""Both passes of the bundled model, on files and on streams."""

import json
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

from exemplar_asr import ExemplarError, Recognizer, Stream
from exemplar_asr.options import Options
from exemplar_asr.pipeline.scoring import score_samples
from exemplar_asr.pipeline.two_passes import two_pass_decoder
from exemplar_asr.second_pass.runtime import Runtime
from tests.sounds import EXAMPLES, RATE, keys, sound

ANSWERS = [*map(json.loads, (EXAMPLES / "answers/manifest.jsonl").read_text().splitlines())]
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


@pytest.fixture
def encoded(monkeypatch):
    """The length in seconds of each stretch that the second pass hears."""
    lengths, encode = [], Runtime.encode

    def counting(self, samples):
        lengths.append(len(samples) / RATE)
        return encode(self, samples)

    monkeypatch.setattr(Runtime, "encode", counting)
    return lengths


def options_for(row):
    return {"phrases": "agent,help"} if row["kind"] == "phrase" else {"expect": row["kind"]}


def fed(stream, samples):
    return [each for at in range(0, len(samples), 160) for each in stream.feed(samples[at:][:160])]


@pytest.mark.parametrize("row", ANSWERS, ids=lambda row: row["audio_filepath"])
def test_each_kind_of_answer_in_a_file_and_live(recognizer, row):
    samples = sound(1.0, Path(row["audio_filepath"]).stem, 2.0)
    heard = recognizer.transcribe(samples, RATE, **options_for(row))
    (live,) = fed(Stream(recognizer, **options_for(row)), samples)
    for each in (heard, live):
        assert (each.kind, each.value, each.passes) == (row["kind"], row["value"], 2)
        assert each.digits == "".join(filter(str.isdecimal, row["value"]))
        assert len(each.words) == len(each.digits)
        assert all(1.0 <= word.start < word.end <= len(samples) / RATE - 1.9 for word in each.words)


def test_the_second_pass_hears_the_answer_and_not_the_wait(recognizer, encoded):
    assert recognizer.transcribe(sound(9.0), RATE, expect="boolean").status == "noinput"
    assert recognizer.transcribe(sound("4071"), RATE, passes=1).passes == 1
    assert encoded == []
    assert recognizer.transcribe(sound(9.0, "4071", 9.0), RATE).digits == "4071"
    assert len(encoded) == 1 and encoded[0] < 2.5


@pytest.mark.parametrize(
    ("name", "kind", "status"),
    [
        ("agent", "digits", "noinput"),
        ("agent", "date", "nomatch"),
        ("yes", "amount", "nomatch"),
        ("4071", "boolean", "nomatch"),
        ("amount", "expiry", "nomatch"),
    ],
)
def test_no_answer_is_made_of_other_speech(recognizer, name, kind, status):
    assert recognizer.transcribe(sound(name), RATE, expect=kind).status == status


def test_a_pattern_and_a_list_apply_to_the_value(recognizer):
    def value(name, **options):
        return recognizer.transcribe(sound(name), RATE, expect=name, **options).value

    assert value("date", pattern=r"19\d\d-03-\d\d") == "1928-03-03"
    assert value("date", pattern=r"20\d\d-\d\d-\d\d") == value("date", dates="future") == ""
    assert value("amount", candidates=["42.05", "17.00"]) == "42.05"
    assert value("code", candidates=["hk58", "ZZ11"]) == "HK58"
    assert value("code", digits=6) == ""


@pytest.mark.parametrize("options", [{"expect": "date"}, {"phrases": "agent"}, {"passes": 2}])
def test_a_model_with_one_pass_says_what_it_lacks(options):
    with pytest.raises(ExemplarError, match="this model has one pass"):
        Recognizer(FIXTURES / "version-2.model").transcribe(sound("4071"), RATE, **options)


def test_a_plural_does_not_escape_the_first_passs_vote(recognizer):
    """The decoder may hear "four eight" as "fours", which would be a whole run of digits."""
    model = recognizer.model
    (heard,) = two_pass_decoder(model, Options()).hear(score_samples(model, sound("4071"), True))
    near, far = ("four", "zeros", "seven", "one"), ("four", "fives", "seven", "one")
    heard.rescoring._add([near, far])
    scores = {words: each.scores.first for words, each in heard.rescoring.hypotheses.items()}
    assert scores[near] > -1 and scores[far] < -8


def test_the_first_pass_votes_on_the_digits_that_a_hesitant_finalist_gives(recognizer):
    model = recognizer.model
    (heard,) = two_pass_decoder(model, Options()).hear(score_samples(model, sound("4071"), True))
    hesitant = ("four", "uh", "thousand", "and", "seventy", "one")
    heard.rescoring._add([hesitant])
    assert heard.rescoring.hypotheses[hesitant].scores.first > -1


@pytest.mark.parametrize("echoed", [("0925",), ("365924", "0925") * 2])
def test_an_echo_of_digits_directly_before_the_answer_adds_none(recognizer, echoed):
    """However much longer than the answer it is."""
    echo = sound(*(sound(name)[1600:-1600] for name in echoed)) / 18
    assert recognizer.transcribe(sound(echo, sound("4071")[1600:]), RATE).digits == "4071"


@pytest.mark.parametrize(("gains", "digits"), [((0.27, 1), "4071"), ((1, 0.27), "40714071")])
def test_a_voice_11_db_down_is_a_bystander_before_the_answer_and_the_caller_after_it(
    recognizer, gains, digits
):
    call = sound(gains[0] * sound("4071"), 2.0, gains[1] * sound("4071"))
    assert recognizer.transcribe(call, RATE).digits == digits


def test_a_louder_word_before_the_answer_does_not_make_an_echo_of_it(recognizer):
    call = sound(sound("yes")[:-1600] / 2, sound("365924")[1600:] / 5)
    assert recognizer.transcribe(call, RATE).digits == "365924"


def test_a_long_recording_keeps_each_callers_digits_at_any_level(recognizer):
    call = sound(
        *(part for gain in (1, 0.05, 0.5, 0.1) * 4 for part in (gain * sound("4071"), 1.5))
    )
    assert recognizer.transcribe(call, RATE).digits == "4071" * 16


def test_each_kind_waits_as_long_as_more_could_follow(recognizer):
    def pause(name, kind):
        stream = Stream(recognizer, expect=kind, pause_seconds=2, complete_seconds=0.4)
        assert [each.status for each in fed(stream, sound(name, 3.0))] == ["match"]
        return stream.last_pause

    assert max(pause("no", "boolean"), pause("amount", "amount"), pause("date", "date")) < 0.8
    assert min(pause("code", "code"), pause("173", "amount")) >= 2


@pytest.mark.parametrize(
    ("kind", "pressed", "value"),
    [
        ("boolean", "1", "yes"),
        ("boolean", "2", "no"),
        ("date", "03031928#", "1928-03-03"),
        ("expiry", "0329#", "2029-03"),
        ("amount", "42*05#", "42.05"),
    ],
)
def test_the_keypad_answers_too(recognizer, kind, pressed, value):
    stream = Stream(recognizer, expect=kind, keypad=True)
    assert [each.value for each in fed(stream, sound(0.5, keys(pressed), 2.0))] == [value]


class Scheduler:
    """It does the work at once, or with `is_full` declines what it may."""

    def __init__(self, is_full=False):
        self.is_full, self.stream, self.began = is_full, None, []

    def submit(self, work, is_optional):
        if self.is_full and is_optional:
            return None
        self.began.append(self.stream.seconds if self.stream else None)
        (future := Future()).set_result(work())
        return future


def test_in_overload_digits_come_from_the_first_pass_and_other_kinds_wait(recognizer):
    def heard(name, **options):
        (result,) = fed(Stream(recognizer, scheduler=Scheduler(True), **options), sound(name, 2.0))
        return result.value, result.passes

    assert heard("4071", digits=4) == ("4071", 1)
    assert heard("4071", phrases="agent") == ("4071", 2)
    assert heard("no", expect="boolean") == ("no", 2)


def test_the_second_pass_starts_within_the_pause_and_again_if_the_caller_goes_on(recognizer):
    scheduler, samples = Scheduler(), sound("4071", 0.3, "0925", 2.0)
    scheduler.stream = Stream(recognizer, scheduler=scheduler)
    ended = [
        (each, scheduler.stream.seconds)
        for x in np.array_split(samples, 400)
        for each in scheduler.stream.feed(x)
    ]
    ((result, came),) = ended
    assert result.digits == "40710925"
    assert len(scheduler.began) == 2 and scheduler.began[-1] <= came - 0.3
