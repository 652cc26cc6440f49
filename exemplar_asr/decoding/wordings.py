"""The search "wordings": from state scores to digit strings, however they were worded."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.answers.vocabulary.readings import timed_digits
from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.confidence import (
    LISTED_SHARE,
    Reals,
    clarity_cues,
    corrected,
    posterior_cues,
    round_down,
    sigmoid,
)
from exemplar_asr.decoding.constraints import Choice, Ranked
from exemplar_asr.decoding.echo import Voices
from exemplar_asr.decoding.frames import Frames, silent_scores
from exemplar_asr.decoding.graph import Graph, log_likelihoods
from exemplar_asr.decoding.pieces import cut_at_pauses, join_transcripts
from exemplar_asr.decoding.prefixes import STOP, PrefixSearch
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.decoding.viterbi import BestPath, TimedArc, best_path
from exemplar_asr.transcript import ALTERNATIVES, Alternative, Transcript, Word

# With a pattern, so many prefixes of each length may be followed.
_BREADTH = 200
# Up to the first of these are searched as one; more are cut in a pause between the other two.
_PIECE_SECONDS = (45.0, 15.0, 40.0)
# The penalties for talk, and for noise, come in between so many seconds of it.
_SENTENCE_SECONDS = (0.6, 1.6)
_NOISE_SECONDS = (1.0, 4.0)


def word_share(scores: Floats, word: TimedArc, inventory: Inventory) -> float:
    """The mean posterior of a word's own states, over its frames."""
    own = scores[word.start : word.end, list(inventory.chains[word.arc.word])]
    return float(np.exp(own).sum(axis=1).mean())


@dataclass(frozen=True)
class WordingDecoder:
    inventory: Inventory
    settings: DecoderSettings
    frame_rate: float
    digits_only: bool = False

    @cached_property
    def graph(self) -> Graph:
        return self.settings.graph(self.inventory, self.frame_rate, self.digits_only)

    def logs(self, scores: Floats) -> Floats:
        scale, bias = self.settings.confidence_scale, self.settings.other_bias
        return log_likelihoods(scores, self.inventory, scale, bias, self.settings.background_prior)

    def search(
        self, frames: Frames, graph: Graph | None = None, known: BestPath | None = None
    ) -> "WordingSearch":
        """Words cost more where the caller is not heard. `known` is `self.graph`'s best path."""
        graph, settings = graph or self.graph_for(frames.scores), self.settings
        logs = self.logs(frames.scores)
        path = known if known is not None and graph is self.graph else best_path(graph, logs)
        snr_db = math.nan
        if settings.echo_margin_db and path.words:
            voices = Voices(path.words, frames.levels, settings.echo_margin_db, self.frame_rate)
            snr_db, costs = voices.snr_db, voices.faintness(settings.faint_db)
            costs *= np.float32(settings.faint_penalty * settings.confidence_scale)
            logs[:, : self.inventory.size] -= costs[:, None]
            for stretch in voices.echoes():
                logs[stretch] = self.logs(silent_scores(1, self.inventory))
        return WordingSearch(self, graph, logs, path, snr_db)

    def graph_for(self, scores: Floats, in_talk: bool = True) -> Graph:
        """The graph with a higher cost of starting a number in a sentence or in seconds of noise.

        There, a word that sounds like a number seldom is one.
        """
        settings, shares = self.settings, np.exp(scores[:, self.inventory.background])
        _, noise, talk = shares.sum(axis=0) / self.frame_rate
        penalty = np.interp(talk, _SENTENCE_SECONDS, (0, in_talk * settings.sentence_penalty))
        penalty += np.interp(noise, _NOISE_SECONDS, (0, settings.noise_penalty))
        return self.graph.with_entry_cost(float(settings.confidence_scale * penalty))

    def wording(self, digits: str, logs: Floats) -> BestPath:
        """The best path among those that stand for `digits`."""
        constrained = self.graph.grammar.constrain_to_digits(digits)
        return best_path(Graph.of(constrained, self.inventory, self.graph.layout.steps), logs)

    def pieces(self, frames: Iterable[Frames]) -> Iterator[Frames]:
        def find_words(piece: Frames) -> list[tuple[int, int]]:
            return [word[1:] for word in best_path(self.graph, self.logs(piece.scores)).words]

        limits = (round(seconds * self.frame_rate) for seconds in _PIECE_SECONDS)
        return cut_at_pauses(frames, find_words, *limits)

    def transcribe(self, frames: Iterable[Frames]) -> Transcript:
        """With no pattern, a piece at a time."""
        return join_transcripts([self.search(piece).transcript() for piece in self.pieces(frames)])


