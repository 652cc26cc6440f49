"""What telephones and networks do to a call: band limits, codecs, gain control and lost packets."""

import io
from contextlib import suppress

import av
import numpy as np
import soundfile
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, istft, lfilter, sosfilt, stft

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.training.scenes.channels import log_uniform

Rng = np.random.Generator

PACKET = SAMPLE_RATE // 50
TELEPHONE_BANDS = [
    butter(order, (low_hz, high_hz), "bandpass", fs=SAMPLE_RATE, output="sos").astype(np.float32)
    for order in (2, 4)
    for low_hz in (150, 250, 300, 400)
    for high_hz in (3000, 3400, 3700)
]
# Each codec's share of the calls that have one.
_CODECS = {"ULAW": 0.35, "GSM610": 0.2, "IMA_ADPCM": 0.05, "opus": 0.28, "amr": 0.12}


def at_peak(samples: Floats, peak: float) -> Floats:
    return samples * np.float32(peak / (np.abs(samples).max() + 1e-9))


def clip(samples: Floats, share: float) -> Floats:
    """Overload, so that this share of the samples is clipped."""
    limit = np.float32(np.quantile(np.abs(samples[::3]), 1 - share))
    return np.clip(samples, -limit, limit) if limit > 0 else samples


def control_gain(samples: Floats, most_db: float, release_seconds: float) -> Floats:
    """Automatic gain: down at once when the level rises, and up by `most_db` at most in a pause."""
    packets = np.resize(samples, (len(samples) // PACKET + 1, PACKET))
    levels = np.log(packets.std(axis=1) + 1e-9)
    fading = np.arange(len(levels)) * PACKET / SAMPLE_RATE / release_seconds
    held = np.maximum.accumulate(levels + fading) - fading
    gains = np.exp(np.minimum(levels.max() - held, most_db / 20 * np.log(10)))
    middles = (np.arange(len(gains)) + 0.5) * PACKET
    return samples * np.interp(np.arange(len(samples)), middles, gains).astype(np.float32)


def lose_packets(
    samples: Floats, share: float, burst: int, rng: Rng, repeat: bool = False
) -> Floats:
    """Bursts of `burst` packets become silence, or with `repeat` fading copies of the last one."""
    out = samples.copy()
    for first in np.flatnonzero(rng.random(len(samples) // PACKET) < share / burst).tolist():
        for packet in range(first, min(first + burst, len(samples) // PACKET)):
            start = packet * PACKET
            out[start : start + PACKET] = (
                0.7 * out[start - PACKET : start] if repeat and start else 0
            )
    return out


def suppress_silence(samples: Floats, spoken: slice | None, rng: Rng) -> Floats:
    """A voice detector lets the caller through, and bursts of noise that it mistakes for one.

    Faint comfort noise takes the place of the rest. With no caller there is always a burst.
    """
    is_open = np.zeros(len(samples), np.float32)
    if spoken is not None:
        lead, hangover = (SAMPLE_RATE * rng.uniform(0, (0.1, 0.3))).astype(int)
        is_open[max(spoken.start - lead, 0) : spoken.stop + hangover] = 1
    for _ in range(rng.integers(2) + (spoken is None)):
        length = int(log_uniform(rng, 0.15, 1.2) * SAMPLE_RATE)
        start = rng.integers(max(len(samples) - length, 1))
        is_open[start : start + length] = 1
    gains = uniform_filter1d(is_open, int(log_uniform(rng, 0.002, 0.15) * SAMPLE_RATE))
    comfort = samples[is_open > 0].std() * 10 ** (rng.uniform(-60, -28) / 20)
    return np.asarray(gains * samples + comfort * rng.standard_normal(len(samples)), np.float32)


def suppress_noise(envelopes: Floats, rng: Rng) -> Floats:
    """Spectral subtraction with a floor, as a handset or a browser does it, on band envelopes."""
    noise = np.quantile(envelopes[::2], 0.25, axis=0) * rng.uniform(1, 2.5)
    gains = np.maximum(1 - (noise / (envelopes + 1e-12)) ** 2, log_uniform(rng, 0.02, 0.3))
    smoothing = rng.uniform(0, 0.7)
    return envelopes * lfilter([1 - smoothing], [1, -smoothing], gains, axis=0).astype(np.float32)


def suppress_by_mask(samples: Floats, voice: Floats, rng: Rng) -> Floats:
    """As a neural suppressor does it: the ideal gain of each broad band, with errors and delay.

    `voice` is the part of `samples` that is speech.
    """
    if len(samples) < 2 * PACKET:
        return samples
    noisy, clean = (stft(each, nperseg=PACKET)[2] for each in (samples, voice))
    bins = np.arange(len(noisy))
    centres = np.linspace(0, bins[-1] ** 0.5, rng.integers(10, 20)) ** 2
    bands = np.array([np.interp(bins, centres, row) for row in np.eye(len(centres))])
    ideal = (bands @ np.abs(clean) ** 2) / (bands @ np.abs(noisy) ** 2 + 1e-12)
    errors = lfilter([0.5], [1, -0.85], rng.normal(0, rng.uniform(0.3, 1.5), ideal.shape))
    gains = np.minimum(ideal * np.exp(errors), 1) ** rng.uniform(0.4, 1.2)
    smoothing = rng.uniform(0, 0.6)
    gains = lfilter([1 - smoothing], [1, -smoothing], gains) + log_uniform(rng, 0.003, 0.1)
    masked = istft(noisy * (bands.T @ gains), nperseg=PACKET)[1]
    return np.asarray(masked[: len(samples)], np.float32)


def encode(samples: Floats, rng: Rng) -> Floats:
    """Through a codec and back. One that this build of FFmpeg lacks changes nothing."""
    codec = str(rng.choice(list(_CODECS), p=list(_CODECS.values())))
    samples = at_peak(samples, log_uniform(rng, 0.05, 0.9))
    if codec.isupper():
        coded = io.BytesIO()
        soundfile.write(coded, samples, SAMPLE_RATE, codec, format="WAV")
        coded.seek(0)
        decoded: Floats = soundfile.read(coded, len(samples), dtype="float32")[0]
        return decoded
    with suppress(av.codec.codec.UnknownCodecError):
        if codec == "opus":
            return _through_ffmpeg(samples, "libopus", "libopus", int(rng.integers(8000, 18000)))
        return _through_ffmpeg(samples, "libopencore_amrnb", "amrnb", rng.choice((5900, 12200)))
    return samples


def _through_ffmpeg(samples: Floats, encoding: str, decoding: str, bit_rate: int) -> Floats:
    encoder = av.CodecContext.create(encoding, "w")
    decoder = av.CodecContext.create(decoding, "r")
    assert isinstance(encoder, av.AudioCodecContext) and isinstance(decoder, av.AudioCodecContext)
    encoder.sample_rate, encoder.layout, encoder.format = SAMPLE_RATE, "mono", "s16"
    decoder.sample_rate, decoder.layout = SAMPLE_RATE, "mono"
    encoder.bit_rate, encoder.options = int(bit_rate), {"compression_level": "1"}
    frame = av.AudioFrame.from_ndarray((32767 * samples).astype(np.int16)[None], "s16", "mono")
    frame.sample_rate = SAMPLE_RATE
    packets = [*encoder.encode(frame), *encoder.encode(None)]
    frames = [each for packet in packets for each in decoder.decode(packet)]
    # Opus decodes at 48 kHz, with nothing above the band that was coded.
    step = frames[0].sample_rate // SAMPLE_RATE
    decoded = np.concatenate([each.to_ndarray()[0] for each in frames])[::step].astype(np.float32)
    return np.pad(decoded, (0, max(0, len(samples) - len(decoded))))[: len(samples)]


def telephone_band(samples: Floats, rng: Rng) -> Floats:
    # The constant keeps the filter out of subnormal numbers in digital silence.
    band = TELEPHONE_BANDS[rng.integers(len(TELEPHONE_BANDS))]
    return sosfilt(band, samples.astype(np.float64) + 1e-20).astype(np.float32)
