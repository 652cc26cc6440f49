"""Decoding by FFmpeg's libraries: MP3, Ogg, WebM, MP4 and whatever else is self-contained."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import av
import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.audio.containers import why_unreadable
from exemplar_asr.audio.pcm import to_floats
from exemplar_asr.audio.span import Block, Blocks, Damage, Span
from exemplar_asr.errors import AudioError

# Two locks on the same door: no demuxer that follows references may start, and none that does
# start has a protocol with which to open a file or an address.
_FOLLOW_REFERENCES = {
    *("avisynth", "concat", "dash", "hls", "image2", "imf", "lavfi", "mlv"),
    *("rtp", "rtsp", "sap", "sdp", "vapoursynth", "vobsub", "webm_dash_manifest"),
}
# A game's format with a signature so short that headerless speech often has it.
_TOO_EAGER = {"ea_cdata"}
_OPTIONS = {
    "format_whitelist": ",".join(sorted(av.formats_available - _FOLLOW_REFERENCES - _TOO_EAGER)),
    "protocol_whitelist": "none",
}
# Codecs pad and trim their ends by less than this.
_SLACK_SECONDS = 0.15
_SEEK_BEYOND_SECONDS = 30.0
_RUN_UP_SECONDS = 1.0
# The most silence that stands in for one packet.
_LONGEST_GAP_SECONDS = 0.5


def open_container(file: Any, head: bytes, most_pixels: int = 1) -> Any:
    """`file` needs only `read`. Probing decodes cover art and video of up to `most_pixels`."""
    # A program that writes WAV to a pipe cannot know its length.
    streamed = not hasattr(file, "seek") or (head.startswith(b"RF64") and not any(head[28:36]))
    options = _OPTIONS | {"ignore_length": str(int(streamed)), "max_pixels": str(most_pixels)}
    try:
        return av.open(file, "r", options=options, metadata_errors="ignore")
    except (av.FFmpegError, OSError) as error:
        raise AudioError(why_unreadable(head)) from error


def decode(file: Any, head: bytes, span: Span) -> Blocks:
    """One audio track of `file`. Bad packets become silence."""
    with open_container(file, head) as container:
        if not container.streams.audio:
            raise AudioError("it has no audio track: give a sound recording")
        if span.track >= len(container.streams.audio):
            raise AudioError(f"it has no audio track {span.track}: tracks are counted from 0")
        track = _Track(container, span.track)
        if span.start > _SEEK_BEYOND_SECONDS and hasattr(file, "seek"):
            track.seek(span.start - _RUN_UP_SECONDS)
        for block in track.blocks(span):
            # FFmpeg will guess a format for headerless samples, and then fail to decode it.
            if track.bad_packets >= track.good_packets and not span.start and not block.start:
                raise AudioError(why_unreadable(head))
            yield block
        if track.bad_packets and not track.position:
            raise AudioError(why_unreadable(head))
        is_short = track.bad_packets > 0 or track.reached + _SLACK_SECONDS < track.declared(head)
        return Damage(Damage.CUT_SHORT * is_short | Damage.GAP * track.has_a_gap)


class _Track:
    """One pass over one of a container's audio streams."""

    def __init__(self, container: Any, number: int) -> None:
        self._container = container
        self._stream = container.streams.audio[number]
        if self._stream.codec_context is None:
            raise AudioError("its audio codec is unknown: export it again as WAV")
        self._stream.codec_context.thread_count = 1
        self._stream.codec_context.options = {"err_detect": "crccheck+explode"}
        self._tracks = len(container.streams.audio)
        self._origin = float((self._stream.start_time or 0) * self._stream.time_base)
        self._jumped = False
        self._rate, self._channels = 0, 1  # Of the last frame.
        self.position = 0.0
        self.reached = 0.0  # By any stream, since a container's duration is its longest one's.
        self.good_packets = self.bad_packets = 0
        self.has_a_gap = False
        self._due = math.inf  # When the next frame should start.

    def seek(self, seconds: float) -> None:
        try:
            time = int((seconds + self._origin) / self._stream.time_base)
            self._container.seek(time, stream=self._stream)
        except (av.FFmpegError, OverflowError):
            return  # Decoding from the start gets there too.
        self._jumped = True

    def declared(self, head: bytes) -> float:
        """The duration in the header; 0 where FFmpeg only guesses one from the bit rate."""
        names = set(self._container.format.name.split(","))
        counted = "mp3" in names and (b"Xing" in head or b"Info" in head)
        if counted or names & {"mp4", "matroska", "flac"}:
            return (self._container.duration or 0) / av.time_base
        return 0.0

    def blocks(self, span: Span) -> Iterator[Block]:
        """Frames joined into blocks. Rate and channels may change between two blocks."""
        for (rate, channels), frames in groupby(self._frames(), _layout):
            pieces, count = [], 0
            for frame in frames:
                if self._jumped:
                    self.position, self._jumped = frame.start - self._origin, False
                pieces.append(frame.samples)
                count += len(frame.samples)
                if count >= span.block_frames(rate, channels):
                    yield self._join(pieces, rate)
                    pieces, count = [], 0
            if pieces:
                yield self._join(pieces, rate)

    def _join(self, pieces: list[Floats], rate: float) -> Block:
        block = Block(np.concatenate(pieces), rate, self.position, self._tracks)
        self.position = block.end
        self.reached = max(self.reached, block.end)
        return block

    def _frames(self) -> Iterator[Block]:
        try:
            for packet in self._container.demux():
                start = float((packet.pts or 0) * (packet.time_base or 0))
                seconds = float((packet.duration or 0) * (packet.time_base or 0))
                self.reached = max(self.reached, start + seconds)
                if packet.stream is self._stream:
                    yield from self._decode(packet, start, seconds)
        except (av.FFmpegError, IndexError):  # PyAV's IndexError: a stream that appears midway.
            self.bad_packets += 1

    def _decode(self, packet: Any, start: float, seconds: float) -> list[Block]:
        """A packet's frames, or silence if it fails, so that later words keep their times."""
        try:
            frames = [frame for frame in packet.decode() if frame.samples and frame.sample_rate]
        except av.FFmpegError:
            # FFmpeg cannot decode AMR's pauses, nor the tags between MP3 files that were joined.
            is_amr = self._stream.codec_context.name.startswith("amr")
            self.bad_packets += not (is_amr or bytes(packet).startswith((b"ID3", b"TAG", b"APE")))
            self._due = math.inf
            count = round(min(seconds, _LONGEST_GAP_SECONDS) * self._rate)
            silence = np.zeros((count, self._channels), np.float32)
            return [Block(silence, self._rate, start)] if count else []
        if frames:
            # Audio that follows a bad packet, or comes later than it should, has lost some before.
            is_late = (frames[0].time or 0) > self._due + _SLACK_SECONDS
            self.has_a_gap |= is_late or (self.bad_packets > 0 and self.good_packets > 0)
            last = frames[-1]
            self._due = (
                math.inf if last.time is None else last.time + last.samples / last.sample_rate
            )
            self.good_packets += 1
            self._rate, self._channels = frames[-1].sample_rate, frames[-1].layout.nb_channels
        return [Block(_samples(frame), frame.sample_rate, frame.time or start) for frame in frames]


def _layout(block: Block) -> tuple[float, int]:
    return block.rate, block.samples.shape[1]


def _samples(frame: Any) -> Floats:
    """(frames, channels) floats from a planar or interleaved frame."""
    samples = to_floats(frame.to_ndarray())
    return samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
