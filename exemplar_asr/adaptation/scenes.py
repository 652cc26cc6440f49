"""Training scenes for a site, mixed from band envelopes: its own, and those of a model's replay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from exemplar_asr._cached import cached_property
from exemplar_asr.answers.vocabulary.inventory import Inventory
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.features.causal_modulation import CausalModulation
from exemplar_asr.model import Model
from exemplar_asr.training.data import UNKNOWN
from exemplar_asr.training.first_pass.examples import Example
from exemplar_asr.training.first_pass.replay import Stretch
from exemplar_asr.training.scenes.channels import log_uniform, recolour
from exemplar_asr.training.scenes.envelopes import bending
from exemplar_asr.training.scenes.maker import Labels, retimed_labels
from exemplar_asr.training.scenes.noises import stretch_of

Rng = np.random.Generator

# How often the speech and the noise are the site's, where it gave any, and how often nobody speaks.
_OWN_SPEECH, _OWN_NOISE, _NOBODY, _QUIET = 0.55, 0.7, 0.07, 0.25
# Of the cosine between two sounds' phases in a band, by which their powers do not simply add.
_PHASE_SPREAD = 0.4
# With less talk than the network was first trained on, it learns to take talk for numbers.
_TALK = 0.24
_NOISE_STRETCHES, _NOISE_SECONDS = 60, 5


@dataclass(frozen=True)
class SiteScenes:
    """A replay has no waveforms, so these are mixed as envelopes, unlike those of `SceneMaker`.

    A stretch with no words is noise. The site's sounds are changed less than the replay's.
    """

    front_end: CausalModulation
    inventory: Inventory
    site: Sequence[Stretch]
    replay: Sequence[Stretch]

    @classmethod
    def of(
        cls, model: Model, site: Sequence[Stretch] = (), replay: Sequence[Stretch] = ()
    ) -> "SiteScenes":
        assert isinstance(model.front_end, CausalModulation)
        return cls(model.front_end, model.inventory, site, replay)

    def draw(self, rng: Rng, tail_frames: int = 0) -> Example:
        is_talk = rng.random() < _TALK and any(self._by_kind["talk"])
        speech, is_own = self._one(rng, _OWN_SPEECH, "talk" if is_talk else "numbers")
        if rng.random() < _NOBODY:
            speech = Stretch.of_noise(0 * speech.envelopes, self.inventory)
        quiet = rng.random() < _QUIET
        snr_db = rng.uniform(25, 60) if quiet else rng.uniform(2 if is_talk else -4, 16)
        noise, _ = self._one(rng, _OWN_NOISE, "noise")
        return self.mixed(speech, noise, snr_db, rng, tail_frames, change=0.5 if is_own else 1.0)

    def mixed(
        self,
        speech: Stretch,
        noise: Stretch,
        snr_db: float,
        rng: Rng,
        tail_frames: int = 0,
        change: float = 0.0,
    ) -> Example:
        """`change` scales how much the speech's tempo, formants and colour are altered."""
        frames = round(len(speech.states) * log_uniform(rng, 0.8, 1.25) ** change)
        rows = np.linspace(0, len(speech.states), max(frames, 4), endpoint=False).astype(np.int64)
        margins = int(rng.integers(rng.choice((30, 150)))), int(rng.integers(30)) + tail_frames
        voice = np.pad(_altered(speech.envelopes[rows], change, rng), (margins, (0, 0)))
        # Back and forth, so that a short noise has no seam.
        turn, places = len(noise.states), np.arange(len(voice)) + rng.integers(2**20)
        places = np.minimum(places % (2 * turn), ~places % (2 * turn))
        behind = _altered(noise.envelopes[places], change / 2, rng) * 10 ** (-snr_db / 20)
        cosines = (_PHASE_SPREAD * rng.standard_normal(voice.shape, np.float32)).clip(-0.9, 0.9)
        envelopes = np.sqrt(voice**2 + behind**2 + 2 * cosines * voice * behind)

        states, words = retimed_labels(
            speech.states, speech.words, rows, margins, snr_db, self.inventory
        )
        unknown = np.full((len(states), 2), UNKNOWN)
        features = self.front_end.modulations(envelopes)
        return Example(features, Labels(states, unknown[:, 0], words, unknown))

    @cached_property
    def _by_kind(self) -> dict[str, list[list[Stretch]]]:
        """For each kind of stretch, the site's and the replay's."""
        both = self.site, self.replay
        return {
            kind: [[each for each in some if kind_of(each) == kind] for some in both]
            for kind in ("numbers", "talk", "noise")
        }

    def _one(self, rng: Rng, own_share: float, kind: str) -> tuple[Stretch, bool]:
        own, others = self._by_kind[kind]
        is_own = bool(own) and (not others or rng.random() < own_share)
        chosen = own if is_own else others
        return chosen[rng.integers(len(chosen))], is_own


def noise_stretches(model: Model, noises: Sequence[Floats], rng: Rng) -> Iterator[Stretch]:
    """At unit power, and a little faster or slower, so that they are not learned by heart."""
    front_end = SiteScenes.of(model).front_end
    for turn in range(_NOISE_STRETCHES if noises else 0):
        piece = stretch_of(noises[turn % len(noises)], _NOISE_SECONDS * SAMPLE_RATE, rng)
        piece, _ = recolour(piece, rng, speed=log_uniform(rng, 0.88, 1.12), colour_db=1, power=1.0)
        yield Stretch.of_noise(front_end.envelopes(piece), model.inventory)


def kind_of(stretch: Stretch) -> str:
    words = stretch.words[:, 0]
    return "numbers" if (words >= 0).any() else "talk" if len(words) else "noise"


def _altered(envelopes: Floats, change: float, rng: Rng) -> Floats:
    """With the frequency axis bent, and another colour."""
    bands = np.arange(envelopes.shape[1])
    knots = np.linspace(0, len(bands), 5)
    bend = np.interp(bands, knots, rng.normal(0, 0.5, 5) + rng.normal(0, 0.6) * knots / knots[-1])
    gains = 10 ** (change * np.interp(bands, knots, rng.normal(0, 3, 5)) / 20)
    return envelopes @ (bending(change * bend) * gains).astype(np.float32)
