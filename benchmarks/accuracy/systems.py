"""Each pass alone and both together, on the same recordings."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from exemplar_asr import Transcript
from exemplar_asr.arrays import Floats
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.recording import transcribe_recording

FIRST, SECOND, BOTH = "first pass", "second pass", "both"

Transcribe = Callable[[Floats, Options], Transcript]


def remembering(path: str | None) -> Model:
    """A model whose second pass encodes the same audio only once, to hear it in several ways."""
    model = Model.load(path)
    if model.second_pass is not None:
        runtime = model.load_second_pass().runtime
        encode = runtime.encode
        remembered = lru_cache(8)(lambda data: encode(np.frombuffer(data, np.float32)))
        runtime.encode = lambda samples: remembered(samples.astype(np.float32).tobytes())
    return model


def systems_of(model: Model) -> dict[str, Transcribe]:
    """The second pass alone still hears only what the first found, but has all of the vote."""

    def system(own: Model, **changes: int) -> Transcribe:
        return lambda audio, options: transcribe_recording(
            own, [audio], replace(options, **changes)
        )

    if model.second_pass is None:
        return {FIRST: system(model)}
    second = model.load_second_pass()
    unaided = replace(second.combination, first_weight=0.0, miscount_cost=0.0)
    return {
        FIRST: system(model, passes=1),
        SECOND: system(replace(model, second_pass=replace(second, combination=unaided))),
        BOTH: system(model),
    }
