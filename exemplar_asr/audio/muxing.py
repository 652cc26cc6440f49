"""Writing a copy with FFmpeg: each audio track encoded again, and any video as it is."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction
from typing import IO, Any, BinaryIO, NamedTuple

import av
import numpy as np

from exemplar_asr.audio.ffmpeg import open_container
from exemplar_asr.audio.sndfile import View
from exemplar_asr.audio.span import Block
from exemplar_asr.errors import AudioError

# By FFmpeg's first name for a container, and by a codec's name: what writes the same.
_MUXERS = {name: name for name in ("mp3", "ogg", "matroska", "amr")} | {"mov": "mp4", "aac": "adts"}
_ENCODERS = {"mp3": "libmp3lame", "opus": "libopus", "amr_nb": "libopencore_amrnb"}
_ENCODERS |= {name: name for name in ("aac", "alac", "flac", "ac3")}
_ENCODERS |= {name: name for name in ("pcm_s16le", "pcm_s24le", "pcm_mulaw", "pcm_alaw")}
_ENDINGS = {"mp4": (".m4a", ".mp4"), "matroska": (".mka", ".mkv"), "adts": (".aac", ".aac")}
_PIECE_SECONDS = 0.5
# A muxer needs the size of a video, which FFmpeg gives only if it may decode a picture: up to 8K.
_MOST_PIXELS = 8192 * 4320


class Track(NamedTuple):
    encoder: str
    bit_rate: int
    start: float


class Plan(NamedTuple):
    """How to write a copy. A format that cannot be written becomes FLAC tracks in Matroska."""

    muxer: str
    tracks: Sequence[Track]
    has_video: bool
    is_same_format: bool

    @property
    def ending(self) -> str:
        return _ENDINGS.get(self.muxer, (f".{self.muxer}",) * 2)[self.has_video]

    @property
    def is_one_sound(self) -> bool:
        return len(self.tracks) == 1 and not self.has_video


def plan_copy(file: BinaryIO, head: bytes) -> Plan:
    with open_container(View(file, {}), head) as container:
        muxer = _MUXERS.get(container.format.name.split(",")[0])
        muxer = "webm" if b"webm" in head[:64] else "mov" if head[8:12] == b"qt  " else muxer
        tracks = []
        for stream in container.streams.audio:
            codec, start = stream.codec_context, (stream.start_time or 0) * stream.time_base
            encoder = _ENCODERS.get(codec.codec.canonical_name, "")
            tracks.append(Track(encoder, codec.bit_rate or 32000 * codec.channels, float(start)))
        has_video = bool(_videos(container))
    if muxer is not None and all(track.encoder in av.codecs_available for track in tracks):
        return Plan(muxer, tracks, has_video, True)
    return Plan("matroska", [each._replace(encoder="flac") for each in tracks], has_video, False)


def write_copy(
    target: IO[bytes], plan: Plan, tracks: Sequence[Iterator[Block]], source: View, head: bytes
) -> None:
    """`tracks` are the edited blocks. Subtitles, pictures and tags are left out."""
    try:
        with ExitStack() as stack:
            output = stack.enter_context(av.open(target, "w", format=plan.muxer))
            packets = []
            if plan.has_video:
                film = stack.enter_context(open_container(source, head, _MOST_PIXELS))
                packets.append(_copied(film, output))
            for track, blocks in zip(plan.tracks, tracks, strict=True):
                start = 0.0 if plan.is_one_sound else max(track.start, 0.0)
                packets.append(_encoded(blocks, track._replace(start=start), output))
            # Each adds its stream before it gives anything, and so before the first write.
            for _, ready in heapq.merge(*packets, key=lambda timed: timed[0]):
                output.mux(ready)
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise
        remedy = "name a copy ending in .wav" if plan.is_one_sound else "export it as Matroska"
        raise AudioError(f"its format cannot be written again: {remedy}") from None


def _videos(container: Any) -> list[Any]:
    pictures = av.stream.Disposition.attached_pic
    return [each for each in container.streams.video if not each.disposition & pictures]


def _copied(container: Any, output: Any) -> Iterator[tuple[float, list[Any]]]:
    videos = _videos(container)
    streams = {each.index: output.add_stream_from_template(each, opaque=True) for each in videos}
    for packet in container.demux(videos):
        if packet.size and (time := packet.pts if packet.dts is None else packet.dts) is not None:
            seconds, packet.stream = float(time * packet.time_base), streams[packet.stream.index]
            yield seconds, [packet]


def _encoded(
    blocks: Iterator[Block], track: Track, output: Any
) -> Iterator[tuple[float, list[Any]]]:
    stream, position, rate = None, 0, 1
    for block in blocks:
        rate, channels = round(block.rate), block.samples.shape[1]
        layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels}c")
        if stream is None:
            stream, position = (
                output.add_stream(track.encoder, rate, layout=layout),
                round(track.start * rate),
            )
            stream.bit_rate = track.bit_rate
        step = max(1, round(_PIECE_SECONDS * rate))
        for start in range(0, len(block.samples), step):
            piece = np.ascontiguousarray(block.samples[start : start + step], np.float32)
            frame = av.AudioFrame.from_ndarray(piece.reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts, frame.time_base = rate, position, Fraction(1, rate)
            position += len(piece)
            yield position / rate, stream.encode(frame)
    if stream is not None:
        yield position / rate, stream.encode(None)
