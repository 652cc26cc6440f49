import numpy as np
import pytest

from exemplar_asr.redaction.channels import Channel
from exemplar_asr.redaction.masking import choose_masks
from exemplar_asr.transcript import Transcript, Word


def test_the_faint_edge_of_a_last_group_does_not_cut_it_off_from_its_number():
    numbers, levels = np.zeros(400, np.uint8), np.full(400, -60, np.int8)
    channel = Channel(0, 50, 8.0, numbers=numbers, talk=numbers.copy(), levels=levels)
    for digits, start, end in (("4071", 1.0, 2.0), ("5", 4.0, 4.4)):
        words = (Word("five", start, end, 0.9),)
        channel.phrases.append(Transcript(digits, "", 0.9, 0.0, words))
        levels[channel.frames(start, end)] = -20
    numbers[195:220], levels[195:200] = 255, -31
    levels[channel.frames(1.0, 2.0)] = -17
    (mask,) = choose_masks([channel], 3, 0.5)
    assert mask.start < 1.0 and mask.end > 4.4


@pytest.mark.parametrize(
    ("digits", "second_posterior", "end"), [("5", 0, 3.6), ("5", 30, 4.58), ("55", 0, 4.58)]
)
def test_unclear_talk_is_masked_beside_any_number_but_a_lone_digit_of_the_first_pass(
    digits, second_posterior, end
):
    channel = Channel(0, 50, 8.0, passes=2, levels=np.full(400, -20, np.int8))
    channel.numbers, channel.second_numbers = np.zeros((2, 400), np.uint8)
    channel.talk, channel.is_clear = np.full(400, 255, np.uint8), np.zeros(400, bool)
    channel.phrases.append(Transcript(digits, "", 0.9, 0.0, (Word("five", 3.0, 3.4, 0.9),)))
    channel.second_numbers[150:170] = second_posterior
    (mask,) = choose_masks([channel], 1, 0.5)
    assert mask.end == pytest.approx(end)
