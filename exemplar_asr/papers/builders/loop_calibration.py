"""Fit the confidence model of the search "digit-loop"."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.building.tuning.logistic import fit_weights, softened
from exemplar_asr.building.tuning.trials import Trial
from exemplar_asr.decoding.confidence import corrected, squash
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.evaluation.edits import align
from exemplar_asr.papers.digit_loop.confidence import (
    log_odds_of,
    string_cues,
    word_cues,
)
from exemplar_asr.papers.digit_loop.reading import SearchResult, read
from exemplar_asr.papers.digit_loop.trellis import Trellis

# Confident digits in other speech do most harm, so each such string counts this many times.
_OTHER_REPEATS = 4


def calibrate(
    trials: Sequence[Trial], inventory: Inventory, settings: DecoderSettings
) -> DecoderSettings:
    """`settings` with the scale and the weights that best predict which trials come out right."""
    readings = [read(Trellis.of(trial.scores, inventory, settings)) for trial in trials]
    right = np.array([r.digits == t.digits for r, t in zip(readings, trials, strict=True)])
    words_right = [
        said == heard
        for reading, trial in zip(readings, trials, strict=True)
        for said, heard in align(trial.digits, reading.digits)
        if heard is not None
    ]
    if not words_right:
        return settings

    scale = _best_scale(readings, np.array(words_right))
    log_odds = [log_odds_of(reading.margins, scale) for reading in readings]
    words = [word_cues(*pair, scale) for pair in zip(readings, log_odds, strict=True)]
    word_weights = fit_weights(np.concatenate(words), np.array(words_right))
    strings = [
        string_cues(reading, odds, corrected(cues, word_weights))
        for reading, odds, cues in zip(readings, log_odds, words, strict=True)
    ]

    def fit_strings(empty: bool) -> tuple[float, ...]:
        chosen = [i for i, reading in enumerate(readings) if (not reading.digits) == empty]
        if not empty:
            chosen += [i for i in chosen if trials[i].kind == "other"] * (_OTHER_REPEATS - 1)
        return fit_weights(np.array([strings[i] for i in chosen]), right[chosen]) if chosen else ()

    return replace(
        settings,
        confidence_scale=scale,
        word_weights=word_weights,
        string_weights=fit_strings(empty=False),
        empty_weights=fit_strings(empty=True),
    )


def _best_scale(readings: Sequence[SearchResult], right: np.ndarray) -> float:
    """The scale at which the raw estimates alone best predict which words are right."""
    margins = np.concatenate([reading.margins[: len(reading.spans)] for reading in readings])
    leads = -margins.max(axis=1)
    usable = leads[np.isfinite(leads) & (leads > 0)]
    typical = float(np.median(usable)) if len(usable) else 1.0
    targets = softened(right)

    def loss(scale: float) -> float:
        log_odds = squash(log_odds_of(margins, scale))
        return float((np.logaddexp(0, log_odds) - targets * log_odds).sum())

    return float(f"{min(np.geomspace(0.5, 50, 33) / typical, key=loss):.3g}")
