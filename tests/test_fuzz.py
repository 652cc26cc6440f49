"""A quick, seeded round of each fuzz target."""

import random

import pytest

from tests import fuzz_targets

SEEDS = fuzz_targets.seeds()
ROUNDS = {"socket": 40, "model": 60}


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(min(len(data), rng.choice((64, 9999))) + 1)
        stop = start + rng.choice((0, 1, 1, 4))
        data[start:stop] = rng.choice(
            (rng.randbytes(stop - start), data[start:stop] * 9, b"", b"9")
        )
    return bytes(data)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SEEDS)
def test_damaged_input_raises_only_our_own_errors(name, tmp_path):
    rng, faults = random.Random(0), {}
    for _ in range(ROUNDS.get(name, 400)):
        data = mutated(rng.choice(SEEDS[name]), rng)
        try:
            fuzz_targets.attempt(name, data, tmp_path)
        except Exception as fault:
            faults[repr(fault)] = data
    assert faults == {}
