"""The search "wordings": from state scores to digit strings, however they were worded."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.chances import LISTED_SHARE, chance_of, corrected, posterior_cues, tidy
from exemplar_asr.decoding.echo import faint_stretches
from exemplar_asr.decoding.fitting import Choice, Ranked
from exemplar_asr.decoding.frames import Frames, silent_scores
from exemplar_asr.decoding.graph import Graph, log_likelihoods
from exemplar_asr.decoding.pieces import cut_at_pauses, join_transcripts
from exemplar_asr.decoding.prefixes import STOP, PrefixSearch
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.decoding.viterbi import BestPath, best_path
from exemplar_asr.patterns.pattern import Pattern
from exemplar_asr.transcript import ALTERNATIVES, Alternative, Transcript, Word
from exemplar_asr.vocabulary.inventory import Inventory
from exemplar_asr.vocabulary.readings import timed_digits

# With a pattern, so many prefixes of each length may be followed.
_BREADTH = 200
# Up to the first of these are searched as one; more are cut in a pause between the other two.
_PIECE_SECONDS = (45.0, 15.0, 40.0)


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

    def search(self, frames: Frames) -> "WordingSearch":
        """Phrases far fainter than the caller's are passed over."""
        logs = self.logs(frames.scores)
        path = best_path(self.graph, logs)
        margin = self.settings.echo_margin_db
        if margin and (
            faint := faint_stretches(path.words, frames.levels, margin, self.frame_rate)
        ):
            for stretch in faint:
                logs[stretch] = self.logs(silent_scores(1, self.inventory))
            path = best_path(self.graph, logs)
        return WordingSearch(self, logs, path)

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
    """A stretch of audio with its Viterbi path. Summing over paths then ranks the digit strings."""

    decoder: WordingDecoder
    logs: Floats
    path: BestPath

    @cached_property
    def prefixes(self) -> PrefixSearch:
        return PrefixSearch(self.decoder.graph, self.logs)

    @cached_property
    def _likeliest(self) -> Ranked:
        found = list(islice(self.prefixes.strings(), 1 + ALTERNATIVES))
        return found or [(self.path.digits, 0.0)]

    @cached_property
    def best(self) -> tuple[str, float]:
        return next(self.prefixes.strings(), (self.path.digits, 0.0))

    def strings(self, count: int, pattern: Pattern, least: float) -> Ranked:
        return list(islice(self.prefixes.strings(pattern, max(least, 1e-200), _BREADTH), count))

    def has_digits(self) -> float:
        """The posterior of any digits at all."""
        return sum(self.prefixes.chances("")[:STOP])

    def transcript(self, choice: Choice | None = None) -> Transcript:
        settings = self.decoder.settings
        if choice is None:
            (digits, posterior), *others = self._likeliest
            doubt, weights = 1 - posterior, settings.string_weights
        else:
            digits, posterior, others, doubt, pattern = choice
            own = settings.pattern_weights if pattern.candidates is None else settings.list_weights
            weights = own or settings.string_weights
        cues = posterior_cues(posterior / max(posterior + doubt, 1e-300), len(digits))
        confidence = chance_of(
            float(corrected(cues, weights if digits else settings.empty_weights))
        )
        share = LISTED_SHARE * (1 - confidence) / max(doubt, sum(p for _, p in others), 1e-300)
        alternatives = [Alternative(d, tidy(min(confidence, share * p))) for d, p in others]

        path, rate = self._wording(digits), self.decoder.frame_rate
        odds = corrected(
            posterior_cues(self.digit_posteriors(digits), len(digits)), settings.word_weights
        )
        words = [
            Word(
                word,
                round(start / rate, 3),
                round(end / rate, 3),
                tidy(max(confidence, chance_of(own))),
            )
            for (word, start, end), own in zip(
                timed_digits(path.segments, self.decoder.inventory), odds.tolist(), strict=True
            )
        ]
        entries = self.decoder.inventory.entries
        return Transcript(
            digits,
            " ".join(word.word for word in words),
            tidy(confidence),
            round(len(self.logs) / rate, 3),
            tuple(words),
            tuple(alternatives),
            said=" ".join(entries[s.arc.word].word for s in path.words) if digits else "",
            heard=self.best[0],
        )

    def digit_posteriors(self, digits: str) -> list[float]:
        """Of each digit, given those before it."""
        rows = [self.prefixes.chances(digits[:place]) for place in range(len(digits))]
        return [row[int(d)] / max(sum(row), 1e-300) for row, d in zip(rows, digits, strict=True)]

    def _wording(self, digits: str) -> BestPath:
        """The best path among those that stand for `digits`."""
        if digits == self.path.digits:
            return self.path
        free = self.decoder.graph
        graph = Graph.of(free.grammar.meaning(digits), self.decoder.inventory, free.layout.steps)
        return best_path(graph, self.logs)
