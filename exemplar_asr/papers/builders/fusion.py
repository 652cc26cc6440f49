"""Weights for the modulation-band recognisers, from a genetic algorithm (Ahmadi, section 3.2.2)."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import mix
from exemplar_asr.building.tuning.trials import Trial, mostly_strings
from exemplar_asr.errors import RecipeError
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.papers.builders import loop_tuning as digit_loop
from exemplar_asr.papers.builders.dictionary import SparseSpec
from exemplar_asr.papers.digit_loop.automaton import ANY_STRING
from exemplar_asr.papers.digit_loop.trellis import Trellis
from exemplar_asr.papers.digit_loop.viterbi import best_path
from exemplar_asr.papers.scorers.fusion import FusedScorer
from exemplar_asr.training.data import Progress, TrainingData

_ELITE = 2
_TOURNAMENT = 3
_MUTATED_SHARE = 0.3
# The paper's weights lie within a quarter of zero.
_WEIGHT_SPREAD = 0.1
# Of the insertion penalty, and of the cost of a frame in a word.
_COST_SPREADS = (4.0, 0.15)


def evolve(
    loss: Callable[[np.ndarray], float],
    start: np.ndarray,
    spreads: np.ndarray,
    *,
    population: int,
    generations: int,
    rng: np.random.Generator,
    progress: Progress,
) -> np.ndarray:
    """Minimise `loss` by tournament selection, uniform crossover and Gaussian mutation.

    `start` is in the first generation and the best always survive, so the result is no worse.
    """
    genomes = start + spreads * rng.standard_normal((population, len(start)))
    genomes[0] = start
    losses = np.array([loss(genome) for genome in genomes])
    for _ in progress.track(range(generations), "Evolving band weights", generations):
        ranking = np.argsort(losses, kind="stable")
        genomes, losses = genomes[ranking], losses[ranking]
        shape = (population - _ELITE, len(start))
        mothers, fathers = genomes[rng.integers(population, size=(2, shape[0], _TOURNAMENT)).min(2)]
        children = np.where(rng.random(shape) < 0.5, mothers, fathers)
        children += (rng.random(shape) < _MUTATED_SHARE) * spreads * rng.standard_normal(shape)
        genomes[_ELITE:], losses[_ELITE:] = children, [loss(child) for child in children]
    return np.asarray(genomes[losses.argmin()])


@dataclass(frozen=True)
class FusedSpec(SparseSpec):
    """`[scorer] kind = "fused-sparse"`.

    A genome is the band weights and changes to the decoder's costs. Its loss is the digit errors in
    up to `search_minutes` of dev speech, mixed with noise at `search_snrs_db`.
    """

    population: int = 24
    generations: int = 15
    search_minutes: float = 6.0
    search_snrs_db: tuple[float, ...] = (20.0, 10.0, 5.0, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population <= _ELITE or self.generations < 0:
            raise ValueError(f"population must exceed {_ELITE}; generations cannot be negative")
        if self.search_minutes <= 0 or not self.search_snrs_db:
            raise ValueError("search_minutes must be positive, and search_snrs_db not empty")

    def fit(self, data: TrainingData) -> FusedScorer:
        bands = getattr(data.front_end, "filters", 0)
        if not bands or data.features(data.speech[0].samples).shape[1] % bands:
            raise RecipeError('the scorer "fused-sparse" needs the front end "modulation"')
        if not data.dev:
            raise RecipeError('the scorer "fused-sparse" searches on dev speech: give --dev')
        full = super().fit(data)
        shared = {each.name: getattr(full, each.name) for each in fields(full)}
        scorer = FusedScorer(**shared, weights=np.zeros(bands, np.float32))
        rng = np.random.default_rng(data.seed)
        trials = self._trials(scorer, data, rng)

        # The search starts from Sys1 at its best, or the weights would only make up for bad costs.
        alone = [Trial(scorer.log_scores(s[0]), digits, "digits", None) for s, digits in trials]
        untuned = replace(data.decoder, tune=("insertion_penalty", "step_costs"))
        tuned = digit_loop.tune_on(alone, data.inventory, untuned, data.frame_rate)

        def errors(genome: np.ndarray) -> float:
            penalty, frame_cost = genome[bands:].tolist()
            settings = replace(
                tuned,
                insertion_penalty=max(0.0, tuned.insertion_penalty + penalty),
                step_costs=tuple(cost + frame_cost for cost in tuned.step_costs),
            )
            total = 0
            for streams, digits in trials:
                trellis = Trellis.of(scorer.fuse(streams, genome[:bands]), data.inventory, settings)
                total += count_edits(digits, best_path(trellis, ANY_STRING).digits).total
            return total

        best = evolve(
            errors,
            np.zeros(bands + len(_COST_SPREADS)),
            np.append(np.full(bands, _WEIGHT_SPREAD), _COST_SPREADS),
            population=self.population,
            generations=self.generations,
            rng=rng,
            progress=data.progress,
        )[:bands]
        data.progress.note(f"Band weights: {' '.join(f'{gene:.2f}' for gene in best)}")
        return replace(scorer, weights=best.astype(np.float32))

    def _trials(
        self, scorer: FusedScorer, data: TrainingData, rng: np.random.Generator
    ) -> list[tuple[Floats, str]]:
        """Every recogniser's posteriors for noisy dev speech, and the digits in it."""
        dev = mostly_strings(data.dev, rng)
        plan = [(clip, snr_db) for clip in dev for snr_db in self.search_snrs_db]
        order = rng.permutation(len(plan))
        ends = np.cumsum([len(plan[index][0].samples) for index in order])
        order = order[: 1 + np.searchsorted(ends, self.search_minutes * 60 * SAMPLE_RATE)]
        noises = list((data.dev_noises or data.noises).values())
        trials = []
        for index in data.progress.track(order, "Scoring each band", len(order)):
            clip, snr_db = plan[index]
            noise = noises[rng.integers(len(noises))]
            features = data.features(mix(clip.samples, noise, snr_db, int(rng.integers(2**31))))
            trials.append(
                (scorer.streams(features), data.inventory.digits_of(clip.utterance.words or ()))
            )
        return trials
