"""Hearing one channel of a recording, which keeps a few bytes a frame and its digits."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.viterbi import TimedArc, best_path
from exemplar_asr.decoding.wordings import WordingDecoder
from exemplar_asr.errors import UsageError
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.keypad import Press, ToneDetector
from exemplar_asr.pipeline.recording import Recording
from exemplar_asr.redaction.keys import is_keyed, keyed_groups, with_covered
from exemplar_asr.transcript import Transcript

if TYPE_CHECKING:
    from exemplar_asr.redaction.second_pass_labels import SecondPassLabels

# Words with less than this between them are searched together, with so much audio to each side.
_PHRASE_GAP_SECONDS = 0.8
_CONTEXT_SECONDS = 0.4
# The second pass seldom hedges, so a number word among its alternatives counts for more.
_SECOND_PASS_GAIN = 3.0
# The first pass's posteriors are averaged over so long.
_SMOOTHING_SECONDS = 0.18


@dataclass
class Channel:
    """`phrases` are the first pass's runs of number words, and keys; `groups` are those of both
    passes together. Each is in order, and timed from the recording's start.

    For each frame, `numbers` and `talk` are the first pass's posteriors of those in 255ths, and
    `levels` is in decibels. With two passes, `second_numbers` is the second's posterior of a number
    word, and `is_clear` says whether it made a word out.
    """

    number: int
    frame_rate: float
    duration: float = 0.0
    track: int = 0
    passes: int = 1
    phrases: list[Transcript] = field(default_factory=list)
    groups: list[Transcript] = field(default_factory=list)
    presses: list[Press] = field(default_factory=list)
    numbers: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    talk: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    levels: NDArray[np.int8] = field(default_factory=lambda: np.zeros(0, np.int8))
    second_numbers: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    is_clear: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))

    @property
    def speech(self) -> NDArray[np.uint8]:
        return self.numbers + np.minimum(self.talk, 255 - self.numbers)

    def is_number(self, threshold: float) -> NDArray[np.bool_]:
        """The frames that either pass takes for a number word."""
        width = 1 | round(_SMOOTHING_SECONDS * self.frame_rate)
        sums = np.convolve(np.pad(self.numbers, width // 2), np.ones(width, np.uint16), "valid")
        flags = (sums >= threshold * 255 * width)[: len(self.numbers)]
        if self.passes == 2:
            flags |= self.second_numbers >= max(
                threshold * 255 / _SECOND_PASS_GAIN, threshold**4 * 255
            )
        return flags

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


def hear_channel(
    model: Model,
    blocks: Iterable[Floats],
    channel: Channel,
    options: Options,
    everything: bool = False,
) -> Channel:
    """Fill an empty channel. With `everything`, the second pass hears all that is not silence."""
    if not model.is_causal or model.decoder.search != "wordings":
        raise UsageError(
            f"{model.path}: only a causal model with the search 'wordings' can search a long "
            "recording: use the bundled one, or one built from it"
        )
    if not options.is_for_digits_alone:
        raise UsageError("expect: a long recording is searched for digits alone; leave it out")
    inventory, rate = model.inventory, model.frame_rate
    decoder = WordingDecoder(inventory, model.decoder, rate, options.digits_only(inventory))
    free = Options(vocabulary=options.vocabulary, passes=options.passes)
    covered: list[Press] = []
    blocks = blocks if options.keypad is False else _with_tones_noted(blocks, covered)
    recording = Recording(model, blocks, free.changed(keypad=options.keypad is not False))
    channel.passes, done = recording.passes, 0
    tracks: dict[str, bytearray] = defaultdict(bytearray)
    for piece in decoder.pieces(recording.frames()):
        graph, start = decoder.graph_for(piece.scores), done / rate
        for frames in _phrases(best_path(graph, decoder.logs(piece.scores)).words, rate):
            if (heard := decoder.search(piece[frames], graph).transcript()).digits:
                channel.phrases.append(heard.retimed((start + frames.start / rate).__add__, np.inf))
        background = np.exp(piece.scores[:, inventory.background])
        rows = {"numbers": _bytes(1 - background.sum(axis=1)), "talk": _bytes(background[:, -1])}
        rows["levels"] = piece.levels.clip(-128, 127).astype(np.int8)
        if channel.passes == 2:
            second = _label_by_second_pass(model, free, piece, everything)
            channel.groups += [each.retimed(start.__add__, np.inf) for each in second.groups]
            rows |= {"second_numbers": _bytes(second.numbers), "is_clear": second.is_clear}
        for name, row in rows.items():
            tracks[name] += row.tobytes()
        done += len(piece)
    for name, track in tracks.items():
        setattr(channel, name, np.frombuffer(track, getattr(channel, name).dtype))
    channel.duration, channel.presses = recording.duration, with_covered(recording.presses, covered)
    keys = keyed_groups(channel.presses, inventory)
    spoken = channel.groups if channel.passes == 2 else channel.phrases
    spoken = [each for each in spoken if not is_keyed(each, channel.presses)]
    channel.phrases, channel.groups = (
        sorted(each + keys, key=lambda phrase: phrase.words[0].start)
        for each in (channel.phrases, spoken)
    )
    return channel


def _label_by_second_pass(
    model: Model, options: Options, piece: Frames, everything: bool
) -> "SecondPassLabels":
    from exemplar_asr.pipeline.two_passes import two_pass_decoder
    from exemplar_asr.redaction.second_pass_labels import label_by_second_pass

    return label_by_second_pass(
        two_pass_decoder(model, options).for_a_long_recording(), piece, everything
    )


def _bytes(posteriors: Floats) -> np.ndarray:
    return np.rint(255 * posteriors.clip(0, 1)).astype(np.uint8)


def _with_tones_noted(blocks: Iterable[Floats], covered: list[Press]) -> Iterator[Floats]:
    tones = ToneDetector(covered=True)
    for block in blocks:
        covered += tones.push(np.asarray(block, np.float32))
        yield block


def _phrases(words: list[TimedArc], frame_rate: float) -> Iterator[slice]:
    gap, context = (round(each * frame_rate) for each in (_PHRASE_GAP_SECONDS, _CONTEXT_SECONDS))
    first = 0
    for place, word in enumerate(words):
        if place + 1 == len(words) or words[place + 1].start - word.end >= gap:
            yield slice(max(0, words[first].start - context), word.end + context)
            first = place + 1
