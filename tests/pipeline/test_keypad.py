import numpy as np
import pytest

from exemplar_asr import Recognizer, Stream
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.pipeline.keypad import ToneDetector
from tests.sounds import RATE, keys, sound


def pressed(samples, blocks=1):
    detector = ToneDetector()
    parts = np.array_split(samples.astype(np.float32), blocks)
    return "".join(press.key for part in parts for press in detector.push(part))


@pytest.mark.parametrize("blocks", [1, 333])
@pytest.mark.parametrize(("seconds", "gap"), [(0.05, 0.05), (0.1, 0.1), (1.0, 0.2)])
def test_each_press_counts_once_in_noise(blocks, seconds, gap):
    tones = keys("1123456789*0#", seconds, gap)
    tones += np.random.default_rng(0).normal(0, 0.02, len(tones))
    assert pressed(tones, blocks) == "1123456789*0#"


def test_a_click_a_chord_and_a_dial_tone_are_no_keys():
    times = np.arange(RATE) / RATE
    assert pressed(sound(0.1, keys("5", 0.015))) == ""
    for pitches in ((350, 440), (770,), (523, 784, 1318), (740, 1270)):
        assert pressed(0.1 * np.sin(2 * np.pi * np.outer(pitches, times)).sum(axis=0)) == ""


def test_real_speech_and_music_press_nothing(shared):
    corpus = shared / "corpus"
    paths = [*corpus.glob("noise/music/*"), *sorted(corpus.glob("talk/**/*.opus"))[:40]]
    assert len(paths) > 40
    assert [path.name for path in paths if pressed(read_audio(path))] == []


def test_keys_and_speech_make_one_number_which_hash_ends():
    recognizer, call = Recognizer(), sound(keys("12"), "4071", keys("9#"), 0.3, "0925")
    heard = recognizer.transcribe(call, RATE, keypad=True)
    assert heard.digits == "1240719"
    assert [word.start for word in heard.words[:2]] == pytest.approx([0, 0.25], abs=0.03)
    assert recognizer.transcribe(call, RATE).digits == "40710925"
    stream = Stream(recognizer, keypad=True)
    assert [each.digits for each in (*stream.feed(call), stream.finish())] == ["1240719", "0925"]


def test_a_key_event_counts_once_even_if_its_tone_is_heard_too():
    stream = Stream(Recognizer(), keypad=True)
    stream.feed(sound(0.5, keys("7")))
    assert stream.press("7") == []
    stream.feed(sound(0.6))
    stream.press("3")
    assert [each.digits for each in stream.press("#")] == ["73"]


def at_dbm(tones, dbm):
    """Each of the two tones at that level. A full-scale sine is +3.14 dBm0."""
    return tones / 0.15 * 10 ** ((dbm - 3.14) / 20)


@pytest.mark.parametrize("offset", range(0, 80, 13))
def test_the_limits_of_q24(offset):
    def heard(seconds, dbm):
        return pressed(np.pad(at_dbm(keys("159#", seconds), dbm), (offset, 0)))

    assert heard(0.04, -25) == heard(0.04, -3) == "159#"
    assert heard(0.023, -10) == heard(0.1, -55) == ""


@pytest.mark.parametrize("echo_dbm", [-55, -33])
def test_a_keys_echo_is_no_second_press(echo_dbm):
    tones, delay = keys("4071", 0.08, 0.4), RATE // 5
    line = np.pad(at_dbm(tones, -10), (0, delay)) + np.pad(at_dbm(tones, echo_dbm), (delay, 0))
    assert pressed(line) == "4071"
