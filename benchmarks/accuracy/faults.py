"""Whole numbers right with each fault of a real line made on every answer.

python -m benchmarks.accuracy.faults ANSWERS.jsonl NOISE_FOLDER MUSIC_FILE [--rooms CORPUS]
"""

import argparse
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path

from benchmarks.common import print_table

# isort: split
import av
import numpy as np

from benchmarks.accuracy.answers import said, share
from benchmarks.sets.unfamiliar import in_a_room
from exemplar_asr import Recognizer
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import active_power, mix
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.training.scenes import lines
from scripts.bundled_model.rooms import rooms_of


def faster(samples: Floats, tempo: float) -> Floats:
    """At the same pitch, by FFmpeg."""
    graph, form = av.filter.Graph(), {"format": "flt", "layout": "mono"}
    source = graph.add_abuffer(sample_rate=SAMPLE_RATE, time_base=Fraction(1, SAMPLE_RATE), **form)
    graph.link_nodes(source, graph.add("atempo", str(tempo)), graph.add("abuffersink")).configure()
    frame = av.AudioFrame.from_ndarray(samples[None], **form)
    frame.sample_rate, frame.pts = SAMPLE_RATE, 0
    graph.push(frame)
    graph.push(None)
    parts = []
    try:
        while True:
            parts.append(graph.pull().to_ndarray()[0])
    except av.EOFError:
        return np.concatenate(parts)


def after(sound: Floats, level_db: float, samples: Floats, gap: int = SAMPLE_RATE // 2) -> Floats:
    gain = np.sqrt(active_power(samples) / active_power(sound)) * 10 ** (level_db / 20)
    return np.concatenate([gain * sound, np.zeros(gap), samples], dtype=np.float32)


def trimmed(samples: Floats) -> Floats:
    loud = np.flatnonzero(np.abs(samples) > 0.03 * np.abs(samples).max())
    return samples[max(0, loud[0] - SAMPLE_RATE // 20) : loud[-1] + SAMPLE_RATE // 20]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("answers", "noise", "music"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--rooms", type=Path, help="a corpus, whose dev rooms are used")
    parser.add_argument("--model")
    options = parser.parse_args()
    answers, rng = list(read_corpus(options.answers, need_text=True)), np.random.default_rng(0)
    clips, noises = [*map(load_samples, answers)], [*map(load_samples, read_corpus(options.noise))]
    music = read_audio(options.music)

    def waiting(samples: Floats, seconds: int, snr_db: float) -> Floats:
        noise, seed = noises[rng.integers(len(noises))], int(rng.integers(2**31))
        return mix(np.pad(samples, (seconds * SAMPLE_RATE, 0)), noise, snr_db, seed)

    faults: dict[str, Callable[[Floats], Floats]] = {
        "none": lambda x: x,
        "20 s of noise first, 15 dB down": lambda x: waiting(x, 20, 15),
        "5 s of music first, 5 dB down": lambda x: after(music[: 5 * SAMPLE_RATE], -5, x),
        "an echo of a number first, 20 dB down": lambda x: after(
            clips[rng.integers(len(clips))], -20, x
        ),
        "an echo of a number directly before, 25 dB down": lambda x: after(
            trimmed(clips[rng.integers(len(clips))]), -25, trimmed(x), 0
        ),
        "gain control, in noise 25 dB down": lambda x: lines.control_gain(
            waiting(x, 2, 25), 20, 0.3
        ),
        "a quarter of the samples clipped": lambda x: lines.clip(x, 0.25),
        "a tenth of the packets lost, 60 ms at a time": lambda x: lines.lose_packets(
            x, 0.1, 3, rng, repeat=False
        ),
        "1.6 times the tempo": lambda x: faster(x, 1.6),
    }
    if options.rooms:
        faults["a far room"] = partial(in_a_room(rooms_of(options.rooms, "dev")), rng=rng)
    transcribe, rows = Recognizer(options.model).transcribe_blocks, []
    for name, fault in faults.items():
        pairs = [(fault(clip), said(each)) for clip, each in zip(clips, answers, strict=True)]
        rights = ([transcribe([x], passes=n).digits == d for x, d in pairs] for n in (1, None))
        rows.append((name, *map(share, rights)))
    print_table(("fault", "first pass", "default"), rows)


if __name__ == "__main__":
    main()
