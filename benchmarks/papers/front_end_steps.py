"""Does Fan's, Rehr's or Ganapathy's step improve modulation features? Measured on dev only.

Each step is put into the front end `modulation`, before a small MLP that is trained with it.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, print_table
from benchmarks.papers.bench import Bench, hear
from benchmarks.papers.compare import accuracy, gain
from benchmarks.papers.tables import DECODER, IN_NOISE, SAMPLE
from exemplar_asr.arrays import Floats
from exemplar_asr.building.conditions import Training
from exemplar_asr.building.tuning.tuner import tune
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.model import Model
from exemplar_asr.papers.builders.mlp import MlpSpec
from exemplar_asr.papers.features.fdlp import adaptive_compression
from exemplar_asr.papers.features.modulation import ModulationFrontEnd
from exemplar_asr.papers.features.msple import expand_modulation
from exemplar_asr.papers.features.noise_tracker import track_noise


def scaled_like(values: Floats, pattern: Floats) -> Floats:
    """With each band's mean and spread put back."""
    standard = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9)
    return standard * pattern.std(axis=0) + pattern.mean(axis=0)


@dataclass(frozen=True)
class WithFan(ModulationFrontEnd):
    def compress(self, envelopes: Floats) -> Floats:
        plain = super().compress(envelopes)
        return scaled_like(expand_modulation(plain - plain.mean(axis=0), 1.4), plain)


@dataclass(frozen=True)
class WithRehr(ModulationFrontEnd):
    def compress(self, envelopes: Floats) -> Floats:
        # Only the noise's changes count: in the paper, CMVN takes out its mean again.
        log_noise = 0.5 * np.log(track_noise(envelopes**2, self.frame_rate))
        return super().compress(envelopes / np.exp(log_noise - log_noise.mean(axis=0)))


@dataclass(frozen=True)
class WithGanapathy(ModulationFrontEnd):
    def compress(self, envelopes: Floats) -> Floats:
        plain = super().compress(envelopes)
        floored = envelopes / max(envelopes.max(), 1e-9) + 0.003
        # The loops divide by their last output, so they need steps well below their 5 ms.
        adapted = adaptive_compression(np.repeat(floored, 10, axis=0), 10 * self.frame_rate)
        return (plain + scaled_like(adapted[5::10], plain)) / 2


STEPS = {"none": ModulationFrontEnd, "Fan": WithFan, "Rehr": WithRehr, "Ganapathy": WithGanapathy}


SETTINGS = {
    "erb_bands": 24,
    "erb_range_hz": (125.0, 3600.0),
    "gammatone_taps": 256,
    "envelope_rate": 800,
    "hann_seconds": 0.022,
    "normalise_level": True,
    "floor": 0.0003,
    "root": 4.0,
    "mean_removal": 0.5,
    "phase": "linear",
    "margin_seconds": 0.4,
}


def with_small_mlp(front_end: ModulationFrontEnd, bench: Bench) -> Model:
    clean = bench.data
    speech = Training("multi").apply(clean.speech, clean.noises, clean.inventory, clean.seed)
    data = replace(clean, speech=speech, features=front_end)
    scorer = MlpSpec(hidden=128).fit(data)
    return Model({}, clean.inventory, front_end, (), scorer, DecoderSettings(**DECODER), {})


def compare(bench: Bench) -> None:
    columns = [list(filter(part, bench.grid)) for part in SAMPLE.values()]
    noisy = list(filter(IN_NOISE["in noise"], bench.grid))
    rows, results = [], []
    for name, front_end in STEPS.items():
        model = with_small_mlp(front_end(**SETTINGS), bench)
        model = replace(model, decoder=tune(model, bench.data))
        heard = {each.id: hear(model, bench.samples(each)) for part in columns for each in part}
        change = gain(noisy, results[0], heard) if results else ""
        rows.append([name, *(f"{accuracy(part, heard):.1f}" for part in columns), change])
        results.append(heard)
    print_table(["step", *SAMPLE, "gain, in noise"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "papers")
    compare(Bench(parser.parse_args().work, "mixed", "dev"))


if __name__ == "__main__":
    main()
