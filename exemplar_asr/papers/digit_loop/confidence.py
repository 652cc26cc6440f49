"""From a reading's score margins to probabilities.

Scaled margins give raw odds for each word and for the string. A logistic correction, fitted when
the model is built, then adjusts those odds by a few cues; with no weights it changes nothing.
"""

import math

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.confidence import LISTED_SHARE, Reals, corrected, sigmoid, squash
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.papers.digit_loop.reading import SearchResult

_MOST_LOG_ODDS = 1e4
# Strong cues that lie between 0 and 1 are stretched, lest the ridge hold their weights down.
_STRETCH = 3.0


def log_odds_of(margins: Floats, scale: float) -> Reals:
    """For each row of margins, the raw log-odds that the choice taken is the right one."""
    against = np.logaddexp.reduce(margins * np.float64(scale), axis=1)
    return np.asarray(np.minimum(-against, _MOST_LOG_ODDS))


def all_right(log_odds: Reals) -> float:
    """The log-odds that several independent things all hold."""
    surprise = float(np.logaddexp(0, -log_odds).sum())
    if surprise < 1e-12:
        return -float(np.logaddexp.reduce(-log_odds))
    return -surprise - math.log(-math.expm1(-surprise))


def word_cues(reading: SearchResult, log_odds: Reals, scale: float) -> Reals:
    """(words, cues). The first cue is the raw estimate, to which the weighted cues are added."""
    cues = np.ones((len(reading.spans), 5))
    cues[:, 0] = squash(log_odds[: len(cues)])
    cues[:, 2] = squash(scale * reading.word_gains)
    cues[:, 3] = reading.surroundings.noisiness
    cues[:, 4] = _STRETCH * reading.word_talk
    return cues


def string_cues(reading: SearchResult, log_odds: Reals, word_log_odds: Reals) -> Reals:
    """The cues for a string with digits in it, or else for the empty one."""
    raw = float(squash(all_right(log_odds)))
    noisiness, talk, digit_share, noise_share = reading.surroundings
    if not reading.digits:
        # Noise that hides a digit still lets some of its frames through.
        # Both cues are centred, or the ridge would hold back the constant that they need.
        digits, noise = math.log1p(50 * digit_share) - 1, _STRETCH * (noise_share - 0.7)
        return np.array([raw, 1.0, digits, noise])
    return np.array([all_right(word_log_odds), 1.0, raw, noisiness, _STRETCH * talk])


def assess(
    reading: SearchResult, settings: DecoderSettings, boost: float = 1.0
) -> tuple[float, list[float], list[float]]:
    """The chances that the string, each word and each alternative are right.

    `boost` multiplies the string's odds: a pattern has ruled some of the others out.
    """
    scale = settings.confidence_scale
    log_odds = log_odds_of(reading.margins, scale)
    string, words = _calibrated(reading, log_odds, settings)
    if boost != 1:
        string = boost * string / (boost * string + 1 - string)

    margins = scale * np.array([gap for _, gap in reading.alternatives])
    shares = np.exp(margins - max(-all_right(log_odds), np.logaddexp.reduce(margins)))
    alternatives = np.minimum(string, LISTED_SHARE * (1 - string) * shares)
    return string, [max(string, sigmoid(word)) for word in words.tolist()], alternatives.tolist()


def _calibrated(
    reading: SearchResult, log_odds: Reals, settings: DecoderSettings
) -> tuple[float, Reals]:
    """The string's chance and the words' log-odds."""
    words = corrected(
        word_cues(reading, log_odds, settings.confidence_scale), settings.word_weights
    )
    weights = settings.string_weights if reading.digits else settings.empty_weights
    return sigmoid(float(corrected(string_cues(reading, log_odds, words), weights))), words
