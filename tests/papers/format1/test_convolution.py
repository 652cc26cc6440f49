import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exemplar_asr.papers.format1.convolution import Convolution


def by_definition(values, weights, biases, dilation):
    time_taps, band_taps, _, _ = weights.shape
    reach, side = dilation * (time_taps // 2), (band_taps - 1) // 2
    padded = np.pad(values.astype(float), ((reach, reach), (side, side), (0, 0)))
    firsts = np.arange(0, padded.shape[1] - band_taps + 1, min(band_taps, 2))
    return biases + sum(
        padded[time * dilation :][: len(values), firsts + band] @ weights[time, band]
        for time, band in np.ndindex(time_taps, band_taps)
    )


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    shape=st.tuples(st.sampled_from([1, 3]), st.integers(1, 4), *[st.integers(1, 50)] * 2),
    frames=st.integers(1, 20),
    bands=st.integers(2, 7),
    dilation=st.integers(1, 5),
    scale=st.sampled_from([0, 1e-3, 1, 1e3]),
    floor=st.sampled_from([0, -np.inf]),
)
def test_matches_the_definition(shape, frames, bands, dilation, scale, floor):
    rng = np.random.default_rng(frames)
    weights, biases = rng.normal(size=shape), rng.normal(size=shape[-1]).astype(np.float32)
    weights[..., 0] *= 0 if frames % 2 else 100
    values = (scale * rng.normal(size=(frames, bands, shape[2]))).astype(np.float32)
    expected = np.maximum(by_definition(values, weights, biases, dilation), floor)
    actual = Convolution(weights, biases)(values, dilation, float(floor))
    typical_size = scale * np.sqrt((weights**2).sum(axis=(0, 1, 2)))
    assert actual.shape == expected.shape
    assert (np.abs(actual - expected) <= 2e-3 * typical_size + 1e-6).all()


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (3, 1, 224, 1), (3, 3, 32, 1), (1, 4, 18, 1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_sums_do_not_overflow(shape, sign):
    weights, biases = np.ones(shape), np.zeros(1, np.float32)
    values = np.full((5, 8, shape[2]), sign, np.float32)
    actual = Convolution(weights, biases)(values, floor=-np.inf)
    np.testing.assert_allclose(actual, by_definition(values, weights, biases, 1), rtol=1e-3)


@pytest.mark.parametrize(("inputs", "dilation"), [(5, 1), (4, 0)])
def test_sizes_that_would_read_out_of_bounds_are_refused(inputs, dilation):
    layer = Convolution(np.ones((3, 1, 4, 2)), np.zeros(2, np.float32))
    with pytest.raises(ValueError, match="a layer of 4 inputs"):
        layer(np.ones((6, 1, inputs), np.float32), dilation)
