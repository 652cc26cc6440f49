"""Audio to scored frames. Files, streams, redaction and tuning all come this way."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Protocol, cast

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.decoding.frames import Frames, frame_levels, silent_scores
from exemplar_asr.model import Model

# Longer blocks are scored in parts, which stay in the processor's cache.
_MOST_SAMPLES = 12 * SAMPLE_RATE

# For a model that is not causal, up to WHOLE seconds stay in one piece; more are cut between
# EARLIEST and LATEST. Such a front end normalises over what it is given, so a piece should be not
# much longer than an utterance.
WHOLE_SECONDS = 12.0
EARLIEST_SECONDS = 5.0
LATEST_SECONDS = 10.0
CONTEXT_SECONDS = 0.4
_PAUSE_SECONDS = 0.3
# Audio shorter or flatter than this holds no word, and a front end has nothing to normalise.
_SHORTEST_SAMPLES = SAMPLE_RATE // 20
_FLAT = 1e-9


class _Stages(Protocol):
    def push(self, samples: Floats, last: bool) -> Floats:
        """The scores of the frames that these samples complete."""
        ...


class FrameScorer:
    """The frames do not depend on how the audio is cut up. With `keeps_audio` they carry it."""

    def __init__(self, model: Model, keeps_audio: bool = False) -> None:
        self._rate, self._keeps_audio = model.frame_rate, keeps_audio
        self._stages: _Stages = (_Causal if model.is_causal else _InPieces)(model)
        self._hop = round(SAMPLE_RATE / model.frame_rate)
        self._inventory, self._unscored = model.inventory, np.zeros(0, np.float32)

    def push(self, samples: Floats, last: bool = False) -> Frames:
        """The frames that 8 kHz samples complete. After the `last`, silence completes the rest."""
        return self._framed(samples, self._stages.push(samples, last))

    def _framed(self, samples: Floats, scores: Floats) -> Frames:
        unscored = np.concatenate([self._unscored, samples]) if len(self._unscored) else samples
        done = len(scores) * self._hop
        audio = np.pad(unscored, (0, done - len(unscored))) if done > len(unscored) else unscored
        self._unscored = unscored[done:].copy()
        kept = audio[:done].reshape(-1, self._hop) if self._keeps_audio else None
        return Frames(scores, frame_levels(audio[:done], self._rate), kept)

    def look_ahead_as_a_pause(self) -> Frames:
        """The audio that has come but has no scores yet."""
        audio = self._unscored[: len(self._unscored) // self._hop * self._hop]
        levels = frame_levels(audio, self._rate)
        scores = silent_scores(len(levels), self._inventory)
        return Frames(scores, levels, audio.reshape(-1, self._hop))


@dataclass
class Scoring:
    """A `push` that is yet to be made, which `score_together` may make with other streams'."""

    scorer: FrameScorer
    samples: Floats
    last: bool
    scores: Floats | None = None

    def frames(self) -> Frames:
        if self.scores is None:
            return self.scorer.push(self.samples, self.last)
        return self.scorer._framed(self.samples, self.scores)


def score_together(waiting: Sequence[Scoring]) -> None:
    """For streams of one causal model. They share each pass over the weights and the exemplars."""
    streams = [cast(_Causal, each.scorer._stages) for each in waiting]
    found = _Causal.push_together(streams, [(each.samples, each.last) for each in waiting])
    for each, scores in zip(waiting, found, strict=True):
        each.scores = scores


def score_blocks(
    model: Model, blocks: Iterable[Floats], keeps_audio: bool = False
) -> Iterator[Frames]:
    """The frames of a whole recording."""
    scorer, held = FrameScorer(model, keeps_audio), np.zeros(0, np.float32)
    for block in blocks:
        held = np.concatenate([held, block]) if len(held) else block
        while len(held) > _MOST_SAMPLES:
            yield scorer.push(held[:_MOST_SAMPLES])
            held = held[_MOST_SAMPLES:]
    yield scorer.push(held, last=True)


