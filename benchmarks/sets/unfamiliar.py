"""Dev speech unlike the second pass's training, on which the combination is fitted.

    python -m benchmarks.sets.unfamiliar OUTPUT CORPUS [SYNTHETIC.jsonl...]

Each dev answer is heard through a codec that training lacks, through a sharp resonance, and in a
room of the dev split, all in dev noise. The held-out synthetic voices' answers are added, half of
them in noise, and so is talk without a number.
"""

import argparse
import io
from collections.abc import Callable, Iterator
from pathlib import Path

import av
import numpy as np
from scipy.signal import fftconvolve, iirpeak, lfilter

from benchmarks.sets.writing import in_looped_noise, write_manifest, write_version
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import active_power, read_noises
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.training.scenes.lines import at_peak
from scripts.bundled_model.rooms import rooms_of

# The codec, its container and its bit rate.
CODECS = (("g723_1", "wav", 6300), ("g726", "wav", 16000), ("aac", "adts", 10000))
Rng = np.random.Generator


def through_a_codec(samples: Floats, rng: Rng) -> Floats:
    codec, container, bit_rate = CODECS[rng.integers(len(CODECS))]
    frame = av.AudioFrame.from_ndarray(at_peak(samples, 0.5).astype("f4")[None], "flt", "mono")
    frame.sample_rate, coded = SAMPLE_RATE, io.BytesIO()
    with av.open(coded, "w", container) as file:
        stream = file.add_stream(codec, SAMPLE_RATE, layout="mono", bit_rate=bit_rate)
        file.mux([*stream.encode(frame), *stream.encode(None)])
    return read_audio(coded.getvalue())


def through_a_resonance(samples: Floats, rng: Rng) -> Floats:
    """A cheap handset's, with an overdriven amplifier."""
    peak = lfilter(*iirpeak(rng.uniform(500, 2500), rng.uniform(2, 6), SAMPLE_RATE), samples)
    return np.tanh(at_peak(peak + 0.1 * samples, rng.uniform(1, 4)))


def in_a_room(paths: list[Path]) -> Callable[..., Floats]:
    rooms = [read_audio(path)[:SAMPLE_RATE] for path in paths]
    return lambda samples, rng: fftconvolve(samples, rooms[rng.integers(len(rooms))])


def lines_of(output: Path, corpus: Path, synthetic: list[Path]) -> Iterator[dict]:
    rng, noises = np.random.default_rng(0), list(read_noises(corpus / "noise/dev").values())

    def listed(*names: str) -> list[Utterance]:
        paths = (corpus / f"{name}.jsonl" for name in names)
        return [u for path in paths if path.exists() for u in read_corpus(path, any_word=True)]

    def noisy(samples: Floats, lowest_db: float, highest_db: float) -> Floats:
        noise, snr_db = noises[rng.integers(len(noises))], rng.uniform(lowest_db, highest_db)
        padded = np.pad(samples, rng.integers(SAMPLE_RATE // 4, SAMPLE_RATE, 2))
        return in_looped_noise(padded, active_power(samples), noise, snr_db, rng)

    def line(utterance: Utterance, condition: str, samples: Floats) -> dict:
        name = Path(utterance.id).name
        return write_version(output, utterance, condition, name, at_peak(samples, 0.5))

    changes = {"codec": through_a_codec, "resonance": through_a_resonance}
    if rooms := rooms_of(corpus, "dev"):
        changes["room"] = in_a_room(rooms)
    for each in listed("numbers-dev"):
        for condition, change in changes.items():
            yield line(each, condition, change(noisy(load_samples(each), 8, 30), rng))
    others = [each for each in listed("dev") if each.fields.get("source") != "an4"]
    for each in others:
        if len(each.words or ()) > 1 or rng.random() < 0.25:
            yield line(each, "other-voices", through_a_codec(noisy(load_samples(each), 5, 30), rng))
    for path in synthetic:
        for place, each in enumerate(read_corpus(path, any_word=True)):
            samples = load_samples(each)
            yield line(each, "synthetic", noisy(samples, 5, 20) if place % 2 else samples)
    for each in [each for each in listed("talk-dev", "other-dev") if not each.words][::5]:
        yield line(each, "talk", noisy(load_samples(each), 0, 30))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("synthetic", type=Path, nargs="*")
    options = parser.parse_args()
    write_manifest(options.output / "unfamiliar.jsonl", lines_of(**vars(options)))
