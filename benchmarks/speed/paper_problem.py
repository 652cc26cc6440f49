"""A Lasso problem like the paper's: 30,484 exemplars of its 135 features, from real recordings."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.common import corpus_path
from exemplar_asr.audio.mixing import mix, read_noises
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.papers.features.modulation import ModulationFrontEnd

SPEECH_EXEMPLARS, NOISE_EXEMPLARS = 179 * 96, 13_300
PENALTY = 0.2


def paper_problem(utterances: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """Atoms from the training split, and the frames of some dev utterances: all of unit length.

    The utterances are in turn clean, at 10 dB and at 0 dB. A small corpus gives fewer atoms.
    """
    rng = np.random.default_rng(0)
    front_end = ModulationFrontEnd()
    noises = list(read_noises(corpus_path("noise/train")).values())

    def louder_half(features: np.ndarray) -> np.ndarray:
        lengths = np.linalg.norm(features, axis=1)
        return features[lengths >= np.median(lengths)]

    clips = list(read_corpus(corpus_path("train.jsonl")))
    clips = clips[:: max(1, len(clips) // 1100)]
    speech = np.concatenate([louder_half(front_end(load_samples(clip))) for clip in clips])
    speech = rng.permutation(speech)[:SPEECH_EXEMPLARS]
    noise = np.concatenate([front_end(samples[:240_000]) for samples in noises])
    noise = rng.permutation(noise)[:NOISE_EXEMPLARS]
    band_variances = speech.var(axis=0).reshape(front_end.bands, -1).mean(axis=1)
    scales = np.repeat(band_variances**-0.5, front_end.filters)

    def normalise(features: np.ndarray) -> np.ndarray:
        scaled = features * scales
        return scaled / np.linalg.norm(scaled, axis=1, keepdims=True)

    dev = list(read_corpus(corpus_path("dev.jsonl")))
    frames = []
    for index, line in enumerate(np.resize(rng.permutation(len(dev)), utterances)):
        samples = load_samples(dev[line])
        if snr_turn := index % 3:
            samples = mix(samples, noises[index % len(noises)], 20 - 10 * snr_turn, index)
        frames.append(normalise(front_end(samples)))
    return normalise(np.concatenate([speech, noise])), frames


def frames_a_second(work: Callable, batches: list[np.ndarray], seconds: float) -> float:
    """Go through all the batches, and again until the time is used."""
    start, frames = time.process_time(), 0
    while not frames or time.process_time() - start < seconds:
        for batch in batches:
            work(batch)
            frames += len(batch)
    return frames / (time.process_time() - start)
