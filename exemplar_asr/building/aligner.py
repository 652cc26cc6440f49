"""State labels from transcripts alone: a GMM-HMM trained from a flat start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_closing, binary_opening

from exemplar_asr.answers.vocabulary.inventory import SILENCE_STATES, WORD_STATES, Inventory
from exemplar_asr.arrays import Floats, Ints
from exemplar_asr.building.gmm_fitting import fit_mixtures
from exemplar_asr.building.sampling import balanced_order, voice_codes
from exemplar_asr.decoding.alignment import Alignment, force_align, transcript_states
from exemplar_asr.decoding.settings import DecoderSettings
from exemplar_asr.features.mfcc import Deltas, Mfcc
from exemplar_asr.papers.digit_loop.automaton import ANY_STRING
from exemplar_asr.papers.digit_loop.trellis import Trellis
from exemplar_asr.papers.digit_loop.viterbi import best_path
from exemplar_asr.papers.scorers.gmm import GmmScorer
from exemplar_asr.training.data import LABEL_RATE, Clip, Progress

# No mean subtraction: the mean of a clip with one word in it is mostly that word.
_CEPSTRA = Mfcc(frame_rate=LABEL_RATE, low_hz=100.0, high_hz=3800.0, range_db=55.0)
_DECIBELS_PER_C0 = 10 / np.log(10) / np.sqrt(_CEPSTRA.bands)
_RIVAL_PENALTY = 40.0


@dataclass(frozen=True)
class GmmAlignment:
    """`[alignment] kind = "gmm"`: Viterbi training, then one pass over every clip.

    The mixtures grow to `components` over `rounds`, on at most `fit_clips` clips taken evenly
    from the manifest's sources. With `max_mismatch`, a clip is taken to be mislabelled or cut
    short if another digit string beats its transcript by more than that many nats a word.
    """

    rounds: int = 8
    components: int = 6
    fit_clips: int = 4000
    max_step: int = 2
    skip_cost: float = 4.0
    max_mismatch: float | None = None

    def __post_init__(self) -> None:
        if min(self.rounds, self.components) < 1 or self.fit_clips < 100:
            raise ValueError("rounds and components must be at least 1, and fit_clips 100")
        if not 1 <= self.max_step < WORD_STATES:
            raise ValueError(f"max_step must be from 1 to {WORD_STATES - 1}")
        if self.skip_cost < 0 or (self.max_mismatch or 0) < 0:
            raise ValueError("skip_cost and max_mismatch cannot be negative")

    def align(
        self, clips: Sequence[Clip], inventory: Inventory, seed: int, progress: Progress
    ) -> list[Clip]:
        """The clips with their states, which are None where no alignment is believable.

        The mixtures have no model of talk, so a clip that has some is not aligned.
        """
        features = [
            Deltas()(_CEPSTRA(clip.samples))
            for clip in progress.track(clips, "Computing cepstra", len(clips))
        ]
        transcripts = [clip.number_words(inventory) for clip in clips]
        subset = self._choose_subset(clips, seed)
        scorer = self._train(
            [features[index] for index in subset],
            [transcripts[index] for index in subset],
            inventory,
            seed,
            progress,
        )
        aligned = [
            clips[i].aligned(self._label(scorer, features[i], transcripts[i], inventory))
            for i in progress.track(range(len(clips)), "Aligning", len(clips))
        ]
        aligned = [
            clip if len(words) == len(clip.utterance.said) else clip.aligned(None)
            for clip, words in zip(aligned, transcripts, strict=True)
        ]
        if self.max_mismatch is None:
            return aligned
        mismatches = [
            self._mismatch(scorer, features[i], aligned[i], inventory)
            for i in progress.track(range(len(clips)), "Checking transcripts", len(clips))
        ]
        doubtful = _stand_out(np.array(mismatches), clips, self.max_mismatch)
        return [
            clip.aligned(None) if drop else clip
            for clip, drop in zip(aligned, doubtful, strict=True)
        ]

    def _choose_subset(self, clips: Sequence[Clip], seed: int) -> Ints:
        sources = [str(clip.utterance.fields.get("source")) for clip in clips]
        order = balanced_order(sources, np.random.default_rng(seed))
        return order[: self.fit_clips]

    def _train(
        self,
        features: list[Floats],
        transcripts: list[tuple[str, ...]],
        inventory: Inventory,
        seed: int,
        progress: Progress,
    ) -> GmmScorer:
        pairs = list(zip(features, transcripts, strict=True))
        frames = np.concatenate(features)
        levels = frames[:, 0] * _DECIBELS_PER_C0
        states = np.concatenate(
            [flat_start(each[:, 0] * _DECIBELS_PER_C0, words, inventory) for each, words in pairs]
        )
        # Silence starts as three states of rising level.
        silent = np.flatnonzero(states == inventory.silence)
        rising = silent[np.argsort(levels[silent], kind="stable")]
        for step, part in enumerate(np.array_split(rising, SILENCE_STATES)):
            states[part] += step

        scorer = self._fit(frames, states, inventory, 0, seed)
        for done in progress.track(range(1, self.rounds), "Training the aligner", self.rounds - 1):
            labels = [self._label(scorer, each, words, inventory) for each, words in pairs]
            states = np.concatenate(
                [
                    np.full(len(each), -1) if found is None else found.states
                    for each, found in zip(features, labels, strict=True)
                ]
            )
            scorer = self._fit(frames, states, inventory, done, seed)
        return scorer

    def _fit(
        self, frames: Floats, states: Ints, inventory: Inventory, done: int, seed: int
    ) -> GmmScorer:
        # Single Gaussians first: a mixture would learn the flat start's mistakes.
        growth = np.clip(2 * (done + 1) / self.rounds - 0.75, 0, 1)
        components = np.full(inventory.size, round(self.components**growth))
        components[inventory.background] = self.components
        return fit_mixtures(
            frames, states, components, variance_floor=0.02, iterations=8, seed=seed
        )

    def _label(
        self, scorer: GmmScorer, features: Floats, words: tuple[str, ...], inventory: Inventory
    ) -> Alignment | None:
        needed = transcript_states(words, inventory)
        scores = np.zeros((len(features), inventory.size), np.float32)
        scores[:, needed] = scorer.score_states(features, needed)
        if words:
            scores[:, inventory.background] += _silence_bonus(features)
        return force_align(scores, words, inventory, self.max_step, skip_cost=self.skip_cost)

    def _mismatch(
        self, scorer: GmmScorer, features: Floats, clip: Clip, inventory: Inventory
    ) -> float:
        """How far the transcript's path falls below that of the best digit string, per word."""
        if clip.states is None or clip.states.max() > inventory.other or not clip.utterance.words:
            return 0.0
        scores = scorer(features)
        scores[:, inventory.background] += _silence_bonus(features)
        steps = (0.0, *(self.skip_cost * skipped for skipped in range(self.max_step)))
        settings = DecoderSettings(insertion_penalty=_RIVAL_PENALTY, step_costs=steps)
        best = best_path(Trellis.of(scores, inventory, settings), ANY_STRING).score
        # The search scores a path by its gain over silence.
        gains = scores[np.arange(len(scores)), clip.states] - scores[:, inventory.background].max(1)
        words = len(clip.utterance.words)
        return max(0.0, (best - float(gains.sum())) / words + _RIVAL_PENALTY)


