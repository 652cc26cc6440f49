"""The recipe's settings for training scenes."""

from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class Chances:
    """How often a scene has each thing, from 0 to 1."""

    # What is said. These exclude each other, and the rest are numbers as they were recorded.
    nobody: float = 0.09
    talk: float = 0.24
    among_talk: float = 0.14
    spliced: float = 0.25
    cut_short: float = 0.03
    after_sentence: float = 0.0
    # The voice.
    child: float = 0.16
    moved_formants: float = 0.6
    room: float = 0.22
    new_tempo: float = 0.5
    hurried: float = 0.1
    bent_bands: float = 0.5
    # What else is heard.
    loud_noise: float = 0.55
    no_noise: float = 0.17
    long_wait: float = 0.18
    noise_change: float = 0.1
    hold_music: float = 0.15  # Of the long waits.
    events: float = 0.2
    faint_voice: float = 0.08
    # The line.
    telephone_band: float = 0.45
    codec: float = 0.25
    gain_control: float = 0.14
    clipping: float = 0.13
    lost_packets: float = 0.14
    noise_suppression: float = 0.1
    sudden_end: float = 0.3
    masked_bands: float = 0.3
    masked_frames: float = 0.2

    def __post_init__(self) -> None:
        for each in fields(self):
            if not 0 <= getattr(self, each.name) <= 1:
                raise ValueError(f"the chance of {each.name} must be from 0 to 1")
        if max(sum(self.of_speech), self.loud_noise + self.no_noise) > 1:
            raise ValueError("chances that exclude each other cannot add up to more than 1")

    @property
    def of_speech(self) -> tuple[float, ...]:
        with_talk = self.talk, self.among_talk
        return self.nobody, *with_talk, self.spliced, self.cut_short, self.after_sentence


@dataclass(frozen=True)
class SceneSettings:
    """Keys of each part of a recipe that draws scenes.

    `source_weights` and `word_by_word` are as in `Splicer`. `noise_weights` says how often each
    noise recording is drawn: by default once, and never at 0.
    """

    source_weights: dict[str, float] = field(default_factory=dict)
    word_by_word: tuple[str, ...] = ()
    noise_weights: dict[str, int] = field(default_factory=dict)
    chances: Chances = Chances()

    def __post_init__(self) -> None:
        if min((0, *self.source_weights.values(), *self.noise_weights.values())) < 0:
            raise ValueError("source_weights and noise_weights cannot be negative")
