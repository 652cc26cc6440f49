"""Simulated calls with their labels, drawn afresh each time: no two training batches are alike."""

from dataclasses import dataclass

import numpy as np

from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import SAMPLE_RATE, Floats, Ints
from exemplar_asr.audio.mixing import active_power
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import RecipeError
from exemplar_asr.training.data import LABEL_RATE, TrainingData
from exemplar_asr.training.scenes import lines
from exemplar_asr.training.scenes.channels import (
    far_room_response,
    log_uniform,
    recolour,
    room_response,
)
from exemplar_asr.training.scenes.formants import move_formants
from exemplar_asr.training.scenes.noises import NoiseMaker
from exemplar_asr.training.scenes.settings import SceneSettings
from exemplar_asr.training.scenes.speech import HOP, NO_PHONE, Speech, pause
from exemplar_asr.training.scenes.splicing import Splicer

Rng = np.random.Generator

# Above this SNR the frames between words are labelled quiet, and below it noise.
QUIET_SNR_DB = 25
_BABBLE_STRETCHES = 2500
# Speech from a far room, in the worst noise as well, is unintelligible: it would teach guessing.
_FAR_ROOM_DB = 8.0
# Each kind of speech is heard at this SNR or more. Talk is kept out of the worst noise: there it
# cannot be told from numbers, and numbers are the better guess.
_LOWEST_SNR_DB = {
    **dict.fromkeys(("as_recorded", "spliced"), -5),
    **dict.fromkeys(("answer", "spliced_answer", "long_number"), 0),
    **dict.fromkeys(("talk", "among_talk", "after_sentence"), 2),
    "cut_short": 6,
}


@dataclass(frozen=True)
class Labels:
    """At 100 frames a second. `words` has only the number words, and `spellings` all that was said.

    `places` are as in `Speech`, among the maker's `clips`.
    """

    states: Ints
    phones: Ints
    words: Ints
    places: Ints
    spellings: tuple[str, ...] = ()
    utterance: Utterance | None = None


def retimed_labels(
    states: Ints,
    words: Ints,
    frames: np.ndarray,
    margins: tuple[int, int],
    snr_db: float,
    inventory: Inventory,
) -> tuple[Ints, Ints]:
    """The states and the number words of speech that is taken at `frames`, between two pauses."""
    rows = np.minimum(frames.astype(np.int64), len(states) - 1)
    states = np.pad(states[rows], margins, constant_values=inventory.silence)
    if snr_db < QUIET_SNR_DB:
        states[states == inventory.silence] = inventory.noise
    words = words[words[:, 0] >= 0]
    words[:, 1:] = margins[0] + np.searchsorted(frames, words[:, 1:])
    return states, words


@dataclass(frozen=True)
class Scene:
    """A waveform and its labels.

    A front end takes frame i around the sample `middles[i]`. The spacing is uneven, which changes
    the tempo at the same pitch. Frames past the last sample are silence.
    """

    samples: Floats
    middles: Ints
    labels: Labels


