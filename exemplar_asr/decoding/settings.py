"""What a recipe's `[decoder]` table sets and a model's header keeps."""

import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Literal

import numpy as np

from exemplar_asr.answers.vocabulary.grammar import Costs, number_grammar
from exemplar_asr.answers.vocabulary.inventory import WORD_STATES, Inventory
from exemplar_asr.decoding.graph import STEPS, Graph
from exemplar_asr.errors import UsageError

TUNABLE = (
    "insertion_penalty",
    "noise_penalty",
    "talk_penalty",
    "string_penalty",
    "sentence_penalty",
    "faint_penalty",
    "step_costs",
    "other_bias",
    "confidence",
)
_NOT_NEGATIVE = (
    "string_penalty",
    "echo_margin_db",
    "faint_penalty",
    "faint_db",
    "sentence_penalty",
    "pattern_margin",
    "list_margin",
    "doubt_weight",
    "most_doubt",
)
CUE_COUNTS = {
    "digit-loop": {"word_weights": 5, "string_weights": 5, "empty_weights": 4},
    "wordings": {"word_weights": 4}
    | {f"{kind}_weights": 6 for kind in ("string", "empty", "pattern", "list")},
}
# A model of the search "wordings" may have weights for only so many of the first cues.
_FEWEST_CUES = 3


@dataclass(frozen=True)
class DecoderSettings:
    """Costs are in the units of the scores. docs/decoding.md describes every field."""

    search: Literal["digit-loop", "wordings"] = "digit-loop"
    insertion_penalty: float = 10.0
    # Added to the insertion penalty in proportion to how noisy the recording is, and to how much
    # of the speech within `talk_frames` of the word's start is not digits.
    noise_penalty: float = 0.0
    talk_penalty: float = 0.0
    talk_frames: int = 50
    # Other speech counts as talk only if it beats quiet and noise by this: voices in the
    # background do not, and so do not silence the caller.
    talk_margin: float = 0.0
    # Paid once by any string but the empty one: it bars a stray digit, and spares long strings.
    string_penalty: float = 0.0
    # The cost of advancing 0, 1, 2... states in a frame. Its length bounds the step.
    step_costs: tuple[float, ...] = (0.0, 0.0, 1.0)
    # Added to the score of the last silence state, which stands for other speech.
    other_bias: float = 0.0
    # How much commoner a pause or talk is than any one state of a word. Posteriors are divided by
    # it, so that a frame which could be anything counts against no word.
    background_prior: float = 0.0
    # A phrase so far below the caller's level is an echo or a bystander. 0 keeps every phrase.
    echo_margin_db: float = 0.0
    # Each frame of a word costs this for each decibel that it is over `faint_db` below the caller.
    faint_penalty: float = 0.0
    faint_db: float = 6.0
    # Added to the string penalty where the talk is as long as a sentence. With the search
    # "wordings", so is `noise_penalty` where there are seconds of noise.
    sentence_penalty: float = 0.0

    # Nats for each unit of score, and the weights of the cues in confidence.py (none: all 0).
    confidence_scale: float = 0.2
    word_weights: tuple[float, ...] = ()
    string_weights: tuple[float, ...] = ()
    empty_weights: tuple[float, ...] = ()

    # A string that fits a pattern, or is listed, may be so many nats less likely than the best one.
    # The margin grows by `doubt_weight` of itself for each nat by which the best is short of
    # certain, up to `most_doubt` nats. With either, these weights replace `string_weights`.
    pattern_margin: float = 3.0
    list_margin: float = 6.0
    doubt_weight: float = 1.0
    most_doubt: float = 2.0
    pattern_weights: tuple[float, ...] = ()
    list_weights: tuple[float, ...] = ()

    # What a build searches, and on how much audio.
    tune: tuple[str, ...] = TUNABLE
    tuning_snrs_db: tuple[float, ...] = (20.0, 15.0, 10.0, 5.0, 0.0, -5.0)
    tuning_minutes: float = 20.0
    # The points of digit accuracy that one more point of rejection is worth.
    rejection_weight: float = 0.1

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(field.default, tuple):
                # JSON and TOML give lists.
                value = tuple(value)
                object.__setattr__(self, field.name, value)
            numbers = value if isinstance(value, tuple) else (value,)
            if field.name not in ("tune", "search") and not all(map(math.isfinite, numbers)):
                raise UsageError(f"{field.name}: {value} is not finite; give real numbers")
        if self.search not in ("digit-loop", "wordings"):
            raise UsageError(f"search: {self.search!r} is unknown; use digit-loop or wordings")
        most = STEPS if self.search == "wordings" else WORD_STATES
        if not 2 <= len(self.step_costs) <= most:
            raise UsageError(f"step_costs: give 2 to {most} costs, for steps of 0, 1, 2... states")
        for name in ("talk_frames", "confidence_scale", "tuning_minutes"):
            if getattr(self, name) <= 0:
                raise UsageError(f"{name}: {getattr(self, name)} is too small; use more than 0")
        for name in _NOT_NEGATIVE:
            if getattr(self, name) < 0:
                raise UsageError(f"{name}: {getattr(self, name)} is negative; use 0 or more")
        for name, count in CUE_COUNTS[self.search].items():
            fewest = _FEWEST_CUES if self.search == "wordings" else count
            if len(getattr(self, name)) not in (0, *range(fewest, count + 1)):
                raise UsageError(f"{name}: there are {count} cues; give as many weights, or none")
        for name in self.tune:
            if name not in TUNABLE:
                raise UsageError(f"tune: {name!r} is unknown; use any of {', '.join(TUNABLE)}")

    def graph(self, inventory: Inventory, frame_rate: float, digits_only: bool = False) -> Graph:
        """The graph of the search "wordings", which the training loss uses too."""
        penalties = (self.insertion_penalty, self.string_penalty, self.talk_penalty)
        scale = self.confidence_scale
        return _graph(inventory, penalties, self.step_costs, scale, frame_rate, digits_only)


@lru_cache(maxsize=16)
def _graph(
    inventory: Inventory,
    penalties: tuple[float, ...],
    step_costs: tuple[float, ...],
    scale: float,
    frame_rate: float,
    digits_only: bool,
) -> Graph:
    costs = Costs(*(scale * penalty for penalty in penalties))
    grammar = number_grammar(inventory, costs, frame_rate, digits_only, scale)
    return Graph.of(grammar, inventory, np.exp(-scale * np.array(step_costs)))
