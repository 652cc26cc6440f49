"""One segment's finalists: those that either pass proposes, each with a score from both."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.asides import FILLERS, tries_of, without_asides
from exemplar_asr.answers.disfluencies import fluent
from exemplar_asr.answers.numerals import (
    ENGLISH,
    NUMBER_WORDS,
    PLURALS,
    has_further_words,
    read_digits,
)
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.question import Question
from exemplar_asr.answers.spoken import Spoken, Words
from exemplar_asr.answers.vocabulary.readings import timed_digits
from exemplar_asr.decoding.frames import Frames
from exemplar_asr.decoding.prefixes import STOP
from exemplar_asr.decoding.wordings import WordingDecoder, WordingSearch
from exemplar_asr.second_pass import ctc
from exemplar_asr.second_pass.combination import Scores, miscount, safe_log
from exemplar_asr.second_pass.features import ENCODER_RATE
from exemplar_asr.second_pass.search import Constraint, Sentence, beam_search, keeping_to
from exemplar_asr.second_pass.segments import Segment, speech_posteriors
from exemplar_asr.second_pass.weights import SecondPass

# The free search's beam, and its margin in nats. The guided search is run far less often.
_BEAM, _MARGIN = 4, 6.0
_GUIDED_BEAM = 8
# The first pass proposes so many strings, and beyond the second only those that are so likely.
_FIRST_PASS_STRINGS, _LEAST_POSTERIOR = 4, 1e-3
# A word begins a little before its first letter's frame, and goes on after its last letter's.
_ONSET_SECONDS, _CODA_SECONDS = 0.04, 0.2
_NOT_DIGIT_WORDS = NUMBER_WORDS - {*ENGLISH.words}


@dataclass(frozen=True)
class Hypothesis:
    """Times count from the start of the frames that the segment is a part of.

    `word_logs` has the decoder's log-probability of each word, given those before it.
    """

    words: Words
    scores: Scores
    word_logs: tuple[float, ...] = ()


class Rescoring:
    """`hypotheses` grows as more are proposed. The first pass has a vote only on digits."""

    def __init__(
        self,
        second_pass: SecondPass,
        decoder: WordingDecoder,
        frames: Frames,
        segment: Segment,
        question: Question,
    ) -> None:
        assert frames.samples is not None
        self.segment, self._decoder, self._question = segment, decoder, question
        self._frames, self._rate = frames[segment.whole], decoder.frame_rate
        self._encoded = second_pass.runtime.encode(frames.samples[segment.rows].ravel())
        self._is_for_digits = question.kind.name == "digits"
        self.hypotheses: dict[Sentence, Hypothesis] = {}

        strings = self._first_pass_strings() if self._is_for_digits else []
        # The decoder takes a whole guess in about the time of two steps.
        guess = [each.word for each in self._wording(strings[0])] if strings else []
        if len(guess) == len(ctc.greedy(self._encoded.letters)):
            self._encoded.evaluate(self._encodable([tuple(guess)]).values())
        found = beam_search(self._encoded, _BEAM, _MARGIN, self._digit_words_only())
        self._add([*found, ()] if len(found) < 2 or not strings else found)
        self._propose(strings)

    @cached_property
    def first_pass(self) -> WordingSearch:
        """Without the penalty for numbers in a sentence: the second pass can judge those."""
        decoder = self._decoder
        return decoder.search(self._frames, decoder.graph_for(self._frames.scores, in_talk=False))

    def search_for_a_fit(self, margin: float, is_whole: bool) -> None:
        """Add what fits the question, down to so many nats below the best sentence.

        Only a segment that `is_whole`, with all of the answer in it, can be held to a pattern.
        """
        question, best = self._question, max(h.scores.decoder for h in self.hypotheses.values())
        heard = {word for sentence in self.hypotheses for word in sentence}
        words = {word for word in question.words | heard | FILLERS if word != "-"}
        words -= _NOT_DIGIT_WORDS if self._decoder.digits_only else set()

        def may_begin(sentence: Sentence) -> bool:
            return not is_whole or question.may_begin(tries_of(tuple(map(Spoken, sentence)))[0][-1])

        constraint = keeping_to(words, self._encoded.tokens, may_begin)
        self._add(beam_search(self._encoded, _GUIDED_BEAM, margin, constraint, best))
        if self._is_for_digits and is_whole and question.pattern is not None:
            self._propose(self._first_pass_strings(question.pattern))

    def first_pass_digits(self, digits: str) -> Words:
        """The timed digits of the first pass's best path, if those are the ones."""
        path, origin = self.first_pass.path, self.segment.whole.start
        timed = (
            timed_digits(path.segments, self._decoder.inventory) if path.digits == digits else ()
        )
        return tuple(
            Spoken(w, (origin + a) / self._rate, (origin + b) / self._rate) for w, a, b in timed
        )

    def _digit_words_only(self) -> Constraint | None:
        """For `vocabulary=digits`."""
        if not self._decoder.digits_only:
            return None
        tokens = self._encoded.tokens
        return lambda text, token: _NOT_DIGIT_WORDS.isdisjoint(tokens.decode((*text, token)))

    def _first_pass_strings(self, pattern: Pattern | None = None) -> list[str]:
        search = self.first_pass
        if pattern is not None:
            return [digits for digits, _ in search.strings(_FIRST_PASS_STRINGS, pattern, 1e-9)]
        ranked = islice(search.prefixes.strings(), _FIRST_PASS_STRINGS)
        return [d for place, (d, p) in enumerate(ranked) if place < 2 or p > _LEAST_POSTERIOR]

    def _wording(self, digits: str) -> Words:
        """The first pass's words for a string."""
        entries, origin = self._decoder.inventory.entries, self.segment.whole.start
        return tuple(
            Spoken(entries[arc.word].word, *((origin + at) / self._rate for at in (start, end)))
            for arc, start, end in self.first_pass.wording(digits).words
        )

    def _propose(self, strings: Iterable[str]) -> None:
        """The first pass knows no words of talk, so its numbers are set among the second's."""
        best = max(self.hypotheses.values(), key=lambda each: each.scores.decoder).words
        known = {read_digits(self._fluent(h.words))[0].value for h in self.hypotheses.values()}
        sentences = []
        for words in (self._wording(digits) for digits in strings if digits not in known):
            talk = [
                each
                for each in best
                if each.word not in ENGLISH.index
                and not any(w.start <= (each.start + each.end) / 2 < w.end for w in words)
            ]
            merged = sorted((*words, *talk), key=lambda each: each.start + each.end)
            sentences.append(tuple(each.word for each in merged))
        self._add(sentences)

    def _encodable(self, sentences: Iterable[Sentence]) -> dict[Sentence, tuple[int, ...]]:
        texts = {each: tuple(self._encoded.tokens.encode(each)) for each in sentences}
        return {
            each: text for each, text in texts.items() if len(text) <= self._encoded.most_tokens
        }

    def _add(self, sentences: Sequence[Sentence]) -> None:
        texts = self._encodable(each for each in sentences if each not in self.hypotheses)
        texts = texts or ({} if self.hypotheses else {(): ()})
        if not texts:
            return
        scores = self._encoded.score(list(texts.values()))
        tokens = self._encoded.tokens
        alignments = ctc.align(self._encoded.letters, list(texts))
        for sentence, logs, aligned in zip(texts, scores, alignments, strict=True):
            words = self._timed(sentence, aligned.spans)
            first = self._first_pass_score(words) if self._is_for_digits else None
            ends = accumulate(len(tokens.encode([word])) for word in sentence)
            word_logs = tuple(sum(logs[start:end]) for start, end in pairwise((0, *ends)))
            scored = Scores(sum(logs), aligned.score, first, self._miscount(words))
            self.hypotheses[sentence] = Hypothesis(words, scored, word_logs)

    def _first_pass_score(self, words: Words) -> float | None:
        """Of all the digit strings that the words may stand for, with and without their asides.

        To the first pass "three fours" sounds like "three four". Unjudged, a plural would be the
        decoder's way round its vote, and would turn one misheard word into a run of digits.
        """
        words = tuple(w._replace(word=PLURALS.get(w.word, w.word)) for w in self._fluent(words))
        phrase_words = self._question.phrase_words
        if has_further_words(words) or any(each.word in phrase_words for each in words):
            return None
        versions = {words, without_asides(words)}
        strings = {parse.value for each in versions for parse in read_digits(each)}
        prefixes = self.first_pass.prefixes
        return safe_log(sum(prefixes.continuations(digits)[STOP] for digits in strings))

    def _fluent(self, words: Words) -> Words:
        """As the question reads them, so that the vote is on the digits that would be given."""
        return fluent(words, self._question.kind.words)

    def _miscount(self, words: Words) -> float:
        """The decoder loses count where digits repeat, which a search over frames cannot do."""
        if not self._is_for_digits or has_further_words(words):
            return 0.0
        digits, posterior = self.first_pass.best
        values = [parse.value for parse in read_digits(self._fluent(words))]
        return posterior * miscount(values, digits)

    @cached_property
    def _pause_seconds(self) -> np.ndarray:
        """How long nobody has spoken, by each frame of the segment."""
        pauses = 1 - speech_posteriors(self._frames.scores, self._decoder.inventory)
        return np.r_[0, np.cumsum(pauses)] / self._rate

    def _timed(self, sentence: Sentence, spans: Sequence[tuple[int, int]]) -> Words:
        """A word lasts until the next begins, unless the first pass hears a pause before that."""
        rows, rate, origin = self.segment.rows, self._rate, self.segment.whole.start
        places = np.array(spans, np.int64).reshape(-1, 2) - (0, 1)
        places = (places * (rate / ENCODER_RATE)).astype(np.int64).clip(0, len(rows) - 1)
        firsts, lasts = rows[places].T.tolist()
        starts = [max(origin, first - round(_ONSET_SECONDS * rate)) for first in firsts]
        limits = [*starts[1:], self.segment.whole.stop]
        waited, words = self._pause_seconds, list[Spoken]()
        for place, word in enumerate(sentence):
            start = max(starts[place], round(words[-1].end * rate) if words else 0)
            coda = np.arange(lasts[place], min(lasts[place] + _CODA_SECONDS * rate, limits[place]))
            coda = coda.astype(np.int64) - origin
            spoken = math.ceil(len(coda) - rate * (waited[coda + 1] - waited[coda]).sum())
            end = max(start + 1, min(lasts[place] + max(spoken, 1), limits[place]))
            before = (firsts[place - 1] + lasts[place - 1]) // 2 if place else firsts[0]
            pause = waited[(firsts[place] + lasts[place]) // 2 - origin] - waited[before - origin]
            words.append(Spoken(word, start / rate, end / rate, float(pause)))
        return tuple(words)
