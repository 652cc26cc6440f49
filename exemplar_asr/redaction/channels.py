"""One pass over each channel of a recording, which keeps three bytes a frame and the phrases."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.viterbi import TimedArc, best_path
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.errors import UsageError
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.keypad import Press
from exemplar_asr.pipeline.recording import Recording
from exemplar_asr.transcript import Transcript, Word

# Words with less than this between them are searched together, with so much audio to each side.
_PHRASE_GAP_SECONDS = 0.8
_CONTEXT_SECONDS = 0.4


@dataclass
class Channel:
    """`phrases` are runs of number words, or keys, in order and timed from the recording's start.

    For each frame, `numbers` and `talk` are the posteriors of those in 255ths, and `levels` is in
    decibels.
    """

    number: int
    frame_rate: float
    duration: float = 0.0
    phrases: list[Transcript] = field(default_factory=list)
    presses: list[Press] = field(default_factory=list)
    numbers: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    talk: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    levels: NDArray[np.int8] = field(default_factory=lambda: np.zeros(0, np.int8))

    def frames(self, start: float, end: float) -> slice:
        return slice(*(max(0, round(time * self.frame_rate)) for time in (start, end)))

    def seconds_of(self, posteriors: NDArray[np.uint8], start: float, end: float) -> float:
        """How long `numbers` or `talk` holds between two times."""
        return float(posteriors[self.frames(start, end)].sum()) / 255 / self.frame_rate

    def voice_db(self, start: float, end: float) -> float:
        """The peak between two times; NaN for keys, whose level says nothing of a voice."""
        first = bisect_left(self.presses, start - 0.01, key=lambda press: press.start)
        has_keys = first < len(self.presses) and self.presses[first].start < end
        return math.nan if has_keys else self.peak_db(start, end)

    def peak_db(self, start: float, end: float) -> int:
        return int(self.levels[self.frames(start, end)].max(initial=-128))


def hear_channel(model: Model, blocks: Iterable[Floats], number: int, options: Options) -> Channel:
    if not model.is_causal or model.decoder.search != "wordings":
        raise UsageError(
            f"{model.path}: only a causal model with the search 'wordings' can search a long "
            "recording: use the bundled one, or one built from it"
        )
    inventory, rate = model.inventory, model.frame_rate
    decoder = WordingDecoder(inventory, model.decoder, rate, options.digits_only(inventory))
    recording = Recording(
        model, blocks, options.changed(keypad=options.keypad is not False, passes=1)
    )
    channel, done = Channel(number, rate), 0
    tracks = bytearray(), bytearray(), bytearray()
    for piece in decoder.pieces(recording.frames()):
        graph = decoder.graph_for(piece.scores)
        for frames in _phrases(best_path(graph, decoder.logs(piece.scores)).words, rate):
            if (heard := decoder.search(piece[frames], graph).transcript()).digits:
                start = (done + frames.start) / rate
                channel.phrases.append(heard.retimed(start.__add__, np.inf))
        background = np.exp(piece.scores[:, inventory.background])
        shares = (1 - background.sum(axis=1), background[:, -1])
        rows = [np.rint(255 * share.clip(0, 1)).astype(np.uint8) for share in shares]
        for track, row in zip(
            tracks, (*rows, piece.levels.clip(-128, 127).astype(np.int8)), strict=True
        ):
            track += row.tobytes()
        done += len(piece)
    channel.numbers, channel.talk = (np.frombuffer(track, np.uint8) for track in tracks[:2])
    channel.levels = np.frombuffer(tracks[2], np.int8)
    channel.duration, channel.presses = recording.duration, recording.presses
    for press in recording.presses:
        if press.key.isdecimal():
            (word,) = inventory.spell(press.key)
            timed = Word(word, round(press.start, 3), round(press.end, 3), 1.0)
            channel.phrases.append(Transcript(press.key, word, 1.0, 0.0, (timed,), said=word))
    channel.phrases.sort(key=lambda phrase: phrase.words[0].start)
    return channel


def _phrases(words: list[TimedArc], frame_rate: float) -> Iterator[slice]:
    gap, context = (round(each * frame_rate) for each in (_PHRASE_GAP_SECONDS, _CONTEXT_SECONDS))
    first = 0
    for place, word in enumerate(words):
        if place + 1 == len(words) or words[place + 1].start - word.end >= gap:
            yield slice(max(0, words[first].start - context), word.end + context)
            first = place + 1
