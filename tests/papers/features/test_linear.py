import numpy as np

from exemplar_asr.papers.features.linear import Stack

RAMP = np.arange(9, dtype=np.float32)[:, None]


def test_a_stack_is_centred_and_repeats_the_ends():
    assert Stack(3)(RAMP[:4]).tolist() == [[0, 0, 1], [0, 1, 2], [1, 2, 3], [2, 3, 3]]


def test_a_stride_keeps_the_middle_of_each_group():
    assert Stack(3, stride=4)(RAMP).tolist() == [[1, 2, 3], [5, 6, 7]]
    assert Stack(3, stride=4)(RAMP[:1]).tolist() == [[0, 0, 0]]
