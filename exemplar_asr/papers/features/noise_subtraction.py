"""Rehr and Gerkmann's cepstral noise subtraction."""

from dataclasses import dataclass

from exemplar_asr.arrays import Floats
from exemplar_asr.features.mfcc import Mfcc
from exemplar_asr.papers.features.noise_tracker import track_noise


@dataclass(frozen=True)
class TrackingMfcc(Mfcc):
    """The settings that the two front ends with a noise tracker share."""

    window_ms: float = 32.0
    lockup_protection: bool = False

    def noise(self, power: Floats) -> Floats:
        return track_noise(power, self.frame_rate, lockup_protection=self.lockup_protection)


@dataclass(frozen=True)
class NoiseSubtractedMfcc(TrackingMfcc):
    """Front end: the MFCCs of the signal less those of its tracked noise (Rehr, eqs. 1 to 3)."""

    def __call__(self, samples: Floats) -> Floats:
        power = self.spectrum(samples)
        return self.cepstra(power) - self.cepstra(self.noise(power))
