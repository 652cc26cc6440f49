"""The array types and the sample rate that the whole pipeline shares."""

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 8000

Floats = NDArray[np.float32]
Ints = NDArray[np.integer]


def unit_rows(rows: NDArray[np.floating]) -> Floats:
    """Each row at length one. A row of zeros stays as it is."""
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows, dtype=np.float64))
    return (rows / np.where(lengths > 0, lengths, 1)[:, None]).astype(np.float32)