def _silence_bonus(features: Floats) -> np.ndarray:
    """A log-prior for silence from each frame's level, (frames, 1).

    Without it the first and last states of a word drift outwards and become models of
    silence, while silence learns the odd words that fit nothing else.
    """
    levels = features[:, :1] * _DECIBELS_PER_C0
    quiet = np.interp(levels - levels.max(), (-40, -34), (1, 0))
    near_peak = np.interp(levels - levels.max(), (-16, -8), (0, 1))
    above_noise = np.interp(levels - np.percentile(levels, 10), (6, 12), (0, 1))
    return 1 + 4 * quiet - 7 * near_peak * above_noise


def _stand_out(mismatches: np.ndarray, clips: Sequence[Clip], limit: float) -> np.ndarray:
    """Which clips pass the limit, beyond what is usual for their speaker: some are just hard."""
    speakers = voice_codes([clip.utterance for clip in clips])[1]
    usual = np.zeros(len(clips))
    for speaker in np.flatnonzero(np.bincount(speakers) >= 3):
        usual[speakers == speaker] = np.median(mismatches[speakers == speaker])
    return mismatches - usual > limit


def flat_start(levels_db: Floats, words: Sequence[str], inventory: Inventory) -> Ints:
    """Spread the transcript's states evenly over the loud frames; the rest is silence."""
    states = np.full(len(levels_db), inventory.silence)
    spoken = np.array(
        [state for word in words for state in inventory.chains[inventory.index[word]]]
    )
    if spoken.size:
        active = np.flatnonzero(_active_frames(levels_db, spoken.size // 2))
        states[active] = spoken[np.arange(len(active)) * spoken.size // len(active)]
    return states


def _active_frames(levels_db: Floats, at_least: int) -> np.ndarray:
    peak, floor = levels_db.max(), np.percentile(levels_db, 10)
    # In a tightly trimmed clip the floor is speech too, so the threshold stays well below the peak.
    threshold = max(floor + 3, peak - 32) if peak - floor > 12 else floor
    margin = 12
    loud = np.pad(levels_db >= threshold, margin)
    # Clicks are not speech, and the closure of a stop is not a pause.
    active = binary_closing(binary_opening(loud, np.ones(3)), np.ones(10))[margin:-margin]
    return active if active.sum() >= at_least else np.ones(len(levels_db), bool)
