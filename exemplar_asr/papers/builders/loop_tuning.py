"""Choose the settings of the search "digit-loop".

The search follows one line through the settings at a time. Scorers differ a thousandfold in
scale, so each line's reach is set from the scores themselves. Dev sets are small, so each curve
is smoothed before its lowest point is taken, and a setting moves only for a clear gain.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from statistics import fmean

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.building.tuning.trials import Kind, Trial
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.papers.builders.loop_calibration import calibrate
from exemplar_asr.papers.digit_loop.automaton import ANY_STRING
from exemplar_asr.papers.digit_loop.trellis import Conditions, Trellis
from exemplar_asr.papers.digit_loop.viterbi import answer

# The shares of speech without digits, and of noise alone, that should give no digits.
_REJECTED_SHARES: dict[Kind, float] = {"other": 0.92, "nothing": 0.95}
_FOR_REJECTION = frozenset({"talk_penalty", "other_bias", "string_penalty"})
# A move must remove this share of the loss, and more than one error.
_CLEAR_GAIN = 0.005
_WORD_SECONDS = 0.35
# The share of a word's cost in frames that its penalty gives back. The valley is narrow, and its
# slope depends on the scorer.
_VALLEY_SLOPES = (0.5, 0.7, 0.9)

Line = list[DecoderSettings]


def tune_on(
    trials: Sequence[Trial], inventory: Inventory, settings: DecoderSettings, frame_rate: float
) -> DecoderSettings:
    """`settings`, with those that its `tune` names fitted to trials that are already scored."""
    judge = _Judge(trials, inventory, settings)
    lines = _Lines(trials, judge.conditions, frame_rate)
    loss = lru_cache(maxsize=None)(judge.loss)

    if "insertion_penalty" in settings.tune:
        # Even if it gains nothing: where no trial is ever wrong, this finds the plateau's middle.
        settings = min(_lowest(lines.any_penalty(settings), loss), settings, key=loss)
    searches: list[tuple[str, Callable[[DecoderSettings, float], Line]]] = [
        ("step_costs", partial(lines.frame_cost, slope)) for slope in _VALLEY_SLOPES
    ]
    searches += [("insertion_penalty", lines.penalty)]
    if any(trial.kind == "other" for trial in trials):
        searches += [("talk_penalty", lines.talk_penalty), ("other_bias", lines.other_bias)]
    searches += [("string_penalty", lines.string_penalty)]
    searches += [("noise_penalty", lines.noise_penalty), ("step_costs", lines.skip_cost)]
    for reach in (1.0, 0.6, 0.4):
        for name, line in searches:
            if name in settings.tune:
                candidate = _lowest(line(settings, reach), loss)
                least = max(_CLEAR_GAIN * loss(settings), 1.5 / judge.digits)
                if loss(candidate) < loss(settings) - least:
                    settings = candidate
    return calibrate(trials, inventory, settings) if "confidence" in settings.tune else settings


class _Judge:
    """Decodes the trials and counts what goes wrong."""

    def __init__(
        self, trials: Sequence[Trial], inventory: Inventory, start: DecoderSettings
    ) -> None:
        self._trials, self._inventory = trials, inventory
        self._edits = lru_cache(maxsize=None)(count_edits)
        self.conditions = [Conditions.of(trial.scores, inventory, start) for trial in trials]
        self.digits = max(1, sum(len(trial.digits) for trial in trials))

    def loss(self, settings: DecoderSettings) -> float:
        errors, rejected = self.rates(settings)
        # A recipe that tunes nothing made for rejection should not pay for it with the rest.
        if _FOR_REJECTION.isdisjoint(settings.tune):
            return errors
        shortfall = sum(
            max(0.0, _REJECTED_SHARES[kind] - share) for kind, share in rejected.items()
        )
        return errors + settings.rejection_weight * shortfall

    def rates(self, settings: DecoderSettings) -> tuple[float, dict[Kind, float]]:
        """The digit error rate, and for each kind of trial without digits the share left empty."""
        errors = 0
        empty: dict[Kind, list[bool]] = defaultdict(list)
        for trial, conditions in zip(self._trials, self.conditions, strict=True):
            trellis = Trellis.of(trial.scores, self._inventory, settings, conditions)
            heard = answer(trellis, ANY_STRING).digits
            if trial.kind == "digits":
                errors += self._edits(trial.digits, heard).total
            else:
                empty[trial.kind].append(not heard)
        return errors / self.digits, {kind: fmean(flags) for kind, flags in empty.items()}


class _Lines:
    """For each setting, candidates around its present value, in order."""

    def __init__(
        self, trials: Sequence[Trial], conditions: list[Conditions], frame_rate: float
    ) -> None:
        # A cost for a frame is measured by how far a frame's best state leads a good one.
        leads = [t.scores.max(axis=1) - np.quantile(t.scores, 0.8, axis=1) for t in trials[:100]]
        self._frame_unit = float(np.concatenate(leads).mean()) or 1.0
        self._word_frames = _WORD_SECONDS * frame_rate
        self._word_unit = self._frame_unit * self._word_frames
        self._noisiness = float(np.mean([each.noisiness for each in conditions]))

    def any_penalty(self, settings: DecoderSettings) -> Line:
        values = self._word_unit * 2.0 ** np.arange(-7, 2)
        return [replace(settings, insertion_penalty=_short(value)) for value in values]

    def penalty(self, settings: DecoderSettings, reach: float) -> Line:
        changes = self._typical_penalty(settings) * (2.0 ** _around(reach, 5) - 1)
        return [_shifted(settings, insertion_penalty=change) for change in changes]

    def noise_penalty(self, settings: DecoderSettings, reach: float) -> Line:
        """Tilt the penalty about its mean."""
        return [
            _shifted(settings, noise_penalty=slope, insertion_penalty=-slope * self._noisiness)
            for slope in self._typical_penalty(settings) * _around(reach, 5)
        ]

    def talk_penalty(self, settings: DecoderSettings, reach: float) -> Line:
        changes = (settings.talk_penalty or 0.5 * self._word_unit) * _around(reach, 7)
        return [_shifted(settings, talk_penalty=change) for change in changes]

    def string_penalty(self, settings: DecoderSettings, reach: float) -> Line:
        """What a lone word pays more, each word pays a little less."""
        changes = 1.5 * self._typical_penalty(settings) * _around(reach, 7)
        changes = np.maximum(changes, -settings.string_penalty)
        refund = 0.15 if "insertion_penalty" in settings.tune else 0
        return [
            _shifted(settings, string_penalty=change, insertion_penalty=-refund * change)
            for change in changes
        ]

    def other_bias(self, settings: DecoderSettings, reach: float) -> Line:
        changes = 0.3 * self._frame_unit * _around(reach, 7)
        return [_shifted(settings, other_bias=change) for change in changes]

    def frame_cost(self, slope: float, settings: DecoderSettings, reach: float) -> Line:
        """Charge for length instead of number, or the reverse: the two lie along a valley."""
        line = []
        for change in 0.3 * self._frame_unit * _around(reach, 7):
            costs = tuple(_short(cost + change) for cost in settings.step_costs)
            refund = change * self._word_frames * slope * ("insertion_penalty" in settings.tune)
            line.append(replace(_shifted(settings, insertion_penalty=-refund), step_costs=costs))
        return line

    def skip_cost(self, settings: DecoderSettings, reach: float) -> Line:
        """Each state skipped costs more, or less; but never less than skipping none."""
        stay, step, *skips = settings.step_costs
        line = []
        for change in self._frame_unit * reach * np.array([-0.2, -0.1, 0, 0.15, 0.4, 1.0]):
            costs = [max(step, cost + change * more) for more, cost in enumerate(skips, start=1)]
            line.append(replace(settings, step_costs=(stay, step, *map(_short, costs))))
        return line

    def _typical_penalty(self, settings: DecoderSettings) -> float:
        penalty = settings.insertion_penalty + settings.noise_penalty * self._noisiness
        return max(penalty, self._frame_unit)


def _around(reach: float, points: int) -> np.ndarray:
    return reach * np.arange(-(points // 2), points // 2 + 1) / (points // 2)


def _lowest(line: Line, loss: Callable[[DecoderSettings], float]) -> DecoderSettings:
    """The candidate with the lowest smoothed loss; of several as good, the middle one."""
    losses = np.pad([loss(settings) for settings in line], 1, mode="edge")
    smoothed = np.convolve(losses, [0.15, 0.7, 0.15], "valid")
    best = np.flatnonzero(smoothed <= smoothed.min() + 1e-9)
    return line[best[len(best) // 2]]


def _shifted(settings: DecoderSettings, **changes: float) -> DecoderSettings:
    """No penalty goes below 0: dev sets of single digits would not show the harm."""
    values = {name: _short(getattr(settings, name) + change) for name, change in changes.items()}
    for name in values.keys() & {"insertion_penalty", "talk_penalty", "string_penalty"}:
        values[name] = max(values[name], 0.0)
    return replace(settings, **values)  # type: ignore[arg-type]


def _short(value: float) -> float:
    return float(f"{value:.3g}")
