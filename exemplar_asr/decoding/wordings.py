"""The search "wordings": from state scores to digit strings, however they were worded."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from exemplar_asr.arrays import Floats
from exemplar_asr.decoding.chances import LISTED_SHARE, chance_of, corrected, posterior_cues, tidy
from exemplar_asr.decoding.echo import faint_stretches
from exemplar_asr.decoding.frames import Frames, silent_scores
from exemplar_asr.decoding.graph import Graph, log_likelihoods
from exemplar_asr.decoding.patterns import Pattern
from exemplar_asr.decoding.prefixes import PrefixSearch
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.decoding.viterbi import BestPath, best_path
from exemplar_asr.transcript import ALTERNATIVES, Alternative, Transcript, Word
from exemplar_asr.vocabulary.inventory import Inventory
from exemplar_asr.vocabulary.readings import timed_digits

# The weight left on strings that do not fit the pattern, which keeps a forced fit doubtful.
_MISFIT = 0.1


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
        return log_likelihoods(scores, self.inventory, scale, bias)

    def search(self, frames: Frames) -> "Search":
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
        return Search(self, logs, path)


@dataclass(frozen=True)
class Search:
    """A stretch of audio with its Viterbi path. Summing over paths then ranks the digit strings."""

    decoder: WordingDecoder
    logs: Floats
    path: BestPath

    @cached_property
    def prefixes(self) -> PrefixSearch:
        return PrefixSearch(self.decoder.graph, self.logs)

    def strings(self, count: int, pattern: Pattern | None = None) -> list[tuple[str, float]]:
        """The likeliest digit strings that fit, with their posteriors."""
        found = list(islice(self.prefixes.strings(pattern), count))
        return found if found or pattern else [(self.path.digits, 0.0)]

    def transcript(self, pattern: Pattern | None = None) -> Transcript:
        """The digits fit `pattern`, or there are none."""
        settings = self.decoder.settings
        strings = self.strings(1 + ALTERNATIVES, pattern)
        total = 1.0
        if pattern is not None:
            nothing = self.prefixes.chances("")[-1]
            if not strings or strings[0][1] < nothing:
                strings.insert(0, ("", nothing))
            else:
                fitting = sum(posterior for _, posterior in strings)
                total = fitting + _MISFIT * (1 - fitting)
        (digits, posterior), *others = strings[: 1 + ALTERNATIVES]
        weights = settings.string_weights if digits else settings.empty_weights
        cues = posterior_cues(posterior / total, len(digits))
        confidence = chance_of(float(corrected(cues, weights)))
        rest = max(total - posterior, sum(each for _, each in others), 1e-300)
        share = LISTED_SHARE * (1 - confidence) / rest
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