@dataclass(frozen=True)
class WordingSearch:
    """A stretch of audio. Summing over paths ranks its digit strings.

    `path` is Viterbi's, from before levels were taken into account. It gives the words' times.
    """

    decoder: WordingDecoder
    graph: Graph
    logs: Floats
    path: BestPath
    snr_db: float
    _wordings: dict[str, BestPath] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def prefixes(self) -> PrefixSearch:
        return PrefixSearch(self.graph, self.logs)

    @cached_property
    def _likeliest(self) -> Ranked:
        found = list(islice(self.prefixes.strings(), 1 + ALTERNATIVES))
        return found or [(self.path.digits, 0.0)]

    @cached_property
    def best(self) -> tuple[str, float]:
        return next(self.prefixes.strings(), (self.path.digits, 0.0))

    def strings(self, count: int, pattern: Pattern, least: float) -> Ranked:
        return list(islice(self.prefixes.strings(pattern, max(least, 1e-200), _BREADTH), count))

    def readings(self, pattern: Pattern) -> Ranked:
        return [each for each in self._readings if pattern.fits(each[0])]

    @cached_property
    def _readings(self) -> Ranked:
        words = (each.arc.word for each in self.wording(self.best[0]).words)
        readings = (each.digits for each in self.graph.grammar.readings(words))
        others = (digits for digits in readings if digits != self.best[0])
        return [(digits, self.prefixes.continuations(digits)[STOP]) for digits in others]

    def cues(self, choice: Choice | None = None) -> tuple[Reals, float]:
        """For the chance that an answer's words were heard aright; and the share of that for its
        own reading of them. The grammar's doubt, unlike the network's, needs no correction."""
        if choice is None:
            (digits, own), again = self.best, sum(each for _, each in self._readings)
            doubt = 1 - own - again
        else:
            digits, own, doubt, again = choice.digits, choice.posterior, choice.doubt, 0.0
        heard = max(own + again, 1e-300)
        cues = posterior_cues(heard / (heard + max(doubt, 0)), len(digits), self.snr_db)
        return np.concatenate([cues, self._clarity(digits)]), own / heard

    def _clarity(self, digits: str) -> Reals:
        inventory, words = self.decoder.inventory, self.wording(digits).words
        scores = self.logs[:, : inventory.size] / np.float32(self.decoder.settings.confidence_scale)
        scores[:, inventory.background] = -np.inf
        shares = [word_share(scores, word, inventory) for word in words]
        own = np.dot(shares, [word.end - word.start for word in words])
        return clarity_cues(shares, float(np.exp(scores).sum() - own))

    def has_digits(self) -> float:
        """The posterior of any digits at all."""
        return sum(self.prefixes.continuations("")[:STOP])

    def transcript(self, choice: Choice | None = None) -> Transcript:
        settings = self.decoder.settings
        if choice is None:
            (digits, posterior), *others = self._likeliest
            doubt, weights = 1 - posterior, settings.string_weights
        else:
            digits, posterior, others, doubt, pattern = choice
            own = settings.pattern_weights if pattern.candidates is None else settings.list_weights
            weights = own or settings.string_weights
        cues, own_share = self.cues(choice)
        confidence = own_share * sigmoid(
            float(corrected(cues, weights if digits else settings.empty_weights))
        )
        share = LISTED_SHARE * (1 - confidence) / max(doubt, sum(p for _, p in others), 1e-300)
        alternatives = [Alternative(d, round_down(min(confidence, share * p))) for d, p in others]

        path, rate = self.wording(digits), self.decoder.frame_rate
        odds = corrected(self.digit_cues(digits), settings.word_weights)
        words = [
            Word(
                word,
                round(start / rate, 3),
                round(end / rate, 3),
                round_down(max(confidence, sigmoid(own))),
            )
            for (word, start, end), own in zip(
                timed_digits(path.segments, self.decoder.inventory), odds.tolist(), strict=True
            )
        ]
        entries = self.decoder.inventory.entries
        return Transcript(
            digits,
            " ".join(word.word for word in words),
            round_down(confidence),
            round(len(self.logs) / rate, 3),
            tuple(words),
            tuple(alternatives),
            said=" ".join(entries[s.arc.word].word for s in path.words) if digits else "",
            heard=self.best[0],
        )

    def digit_cues(self, digits: str) -> Reals:
        """Of each digit, given those before it."""
        rows = [self.prefixes.continuations(digits[:place]) for place in range(len(digits))]
        own = [row[int(d)] / max(sum(row), 1e-300) for row, d in zip(rows, digits, strict=True)]
        return posterior_cues(own, len(digits), self.snr_db)

    def wording(self, digits: str) -> BestPath:
        if digits not in self._wordings:
            is_own = digits == self.path.digits
            self._wordings[digits] = (
                self.path if is_own else self.decoder.wording(digits, self.logs)
            )
        return self._wordings[digits]
