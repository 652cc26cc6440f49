"""A picture of a recording's features."""

from typing import TYPE_CHECKING

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.errors import ExemplarError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COLUMNS = 4000


def draw_features(features: Floats, frame_rate: float, title: str = "") -> "Figure":
    """Time runs across and the features up, each standardised: else c0 would hide the rest."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ExemplarError("drawing needs matplotlib: pip install matplotlib") from None

    shown = features[:: 1 + len(features) // _MOST_COLUMNS]
    shown = (shown - shown.mean(axis=0)) / np.maximum(shown.std(axis=0), 1e-12)
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(
        shown.T,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0, len(features) / frame_rate, -0.5, features.shape[1] - 0.5),
        cmap="RdBu_r",
        vmin=-3,
        vmax=3,
    )
    axes.set(xlabel="time (s)", ylabel="feature")
    axes.set_title(title.encode("utf-8", "replace").decode(), parse_math=False)
    figure.colorbar(image, label="standard deviations from the feature's mean")
    return figure
