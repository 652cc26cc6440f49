"""Speech synthesisers. Each takes a text and gives samples at 8 kHz."""

import io
import json
import random
import re
import subprocess
import wave
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from huggingface_hub import hf_hub_download

from exemplar_asr.second_pass.onnx_runtime import onnxruntime
from synthesis.accents import phonemes

RATE = 8000
Speak = Callable[[str, random.Random], np.ndarray]

_ESPEAK_ACCENTS = "us us us-nyc gb gb-scotland gb-x-gbclan gb-x-rp gb-x-gbcwmd 029".split()
_ESPEAK_TIMBRES = "m1 m2 m3 m4 m6 m7 f1 f2 f3 f4 f5 klatt klatt2".split()
_FLITE_PITCHES_HZ = {"kal16": 100, "awb": 125, "rms": 100, "slt": 175}
_PIPER_FILES = {
    "ljspeech": "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx",
    "john": "en/en_US/john/medium/en_US-john-medium.onnx",
    "cori": "en/en_GB/cori/high/en_GB-cori-high.onnx",
}
_KOKORO = "onnx-community/Kokoro-82M-v1.0-ONNX"
# The first letters of the Kokoro voices that lead a blend in each accent, and the accent's share.
_KOKORO_ACCENTS = {
    "american": ("a", 0.42),
    "british": ("b", 0.2),
    "indian": ("h", 0.2),
    "east-asian": ("jz", 0.09),
    "other": ("efip", 0.09),
}
# These take no part in any training blend, so that dev has voices that are new to the second pass.
KOKORO_DEV = "af_kore af_sarah am_liam am_onyx bf_lily bm_daniel hm_psi zf_xiaoni em_alex".split()


def _respelled(text: str) -> str:
    """For a synthesiser that reads text, which would take the letter A for the article."""
    return re.sub(r"\blakh", "lack", re.sub(r"\bA\b", "eigh", text))


def _from_wav(data: bytes) -> np.ndarray:
    samples, rate = soundfile.read(io.BytesIO(data), dtype="float32")
    return soxr.resample(samples, rate, RATE)


def _session(path: str) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options)


def espeak(text: str, rng: random.Random) -> np.ndarray:
    voice = f"en-{rng.choice(_ESPEAK_ACCENTS)}+{rng.choice(_ESPEAK_TIMBRES)}"
    pace = ["-s", str(rng.randint(130, 220)), "-p", str(rng.randint(25, 80))]
    command = ["espeak-ng", "-v", voice, *pace, "--stdout", _respelled(text)]
    return _from_wav(subprocess.check_output(command))


def flite(voice: str) -> Speak:
    def speak(text: str, rng: random.Random) -> np.ndarray:
        stretch = f"duration_stretch={rng.uniform(0.8, 1.25):.2f}"
        pitch = f"int_f0_target_mean={_FLITE_PITCHES_HZ[voice] * rng.uniform(0.8, 1.4):.0f}"
        settings = ["-voice", voice, "--setf", stretch, "--setf", pitch]
        command = ["flite", *settings, "-t", _respelled(text), "-o", "/dev/stdout"]
        return _from_wav(subprocess.check_output(command))

    return speak


def piper(name: str) -> Speak:
    """Piper draws its own random numbers, so its clips differ a little from run to run."""
    from piper import PiperConfig, PiperVoice, SynthesisConfig

    @cache
    def voice() -> Any:
        model, config = (
            hf_hub_download("rhasspy/piper-voices", _PIPER_FILES[name] + end)
            for end in ("", ".json")
        )
        settings = PiperConfig.from_dict(json.loads(Path(config).read_text()))
        return PiperVoice(session=_session(model), config=settings)

    def speak(text: str, rng: random.Random) -> np.ndarray:
        data = io.BytesIO()
        with wave.open(data, "wb") as file:
            pace = SynthesisConfig(length_scale=rng.uniform(0.85, 1.2))
            voice().synthesize_wav(_respelled(text), file, pace)
        return _from_wav(data.getvalue())

    return speak


def kokoro(voices_file: Path, dev: bool = False) -> Speak:
    """A new speaker for each text: three voices blended, with an accent's habits."""
    styles = {
        name: rows.astype(np.float32)
        for name, rows in np.load(voices_file).items()
        if (name in KOKORO_DEV) == dev
    }
    tokens = json.loads(Path(hf_hub_download(_KOKORO, "tokenizer.json")).read_text())
    ids_of = tokens["model"]["vocab"]
    session = _session(hf_hub_download(_KOKORO, "onnx/model.onnx"))

    def speak(text: str, rng: random.Random) -> np.ndarray:
        shares = [share for _, share in _KOKORO_ACCENTS.values()]
        (accent,) = rng.choices(list(_KOKORO_ACCENTS), shares)
        lead = rng.choice([name for name in styles if name[0] in _KOKORO_ACCENTS[accent][0]])
        second, third = rng.sample(list(styles), 2)
        # The third voice may be taken away, which reaches beyond the voices' own range.
        blend = styles[lead] + rng.uniform(0, 0.5) * (styles[second] - styles[lead])
        blend += rng.uniform(-0.3, 0.2) * (styles[third] - blend)
        ids = [ids_of[sound] for sound in phonemes(text, accent, rng) if sound in ids_of]
        inputs = {
            "input_ids": np.array([[0, *ids, 0]]),
            "style": blend[min(len(ids) // 4, len(blend) - 1)][None],
            "speed": np.array([rng.uniform(0.85, 1.3)], np.float32),
        }
        return soxr.resample(session.run(None, inputs)[0].ravel(), 24000, RATE)

    return speak