def score_samples(model: Model, samples: Floats, keeps_audio: bool = False) -> Frames:
    return Frames.joined(list(score_blocks(model, [samples], keeps_audio)))


class _Causal:
    """Each frame is scored once, as soon as the model's look-ahead has been heard."""

    def __init__(self, model: Model) -> None:
        stages: Any = (model.front_end, *model.transforms)
        self._model, self._stages = model, [stage.start() for stage in stages]
        self._hop, self._unscored = round(SAMPLE_RATE / model.frame_rate), 0

    def push(self, samples: Floats, last: bool) -> Floats:
        return self.push_together([self], [(samples, last)])[0]

    @staticmethod
    def push_together(
        streams: Sequence["_Causal"], given: Sequence[tuple[Floats, bool]]
    ) -> list[Floats]:
        model = streams[0]._model
        values = [np.pad(each, (0, model.look_ahead)) if last else each for each, last in given]
        with model.reporting_damage():
            for stages in zip(*(stream._stages for stream in streams), strict=True):
                if hasattr(stages[0], "push_together"):
                    values = stages[0].push_together(stages, values)
                else:
                    values = [stage.push(each) for stage, each in zip(stages, values, strict=True)]
            features = [
                stream._of_the_audio(each, len(samples))
                for stream, each, (samples, _) in zip(streams, values, given, strict=True)
            ]
            scores = model.score_features(np.concatenate(features))
        return [scores[a:b] for a, b in pairwise([0, *accumulate(map(len, features))])]

    def _of_the_audio(self, features: Floats, samples: int) -> Floats:
        """Without the frames of the silence that was put after it."""
        kept = features[: -(-(self._unscored + samples) // self._hop)]
        self._unscored += samples - len(kept) * self._hop
        return kept


class _InPieces:
    """The audio is cut where it is quietest, and each piece is scored with some context on each
    side, so that the scores join up even if a cut falls in a word."""

    def __init__(self, model: Model) -> None:
        self._model, self._held = model, np.zeros(0, np.float32)
        # The frame of the recording at which `_held` starts, and how many of its frames are done.
        self._first = self._done = 0

    def push(self, samples: Floats, last: bool) -> Floats:
        rate, parts = self._model.frame_rate, [silent_scores(0, self._model.inventory)]
        hop, context = SAMPLE_RATE / rate, round(CONTEXT_SECONDS * rate)
        held = np.concatenate([self._held, samples])
        while len(held) > WHOLE_SECONDS * SAMPLE_RATE:
            first, cut = self._first, round(_quietest_second(held) * rate)
            parts.append(self._scores(held[: round((cut + context) * hop)])[self._done : cut])
            held = held[round((first + cut - context) * hop) - round(first * hop) :]
            self._first, self._done = first + cut - context, context
        if last:
            parts.append(self._scores(held)[self._done :])
        self._held = held
        return np.concatenate(parts, dtype=np.float32)

    def _scores(self, samples: Floats) -> Floats:
        model = self._model
        if len(samples) >= _SHORTEST_SAMPLES and np.ptp(samples) > _FLAT:
            return model.scores(samples)
        return silent_scores(int(len(samples) * model.frame_rate / SAMPLE_RATE), model.inventory)


def _quietest_second(samples: Floats) -> float:
    step = SAMPLE_RATE // 100
    stretch = samples[round(EARLIEST_SECONDS * SAMPLE_RATE) : round(LATEST_SECONDS * SAMPLE_RATE)]
    # Differences, so that hum and rumble do not hide a pause.
    levels = np.abs(np.diff(stretch.reshape(-1, step))).sum(axis=1)
    width = round(_PAUSE_SECONDS * 100)
    sums = np.convolve(levels, np.ones(width), "valid")
    latest_quietest = len(sums) - 1 - int(sums[::-1].argmin())
    return EARLIEST_SECONDS + (latest_quietest + width / 2) / 100
