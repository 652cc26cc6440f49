"""Labelled speech, and the ways to cut and join it that keep the labels right."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import OOV_WORD
from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.audio.mixing import active_power
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.training.data import LABEL_RATE, UNKNOWN, Clip

HOP = SAMPLE_RATE // LABEL_RATE
NO_PHONE = 0

_FADE = np.linspace(0, 1, HOP // 2, dtype=np.float32)
# Talk without times is cut into pieces of about so many frames, which then count as words.
_PIECE_FRAMES = 35


@dataclass(frozen=True)
class Speech:
    """Samples at unit active power, with labels as in `Clip`.

    `places` has a row for each frame: its clip's number (-1 in a pause) and its frame in the clip.
    `spellings` has the word of each row of `words`, or "" where it is not known.
    """

    samples: Floats
    states: Ints
    phones: Ints
    words: Ints
    places: Ints
    spellings: tuple[str, ...] = ()
    utterance: Utterance | None = None

    @property
    def speaker(self) -> str:
        return self.utterance.speaker if self.utterance else ""

    @property
    def source(self) -> str:
        return str(self.utterance.fields.get("source")) if self.utterance else ""

    def cut(self, start: int, stop: int) -> "Speech":
        """Frames `start` to `stop`, faded at both ends, with the words whose middle is inside."""
        start = min(max(start, 0), len(self.states) - 1)
        stop = min(max(stop, start + 1), len(self.states))
        samples = self.samples[start * HOP : stop * HOP].copy()
        samples[: len(_FADE)] *= _FADE
        samples[-len(_FADE) :] *= _FADE[::-1]
        middles = self.words[:, 1:].sum(axis=1) / 2
        inside = (middles >= start) & (middles < stop)
        return Speech(
            samples,
            self.states[start:stop],
            self.phones[start:stop],
            self.words[inside] - (0, start, start),
            self.places[start:stop],
            tuple(compress(self.spellings, inside)),
            self.utterance,
        )

    def run(self, first: int, last: int, before: int, after: int) -> "Speech":
        """Those words, and margins of so many frames that stop short of their neighbours."""
        start, stop = self.words[first, 1] - before, self.words[last, 2] + after
        if first:
            start = max(start, self.words[first - 1, 2])
        if last + 1 < len(self.words):
            stop = min(stop, self.words[last + 1, 1])
        return self.cut(int(start), int(stop))


def labelled(clip: Clip, inventory: Inventory, number: int = 0) -> Speech:
    """An aligned clip; or one without numbers, whose loud frames count as other speech."""
    frames = max(1, len(clip.samples) // HOP)
    samples = np.resize(clip.samples, frames * HOP)
    samples /= np.float32(np.sqrt(active_power(samples)) + 1e-9)
    if clip.states is None or clip.words is None:
        powers = np.mean(samples.reshape(frames, HOP) ** 2, axis=1)
        loud = powers >= min(max(0.02, 4 * np.quantile(powers, 0.1)), powers.max() / 2)
        near_loud = np.convolve(loud, np.ones(7))[3:-3] > 0
        states: Ints = np.where(near_loud, inventory.other, inventory.silence)
        first, last = np.flatnonzero(near_loud)[[0, -1]]
        edges = np.linspace(first, last + 1, 2 + (last - first) // _PIECE_FRAMES).astype(np.int64)
        words = np.column_stack([np.full(len(edges) - 1, OOV_WORD), edges[:-1], edges[1:]])
    else:
        states, words = clip.states_at(LABEL_RATE, frames).copy(), clip.words
        # An aligner may use all three background states for silence.
        unspoken = np.ones(frames, bool)
        for _, start, stop in words:
            unspoken[start:stop] = False
        states[unspoken] = inventory.silence
    phones = np.full(frames, UNKNOWN) if clip.phones is None else np.resize(clip.phones, frames)
    places = np.column_stack([np.full(frames, number), np.arange(frames)]).astype(np.int32)
    spellings = clip.spellings or tuple(
        inventory.entries[word].word if word >= 0 else "" for word in words[:, 0]
    )
    return Speech(samples, states, phones, words, places, spellings, clip.utterance)


def pause(frames: int, inventory: Inventory) -> Speech:
    labels = np.full(frames, inventory.silence), np.full(frames, NO_PHONE)
    words, places = np.zeros((0, 3), np.int64), np.full((frames, 2), -1, np.int32)
    return Speech(np.zeros(frames * HOP, np.float32), *labels, words, places)


def padded(speech: Speech, before: int, after: int, inventory: Inventory) -> Speech:
    """With so many frames of silence at each end."""
    return concatenate([pause(before, inventory), speech, pause(after, inventory)])


def concatenate(parts: list[Speech]) -> Speech:
    starts = np.cumsum([0] + [len(part.states) for part in parts[:-1]])
    return Speech(
        np.concatenate([part.samples for part in parts]),
        np.concatenate([part.states for part in parts]),
        np.concatenate([part.phones for part in parts]),
        np.concatenate([p.words + np.array((0, s, s)) for p, s in zip(parts, starts, strict=True)]),
        np.concatenate([part.places for part in parts]),
        tuple(word for part in parts for word in part.spellings),
        next((part.utterance for part in parts if len(part.words)), None),
    )
