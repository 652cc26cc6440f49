"""All-pole models and the Bark scale, which PLP and FDLP share."""

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.kernels.jit import kernel


def bark(hertz: float | np.ndarray) -> np.ndarray:
    return 6 * np.arcsinh(np.asarray(hertz) / 600)


def band_centres(bands: int) -> np.ndarray:
    """In Bark, evenly spaced between 0 Hz and half the sample rate, which are both left out."""
    return np.linspace(0, bark(SAMPLE_RATE / 2), bands + 2)[1:-1]


def fit_all_pole(autocorrelations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levinson's recursion on each row of (models, order + 1).

    Gives the polynomials A, (models, order + 1) with A[0] = 1, and the error powers g, (models,),
    of the spectra g / |A|^2. A row of zeros has A = 1 and g = 0.
    """
    return _levinson(np.ascontiguousarray(autocorrelations, np.float64))


@kernel
def _levinson(autocorrelations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    polynomials = np.zeros_like(autocorrelations)
    errors = np.zeros(len(autocorrelations))
    for model in range(len(autocorrelations)):
        lags, polynomial = autocorrelations[model], polynomials[model]
        polynomial[0] = 1.0
        error = lags[0]
        for order in range(1, len(lags)):
            residual = 0.0
            for lag in range(order):
                residual += polynomial[lag] * lags[order - lag]
            # Nothing is left to predict but rounding error: another pole would be unstable.
            if abs(residual) >= error:
                break
            reflection = -residual / error
            for lag in range(order // 2 + 1):
                near, far = polynomial[lag], polynomial[order - lag]
                polynomial[lag] = near + reflection * far
                polynomial[order - lag] = far + reflection * near
            error *= 1 - reflection**2
        errors[model] = error
    return polynomials, errors
