"""`find` and `redact` with the bundled model."""

import numpy as np
import pytest
import soundfile

from exemplar_asr import ExemplarError, Recognizer
from exemplar_asr.audio.copying import Copier
from tests.sounds import RATE, keys, sound, two_party

CALL = two_party((1.0, "4071", 8.0, keys("123456")), (6.0, "365924"))


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


def numbers(recognizer, samples, **options):
    return [(n.channel, n.digits) for n in recognizer.find(samples, RATE, **options).numbers]


def test_each_number_is_found_on_its_channel_at_its_time(recognizer):
    assert numbers(recognizer, CALL) == [(0, "4071"), (1, "365924"), (0, "123456")]
    first = recognizer.find(CALL, RATE).numbers[0]
    words = recognizer.transcribe(sound("4071"), RATE).words
    assert [first.start, first.end] == pytest.approx(
        [1 + words[0].start, 1 + words[-1].end], abs=0.1
    )


def test_options_apply_to_each_number(recognizer):
    assert numbers(recognizer, CALL, digits="5-19", check="luhn") == [(1, "365924")]
    assert numbers(recognizer, CALL, min_digits=5, keypad=False) == [(1, "365924")]
    assert numbers(recognizer, CALL, channel=1) == [(1, "365924")]


def test_groups_stay_one_number_though_repeated_and_distant_ones_do_not(recognizer):
    repeated = two_party(("4071", 3.0, "0925"), (2.3, "4071"))
    assert numbers(recognizer, repeated) == [(0, "40710925"), (1, "4071")]
    assert numbers(recognizer, sound("4071", 50.0, "365924"), digits=10) == []


def test_a_faint_voice_between_two_groups_neither_joins_them_nor_parts_them(recognizer):
    call = sound("4071", 0.6, sound("0925")[: RATE * 9 // 10] / 10, 0.6, "4071")
    assert numbers(recognizer, call) == [(0, "40714071")]


def test_an_echo_is_hidden_but_not_listed(recognizer):
    call = two_party((1.0, "365924"), (1.15, sound("365924") / 12))
    assert numbers(recognizer, call) == [(0, "365924")]
    inside = slice(round(1.4 * RATE), len(sound(1.0, "365924")) - RATE // 4)
    assert not recognizer.redact(call, sample_rate=RATE).audio[inside].any()


@pytest.mark.parametrize(
    ("ending", "subtype"),
    [("wav", "PCM_16"), ("wav", "PCM_24"), ("wav", "ULAW"), ("wav", "ALAW"), ("flac", "PCM_16")],
)
def test_the_copy_differs_only_where_it_is_masked(recognizer, tmp_path, ending, subtype):
    source, copy = tmp_path / f"call.{ending}", tmp_path / f"copy.{ending}"
    with soundfile.SoundFile(source, "w", RATE, 2, subtype) as file:
        file.comment = "card 4071"
        file.write(CALL)
    masks = recognizer.redact(source, copy).masked
    assert [mask.channel for mask in masks] == [0, 1, 0]
    assert soundfile.info(copy).subtype == subtype
    assert b"card 4071" not in copy.read_bytes()
    before, after = soundfile.read(source)[0], soundfile.read(copy)[0]
    hidden = np.zeros(before.shape, bool)
    for mask in masks:
        hidden[round(mask.start * RATE) : round(mask.end * RATE), mask.channel] = True
    np.testing.assert_array_equal(after[~hidden], before[~hidden])
    assert np.abs(after[hidden]).max() < 3e-4
    assert np.abs(after).max() < 0.02
    assert hidden.mean() < 0.4


@pytest.mark.parametrize(("ending", "subtype"), [("mp3", "MPEG_LAYER_III"), ("ogg", "VORBIS")])
def test_a_lossy_copy_keeps_its_format_and_has_no_number(recognizer, tmp_path, ending, subtype):
    source, copy = tmp_path / f"call.{ending}", tmp_path / f"copy.{ending}"
    soundfile.write(source, CALL, RATE, subtype)
    recognizer.redact(source, copy, cover="tone")
    was, now = soundfile.info(source), soundfile.info(copy)
    assert (now.subtype, now.samplerate, now.channels) == (subtype, RATE, 2)
    assert now.duration == pytest.approx(was.duration, abs=0.15)
    assert recognizer.find(copy, min_digits=1).numbers == ()


def test_a_headerless_copy_stays_headerless(recognizer, tmp_path):
    soundfile.write(tmp_path / "call.ulaw", CALL[:, 0], RATE, "ULAW", format="RAW")
    recognizer.redact(tmp_path / "call.ulaw", tmp_path / "copy.ulaw")
    assert (tmp_path / "copy.ulaw").stat().st_size == len(CALL)
    assert recognizer.find(tmp_path / "copy.ulaw").numbers == ()


def test_a_lower_threshold_hides_no_less(recognizer):
    noisy = CALL + np.random.default_rng(0).normal(0, 0.08, CALL.shape).astype(np.float32)
    copies = [recognizer.redact(noisy, None, RATE, threshold=p).audio for p in (0.02, 0.3, 0.99)]
    hidden = [(copy == 0).sum() for copy in copies]
    assert hidden[0] >= hidden[1] >= hidden[2]
    assert hidden[0] > hidden[2]


def test_no_input_is_replaced_and_a_failure_leaves_no_copy(recognizer, tmp_path, monkeypatch):
    soundfile.write(source := tmp_path / "call.wav", CALL, RATE)
    with pytest.raises(ExemplarError, match="one of the inputs"):
        recognizer.redact(source, source, overwrite=True)

    def interrupted(self, target, change):
        target.write(b"RIFF")
        raise KeyboardInterrupt

    monkeypatch.setattr(Copier, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        recognizer.redact(source, tmp_path / "copy.wav")
    assert list(tmp_path.iterdir()) == [source]
