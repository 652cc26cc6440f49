"""Audio without a header: its encodings, and what a file's ending or a media type says of it."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.audio.pcm import PCM_ENCODINGS, decode_pcm, sample_bytes, to_floats
from exemplar_asr.errors import UsageError

# These have four bits a sample, and each sample depends on those before it.
_ADPCM = ("g722", "vox")
ENCODINGS = (*PCM_ENCODINGS, *_ADPCM)
USUAL_RATES = {"mulaw": 8000, "alaw": 8000, "vox": 8000, "g722": 16000}
MOST_CHANNELS = 64

_OTHER_NAMES = {"ulaw": "mulaw", "pcmu": "mulaw", "pcma": "alaw", "linear16": "s16le"}
# Asterisk's and FreeSWITCH's.
_ENDINGS = {"ul": "mulaw", "mu": "mulaw", "al": "alaw"} | {name: name for name in USUAL_RATES}
_SIGNED_LINEAR = re.compile(r"sli?n(12|16|24|32|44|48|96|192)?")


class Format(NamedTuple):
    encoding: str
    rate: float
    channels: int = 1


def encoding_named(name: str) -> str:
    plain = str(name).strip().lower()
    if (encoding := _OTHER_NAMES.get(plain, plain)) not in ENCODINGS:
        raise UsageError(f"encoding: unknown encoding {name!r}: use one of {', '.join(ENCODINGS)}")
    return encoding


def format_of_name(name: str) -> Format | None:
    """What a PBX means by a file's ending."""
    ending = name.rpartition(".")[2].lower() if "." in name else ""
    if found := _SIGNED_LINEAR.fullmatch(ending):
        return Format("s16le", 44100 if found[1] == "44" else 1000 * int(found[1] or 8))
    encoding = _ENDINGS.get(ending) or _OTHER_NAMES.get(ending)
    return Format(encoding, USUAL_RATES[encoding]) if encoding in USUAL_RATES else None


def format_of_media_type(content_type: str, head: bytes) -> Format | None:
    """Of `audio/basic`, `audio/PCMU`, `audio/PCMA`, `audio/G722` or `audio/L16;rate=...`."""
    kind, *parameters = content_type.lower().replace(" ", "").replace('"', "").split(";")
    named = dict(each.partition("=")[::2] for each in parameters)
    subtype = kind.removeprefix("audio/").removeprefix("x-")
    if subtype == "l16":
        # The standard says big-endian, and most clients send little-endian: the samples tell.
        steps = {e: np.abs(np.diff(decode_pcm(head, e))).sum() for e in ("s16be", "s16le")}
        encoding = min(steps, key=steps.__getitem__)
    else:
        encoding = "mulaw" if subtype == "basic" else _OTHER_NAMES.get(subtype, subtype)
        if not kind.startswith("audio/") or encoding not in USUAL_RATES:
            return None
    rate, channels = named.get("rate", ""), named.get("channels", "1")
    if not re.fullmatch("[0-9]{0,9}", rate) or not re.fullmatch("[0-9]{1,9}", channels):
        raise UsageError("the content type's rate and channels must be whole numbers")
    # For G.722 a media type's rate is RTP's clock, which is half the samples'.
    own = int(rate or 0) if encoding != "g722" else 0
    return Format(encoding, own or USUAL_RATES.get(encoding, 0), int(channels))


class SampleDecoder:
    """Bytes to `(frames, channels)`, however the bytes are cut up."""

    def __init__(self, encoding: str, channels: int = 1) -> None:
        self.encoding, self._channels = encoding_named(encoding), channels
        if not 1 <= channels <= (1 if self.encoding in _ADPCM else MOST_CHANNELS):
            raise UsageError(f"channels: headerless {self.encoding} cannot have {channels}")
        self._width = 1 if self.encoding in _ADPCM else channels * sample_bytes(self.encoding)
        self.frame_bytes = 0.5 if self.encoding in _ADPCM else self._width
        self.restart()

    def restart(self) -> None:
        """Forget the bytes of a sample that never became whole, and the codec's state."""
        self._odd = b""
        self._decode: Callable[[bytes], Floats] = lambda data: decode_pcm(data, self.encoding)
        if self.encoding in _ADPCM:
            self._decode = _g722() if self.encoding == "g722" else _Dialogic().push

    def push(self, data: bytes) -> Floats:
        data = self._odd + data
        self._odd = data[len(data) - len(data) % self._width :]
        return self._decode(data[: len(data) - len(self._odd)]).reshape(-1, self._channels)


def _g722() -> Callable[[bytes], Floats]:
    import av  # Slow to import.

    codec = av.CodecContext.create("g722", "r")
    assert isinstance(codec, av.AudioCodecContext)
    codec.sample_rate, codec.layout = USUAL_RATES["g722"], "mono"

    def decode(data: bytes) -> Floats:
        frames = codec.decode(av.Packet(data)) if data else []
        return to_floats(
            np.concatenate([np.zeros(0, np.int16), *(f.to_ndarray()[0] for f in frames)])
        )

    return decode


class _Dialogic:
    """VOX. libsndfile has it too, but only for a whole file that it can seek in."""

    _STEPS = tuple(int(16 * 1.1**index) for index in range(49))

    def __init__(self) -> None:
        self._value = self._index = 0

    def push(self, data: bytes) -> Floats:
        value, index, values = self._value, self._index, []
        for code in (nibble for byte in data for nibble in divmod(byte, 16)):
            size = code & 7
            change = (2 * size + 1) * self._STEPS[index] >> 3
            value = min(max(value - change if code & 8 else value + change, -2048), 2047)
            index = min(max(index + (2 * size - 6 if size > 3 else -1), 0), 48)
            values.append(value)
        self._value, self._index = value, index
        return np.array(values, np.float32) / np.float32(2048)
