"""The network's time filters and gates with their gradient, on many scenes end to end."""

import numpy as np

from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.kernels.jit import kernel


class TimeMixing:
    """From `(steps, parts * size)` to `out`, `(steps, size)`. A third part makes it recurrent.

    `ages` says how many steps of its scene lie before each step: none sees another scene.
    """

    def __init__(self, wide: Floats, taps: Floats, biases: Floats, ages: Ints, size: int) -> None:
        mixed, self.out = np.empty_like(wide), np.empty((len(wide), size), np.float32)
        means = np.empty((len(wide) * (wide.shape[1] > 2 * size), size), np.float32)
        _forward(wide, taps, biases, ages, mixed, means, self.out)
        self._kept = wide, taps, ages, mixed, means

    def gradient(self, gradients: Floats) -> tuple[Floats, Floats, Floats]:
        """At the inputs, the taps and the biases."""
        wide, taps, *_ = self._kept
        wanted = np.zeros_like(wide), np.zeros_like(taps), np.zeros_like(taps[0])
        _backward(gradients, *self._kept, *wanted)
        return wanted


@kernel
def _forward(
    rows: Floats,
    taps: Floats,
    biases: Floats,
    ages: Ints,
    mixed: Floats,
    means: Floats,
    out: Floats,
) -> None:
    zero, half, one, sixth = np.float32(0), np.float32(0.5), np.float32(1), np.float32(1 / 6)
    size = out.shape[1]
    for step in range(len(rows)):
        sums = mixed[step]
        for i in range(len(sums)):
            sums[i] = biases[i]
        for back in range(min(len(taps), ages[step] + 1)):
            weights, values = taps[len(taps) - 1 - back], rows[step - back]
            for i in range(len(sums)):
                sums[i] += weights[i] * values[i]
        gated, gates, result = sums, sums[size:], out[step]
        if len(means):
            gated, rates = means[step], sums[2 * size :]
            before = means[step - 1] if ages[step] else np.zeros(size, np.float32)
            for i in range(size):
                rate = half + half * rates[i] / np.sqrt(one + rates[i] * rates[i])
                gated[i] = before[i] + rate * (sums[i] - before[i])
        for i in range(size):
            result[i] = gated[i] * gates[i] * min(max(sixth * gates[i] + half, zero), one)


@kernel
def _backward(
    gradients: Floats,
    rows: Floats,
    taps: Floats,
    ages: Ints,
    mixed: Floats,
    means: Floats,
    row_gradients: Floats,
    tap_gradients: Floats,
    bias_gradients: Floats,
) -> None:
    zero, half, one, sixth = np.float32(0), np.float32(0.5), np.float32(1), np.float32(1 / 6)
    size = gradients.shape[1]
    at_sums, carried = np.empty(rows.shape[1], np.float32), np.zeros(size, np.float32)
    at_gates, at_rates = at_sums[size:], at_sums[2 * size :]
    for step in range(len(rows) - 1, -1, -1):
        sums, gradient = mixed[step], gradients[step]
        gated, gates = (means[step] if len(means) else sums), sums[size:]
        for i in range(size):
            opening = min(max(sixth * gates[i] + half, zero), one)
            rising = sixth * gates[i] if abs(gates[i]) < 3 else zero
            at_sums[i] = gradient[i] * gates[i] * opening
            at_gates[i] = gradient[i] * gated[i] * (opening + rising)
        if len(means):
            rates, goes_on = sums[2 * size :], np.float32(ages[step] > 0)
            before = means[step - 1] if ages[step] else np.zeros(size, np.float32)
            for i in range(size):
                inverse = one / np.sqrt(one + rates[i] * rates[i])
                rate, at_mean = half + half * rates[i] * inverse, at_sums[i] + carried[i]
                at_rates[i] = at_mean * (sums[i] - before[i]) * half * inverse * inverse * inverse
                at_sums[i] = at_mean * rate
                carried[i] = goes_on * at_mean * (one - rate)
        for i in range(len(at_sums)):
            bias_gradients[i] += at_sums[i]
        for back in range(min(len(taps), ages[step] + 1)):
            weights, at_weights = taps[len(taps) - 1 - back], tap_gradients[len(taps) - 1 - back]
            values, at_values = rows[step - back], row_gradients[step - back]
            for i in range(len(at_sums)):
                at_weights[i] += at_sums[i] * values[i]
                at_values[i] += at_sums[i] * weights[i]