class SceneMaker:
    """Draws speech, changes its voice and pace, and sends it through noise and a line."""

    def __init__(self, data: TrainingData, settings: SceneSettings) -> None:
        self.inventory = data.inventory
        self._longest_wait = settings.longest_wait_seconds * LABEL_RATE
        self._chances, self._rooms = settings.chances, data.rooms
        self.clips = clips = (*data.speech, *data.other)
        try:
            self.splicer = Splicer(clips, self.inventory, settings)
        except ValueError as cause:
            raise RecipeError(f"{cause}: raise one of them") from None
        self._events = [e / np.float32(np.sqrt(active_power(e)) + 1e-9) for e in data.events]

        rng, count = np.random.default_rng(data.seed), min(_BABBLE_STRETCHES, 2 * len(clips))
        talk = [self.splicer.talk(rng) for _ in range(count if self.splicer.has_talk else 0)]
        talk = [each for each in talk if (each.words[:, 0] < 0).all()]
        numbers = [self.splicer.spliced(rng) for _ in range(1 + count // 3)]
        named, weights = data.noises.items(), settings.noise_weights
        recordings = [noise for name, noise in named for _ in range(weights.get(name, 1))]
        self.noises = NoiseMaker(
            recordings or list(data.noises.values()),
            np.concatenate([np.zeros(0, np.float32), *(each.samples for each in talk)]),
            np.concatenate([each.samples for each in numbers])[::-1].copy(),
            data.music,
            data.rooms,
        )

    def draw(self, rng: Rng, tail_frames: int = 0) -> Scene:
        """The last `tail_frames` frames have no speech, so that a late network still hears all."""
        chances = self._chances
        speech, snr_db = self._speech(rng)
        is_far = bool(self._rooms) and rng.random() < chances.far_room
        voice, speed = self._voice(speech, rng, is_far)
        snr_db += _FAR_ROOM_DB * is_far
        wait, rest = self._margins(rng)
        has_echo = len(speech.words) > 0 and rng.random() < chances.echo
        if has_echo:
            wait = int(rng.integers(30, 160))
        spoken = slice(wait * HOP, wait * HOP + len(voice))
        # Unless the recording ends suddenly, the noise goes on through the tail.
        heard_tail = 0 if rng.random() < chances.sudden_end else tail_frames
        length = spoken.stop + (rest + heard_tail) * HOP
        samples = self._background(speech, spoken, length, snr_db, rng)
        if has_echo:
            self._add_echo(samples, spoken.start, rng)
        samples[spoken] += voice
        if rng.random() < chances.neural_suppression:
            alone = np.pad(voice, (spoken.start, length - spoken.stop))
            samples = lines.suppress_by_mask(samples, alone, rng)
        samples = self._gated(samples, spoken if len(speech.words) else None, rng)

        moments = self._pace(speech, len(voice), speed, rng)
        middles = np.r_[
            (np.arange(wait) + 0.5) * HOP,
            spoken.start + moments,
            spoken.stop + (np.arange(rest + tail_frames) + 0.5) * HOP,
        ]

        frames = moments * speed / HOP
        rows = np.minimum(frames.astype(np.int64), len(speech.states) - 1)
        margins = wait, rest + tail_frames
        states, words = retimed_labels(
            speech.states, speech.words, frames, margins, snr_db, self.inventory
        )
        phones = np.pad(speech.phones[rows], margins, constant_values=NO_PHONE)
        places = np.pad(speech.places[rows], (margins, (0, 0)), constant_values=-1)
        labels = Labels(states, phones, words, places, speech.spellings, speech.utterance)
        return Scene(self._line(samples, rng), middles.astype(np.int64), labels)

    def _speech(self, rng: Rng) -> tuple[Speech, float]:
        """What is said, and at what SNR."""
        splicer, chances = self.splicer, self._chances
        kinds = chances.of_speech
        place = np.searchsorted(np.cumsum(list(kinds.values())), rng.random(), "right")
        kind = (*kinds, "as_recorded")[place]
        if kind == "nobody":
            frames = rng.integers(50, round(0.7 * self._longest_wait))
            return pause(int(frames), self.inventory), rng.uniform(0, 15)
        lacks_talk = kind in ("talk", "among_talk", "after_sentence") and not splicer.has_talk
        if lacks_talk or (kind.endswith("answer") and not splicer.has_keywords):
            kind = "as_recorded"
        speech, lowest_db = getattr(splicer, kind)(rng), _LOWEST_SNR_DB[kind]
        level = rng.random()
        if level < chances.no_noise:
            return speech, rng.uniform(32, 75)
        is_loud = level < chances.no_noise + chances.loud_noise
        return speech, rng.uniform(*((lowest_db, lowest_db + 17) if is_loud else (12, 32)))

    def _voice(self, speech: Speech, rng: Rng, is_far: bool = False) -> tuple[Floats, float]:
        """Faster playback is a smaller speaker: the top of the range stands in for children."""
        is_child = rng.random() < self._chances.child
        speed = rng.uniform(1.12, 1.35) if is_child else log_uniform(rng, 0.85, 1.16)
        samples = speech.samples
        if rng.random() < self._chances.moved_formants:
            # Played faster with its formants lowered as much, a voice changes only in pitch.
            pitch = max(log_uniform(rng, 0.85, 1.25), 0.85 / speed)
            samples = move_formants(samples, 1 / pitch, rng.uniform(0.02, 0.11), rng)
            speed *= pitch
        room = None
        if is_far or rng.random() < self._chances.room:
            room = (far_room_response if is_far else room_response)(rng, self._rooms)
        return recolour(samples, rng, speed=speed, colour_db=rng.uniform(0, 5), room=room)

    def _margins(self, rng: Rng) -> tuple[int, int]:
        """The frames before and after the speech."""
        if rng.random() < self._chances.long_wait:
            return round(log_uniform(rng, LABEL_RATE, self._longest_wait)), int(rng.integers(150))
        reach = rng.choice((1, 25, 70), p=(0.25, 0.35, 0.4))
        return int(rng.integers(reach)), int(rng.integers(reach))

    def _background(
        self, speech: Speech, spoken: slice, length: int, snr_db: float, rng: Rng
    ) -> Floats:
        """All that is heard but the caller, who is at unit power."""
        chances, samples = self._chances, np.zeros(length, np.float32)

        def add(sound: Floats, start: int, level_db: float) -> None:
            part = samples[start : start + len(sound)]
            part += np.float32(10 ** (level_db / 20)) * sound[: len(part)]

        if snr_db < 60:
            add(self.noises.draw(length, rng), 0, -snr_db)
        if rng.random() < chances.noise_change:  # A second noise starts, or stops, or both.
            start, stop = np.sort(rng.integers(-length // 2, 3 * length // 2, 2).clip(0, length))
            if stop - start > HOP:
                add(
                    self.noises.draw(stop - start, rng),
                    start,
                    -max(snr_db - 15, rng.uniform(3, 25)),
                )
        if spoken.start > SAMPLE_RATE and rng.random() < chances.hold_music:
            played = spoken.start - int(rng.integers(SAMPLE_RATE // 2))
            add(self.noises.on_hold(played, rng), 0, rng.uniform(-15, 5))
        if self._events and rng.random() < chances.events:
            for _ in range(rng.integers(1, 3)):
                event = self._events[rng.integers(len(self._events))]
                event, _ = recolour(event, rng, speed=log_uniform(rng, 0.75, 1.3), colour_db=4)
                start = int(rng.integers(length))
                is_clear = start + len(event) < spoken.start or start > spoken.stop
                is_clear = is_clear or not len(speech.words)
                add(event, start, rng.uniform(-20, 10 if is_clear else -3))
        if len(speech.words) and rng.random() < chances.faint_voice:
            # Only once the caller has spoken can a voice be known to be fainter.
            other, _ = self._voice(self._speech(rng)[0], rng)
            earliest = min(spoken.start + int(speech.words[0, 2]) * HOP, length - 1)
            start = int(rng.integers(earliest, length))
            add(other, start, rng.uniform(-30, -17))
        return samples

    def _add_echo(self, samples: Floats, caller_start: int, rng: Rng) -> None:
        """The line's own prompt, which ends about when the caller begins."""
        prompt = self.splicer.as_recorded(rng) if rng.random() < 0.7 else self._speech(rng)[0]
        end = int(np.clip(caller_start + rng.uniform(-0.3, 0.3) * SAMPLE_RATE, 1, len(samples)))
        echo = self._voice(prompt, rng)[0][-end:]
        samples[end - len(echo) : end] += np.float32(10 ** (rng.uniform(-34, -16) / 20)) * echo

    def _pace(self, speech: Speech, length: int, speed: float, rng: Rng) -> np.ndarray:
        """Where to take each frame, in samples: a new and uneven tempo at the same pitch.

        Words said alone are much slower than words in a string, so slow words are hurried more.
        """
        tempo = log_uniform(rng, 0.8, 1.25) / speed
        numbers = speech.words[speech.words[:, 0] >= 0]
        chance = self._chances.new_tempo * min(len(numbers) / 2, 1)
        if len(numbers) == len(speech.words) and rng.random() < chance:
            word_seconds = np.diff(numbers[:, 1:]).mean() / LABEL_RATE / speed
            tempo = float(np.clip(word_seconds / log_uniform(rng, 0.2, 0.62), 0.65, 1.8))
        if rng.random() < self._chances.hurried:
            tempo = min(tempo * rng.uniform(1.2, 1.7), 2.2)
        frames = max(4, round(length / HOP / tempo))
        knots = rng.lognormal(0, rng.uniform(0, 0.25), 2 + frames // 15)
        steps = np.interp(np.arange(frames), np.linspace(0, frames, len(knots)), knots)
        return np.asarray((np.cumsum(steps) - steps / 2) * length / steps.sum())

    def _gated(self, samples: Floats, spoken: slice | None, rng: Rng) -> Floats:
        """A burst of noise on a quiet line is what a decoder most readily takes for a word."""
        chance = self._chances.silence_suppression * (1 if spoken else 5)
        is_gated = chance and rng.random() < chance
        return lines.suppress_silence(samples, spoken, rng) if is_gated else samples

    def _line(self, samples: Floats, rng: Rng) -> Floats:
        chances = self._chances
        if rng.random() < chances.gain_control:
            samples = lines.control_gain(samples, rng.uniform(8, 30), log_uniform(rng, 0.05, 1))
        if rng.random() < chances.clipping:
            samples = lines.clip(samples, log_uniform(rng, 0.03, 0.5))
        if rng.random() < chances.telephone_band:
            samples = lines.telephone_band(samples, rng)
        if rng.random() < chances.codec:
            samples = lines.encode(samples, rng)
        if rng.random() < chances.lost_packets:
            share, burst = rng.uniform(0.02, 0.15), int(rng.integers(1, 5))
            samples = lines.lose_packets(samples, share, burst, rng, repeat=rng.random() < 0.35)
        return samples
