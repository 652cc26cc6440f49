"""A causal model on audio that arrives in blocks. A file is a stream that arrives at once."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.decoding.frames import Frames, frame_levels
from exemplar_asr.model import Model

# Longer blocks are scored in parts, which stay in the processor's cache.
_MOST_SAMPLES = 12 * SAMPLE_RATE


class RunningScorer:
    """Each frame is scored once, as soon as the model's look-ahead has been heard."""

    def __init__(self, model: Model) -> None:
        self._model = model
        stages: Any = (model.front_end, *model.transforms)
        self._stages = [stage.start() for stage in stages]
        self._hop = round(SAMPLE_RATE / model.frame_rate)
        self._unscored = np.zeros(0, np.float32)

    def push(self, samples: Floats, last: bool = False) -> Frames:
        """The frames that 8 kHz samples complete. After the `last`, silence completes the rest."""
        model = self._model
        unscored = np.concatenate([self._unscored, samples]) if len(self._unscored) else samples
        values, most = samples, -(-len(unscored) // self._hop)
        if last:
            silence = np.zeros(model.look_ahead, np.float32)
            values, unscored = (np.concatenate([each, silence]) for each in (samples, unscored))
        with model.reporting_damage():
            for stage in self._stages:
                values = stage.push(values)
            scores = model.score_features(values[:most])
        done = len(scores) * self._hop
        self._unscored = unscored[done:].copy()
        return Frames(scores, frame_levels(unscored[:done], model.frame_rate))


def score_blocks(model: Model, blocks: Iterable[Floats]) -> Iterator[Frames]:
    """The frames of a whole recording, the same whatever the sizes of its blocks."""
    scorer, held = RunningScorer(model), np.zeros(0, np.float32)
    for block in blocks:
        held = np.concatenate([held, block]) if len(held) else block
        while len(held) > _MOST_SAMPLES:
            yield scorer.push(held[:_MOST_SAMPLES])
            held = held[_MOST_SAMPLES:]
    yield scorer.push(held, last=True)
