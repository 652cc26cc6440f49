import io

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from tests.sounds import muxed


@pytest.fixture(scope="session")
def speech(examples):
    """The example's samples at 8 kHz, without offset."""
    samples, rate = soundfile.read(examples / "4071.wav")
    samples = resample_poly(samples, 8000, rate)
    return (samples - samples.mean()).astype(np.float32)


@pytest.fixture(scope="session")
def save():
    """8 kHz samples, (frames,) or (frames, channels), as the bytes of a file of any kind.

    An upper-case container is libsndfile's, and a lower-case one FFmpeg's.
    """

    def save(samples, container="WAV", codec="PCM_16", rate=8000):
        if not container.isupper():
            return muxed(container, codec, samples, rate=rate)
        file = io.BytesIO()
        soundfile.write(file, resample_poly(samples, rate, 8000), rate, codec, format=container)
        return file.getvalue()

    return save
