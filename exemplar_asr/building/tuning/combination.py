"""Fit the two passes' weights, and the calibration of their confidence, to dev answers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.question import Question
from exemplar_asr.arrays import Floats
from exemplar_asr.batch.row_kinds import options_of_row
from exemplar_asr.building.tuning.logistic import fit_weights
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.decoding.constraints import Choice, choose
from exemplar_asr.model import Model
from exemplar_asr.options import Options
from exemplar_asr.pipeline.scoring import score_samples
from exemplar_asr.pipeline.two_passes import two_pass_decoder
from exemplar_asr.second_pass.combination import Combination
from exemplar_asr.second_pass.ranking import rank
from exemplar_asr.second_pass.rescoring import Hypothesis
from exemplar_asr.second_pass.results import CombinedSearch

_WEIGHTS = ("decoder_weight", "ctc_weight", "first_weight")
# Dev speech is more like the training speech than callers are, and flatters the first pass. So the
# weights' logarithms are pulled towards the start's, by this many nats for each squared unit.
_RIDGE = 10.0
# The least posterior that a right answer is given, since some references are wrong.
_FLOOR = 1e-3
_DEFAULTS = Combination()


@dataclass(frozen=True)
class Trial:
    """Each segment's finalists, and the right value."""

    segments: Sequence[Sequence[Hypothesis]]
    question: Question
    value: str

    def search(self, combination: Combination) -> CombinedSearch:
        answers = rank(self.segments, self.question, combination)
        return CombinedSearch(answers, self.question, combination, 0.0)


def hear_trials(model: Model, recordings: Iterable[tuple[Utterance, Floats]]) -> Iterator[Trial]:
    """A line's `kind` and `value` are the question and its answer; without them, its digits are."""
    for utterance, samples in recordings:
        decoder = two_pass_decoder(model, _options_of(utterance))
        heard = decoder.without_echoes(decoder.hear(score_samples(model, samples, True)))
        decoder.search_among(heard, 0.0)  # The guided search adds its finalists.
        digits = model.inventory.digits_of(utterance.words or ())
        value = str(utterance.fields.get("value", digits))
        yield Trial([each.hypotheses for each in heard], decoder.question, value)


def _options_of(utterance: Utterance) -> Options:
    """A line with a `kind`, no `value` and empty text is asked for that kind, and has no answer."""
    fields = utterance.fields if utterance.said else {"value": "", **utterance.fields}
    return options_of_row(Options(), replace(utterance, fields=fields))


def fit_combination(trials: Sequence[Trial], start: Combination = _DEFAULTS) -> Combination:
    """Near `start`, which also gives whatever the trials say nothing of."""
    combination = _fit_pass_weights(trials, start)
    examples = defaultdict(list)
    for trial in (each for each in trials if each.segments):
        search = trial.search(combination)
        pattern = trial.question.pattern
        choices: list[Choice | None] = [] if pattern else [None]
        if search.answers[0].parse.role == "answer" and trial.value:
            if pattern is None and trial.question.kind.name == "digits":
                pattern = Pattern.parse(len(trial.value))
            if pattern and (fit := choose(search, pattern, combination)):
                choices.append(fit)
        for choice in choices:
            cues, own_share = search.cues(choice)
            value = search.best[0] if choice is None else choice.digits
            # Where the words have two likely readings, a wrong value is no fault of hearing.
            if own_share > 0.9:
                examples[search.weights_name(choice)].append((cues, value == trial.value))
    fitted = {
        name: fit_weights(np.array(cues), np.array(rights), getattr(start, name))
        for name, own in examples.items()
        for cues, rights in [zip(*own, strict=True)]
    }
    return replace(combination, **fitted)  # type: ignore[arg-type]


def _fit_pass_weights(trials: Sequence[Trial], start: Combination) -> Combination:
    """By the likelihood of the right value, among the finalists that have it."""
    contests = []
    for trial in (each for each in trials if len(each.segments) == 1):
        (finalists,) = trial.segments
        readings = (trial.question.read(each.words) for each in finalists)
        rights = np.array([(own[0].value if own else "") == trial.value for own in readings])
        if trial.question.kind.name == "digits" and rights.any() and not rights.all():
            contests.append(([each.scores for each in finalists], rights))
    prior = np.log([max(getattr(start, name), _FLOOR) for name in _WEIGHTS])

    def weighted(weights: np.ndarray) -> Combination:
        return replace(start, **dict(zip(_WEIGHTS, weights.tolist(), strict=True)))

    def loss(logs: np.ndarray) -> float:
        combination = weighted(np.exp(logs))
        shares = (np.exp(combination.log_posteriors(own))[right].sum() for own, right in contests)
        misfit = -sum(np.log(share + _FLOOR) for share in shares)
        return float(misfit + _RIDGE * np.sum((logs - prior) ** 2))

    best = minimize(loss, prior, method="L-BFGS-B", options={"maxiter": 20, "eps": 1e-4}).x
    return weighted(np.exp(best).round(3))
