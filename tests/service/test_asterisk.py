"""The example's dialplan, in a real Asterisk."""

import numpy as np
import pytest

from exemplar_asr.corpora.reader import load_samples, read_corpus
from tests.sounds import sound

from .calls import encode
from .pbx import asterisk


@pytest.fixture(scope="module")
def pbx(locked, tmp_path_factory):
    # A short path: Asterisk's control socket goes in it.
    with asterisk(tmp_path_factory.mktemp("a"), locked) as running:
        yield running


def test_a_number_is_checked_and_asked_for_again(pbx):
    at_once = pbx.call("account", sound("365924"))
    # The first try is four digits, which are refused after the wait for the rest.
    again = pbx.call("account", sound("4071", 8.0, "365924"))
    kind, value, tries, score = at_once()
    assert (kind, value, tries) == ("digits", "365924", "1")
    assert 500 < int(score) <= 1000
    assert again()[:3] == ["digits", "365924", "2"]


def test_a_phrase_keys_and_another_kind_of_answer(pbx):
    agent = pbx.call("account", sound("agent"))
    keys = pbx.call("account", sound(1.0), KEYS="365924#")
    wrong_keys = pbx.call("account", sound(1.5, "365924"), KEYS="365925#")
    date = pbx.call("any-number", sound("date"), OPTION="expect", VALUE="date")
    assert agent()[:2] == ["phrase", "agent"]
    assert keys()[:3] == ["digits", "365924", "1"]
    assert wrong_keys()[:3] == ["digits", "365924", "2"]
    assert date()[:2] == ["date", "1928-03-03"]


def test_a_wrong_option_is_an_error_and_not_an_unchecked_answer(pbx):
    assert pbx.call("any-number", sound("4071"), OPTION="check", VALUE="lun")()[:2] == ["error", ""]


def test_dev_answers_give_the_values_of_their_files(pbx, shared, recognizer):
    clips = [load_samples(each) for each in read_corpus(shared / "corpus/numbers-dev.jsonl")]
    clips = [np.r_[0.5 * clip / abs(clip).max(), sound(0.5)] for clip in clips[::3][:30]]
    # The line is mu-law, so the file is too.
    files = [recognizer.transcribe(encode(clip, "WAV", "ULAW")).digits for clip in clips]
    assert len(files) == 30 and all(files)
    heard = []
    for start in range(0, 30, 6):
        pairs = zip(clips[start : start + 6], files[start : start + 6], strict=True)
        calls = [pbx.call("any-number", x, OPTION="digits", VALUE=len(d)) for x, d in pairs]
        heard += [call()[1] for call in calls]
    assert heard == files
