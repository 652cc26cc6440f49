"""The recipe's settings for training scenes."""

from dataclasses import dataclass, field, fields

_KINDS_OF_SPEECH = (
    *("nobody", "talk", "among_talk", "spliced", "cut_short", "after_sentence"),
    *("answer", "spliced_answer", "long_number"),
)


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
    answer: float = 0.0
    spliced_answer: float = 0.0
    long_number: float = 0.0
    # Whether a stretch of a recording is widened to the pauses around it.
    whole_phrase: float = 0.0
    # The voice.
    child: float = 0.16
    moved_formants: float = 0.6
    room: float = 0.22
    far_room: float = 0.0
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
    echo: float = 0.0  # A faint voice before the caller's, which a causal network cannot judge.
    # The line.
    telephone_band: float = 0.45
    codec: float = 0.25
    gain_control: float = 0.14
    clipping: float = 0.13
    lost_packets: float = 0.14
    noise_suppression: float = 0.1
    neural_suppression: float = 0.0
    silence_suppression: float = 0.0  # Five times as often where nobody speaks.
    sudden_end: float = 0.3
    masked_bands: float = 0.3
    masked_frames: float = 0.2

    def __post_init__(self) -> None:
        for each in fields(self):
            if not 0 <= getattr(self, each.name) <= 1:
                raise ValueError(f"the chance of {each.name} must be from 0 to 1")
        if max(sum(self.of_speech.values()), self.loud_noise + self.no_noise) > 1:
            raise ValueError("chances that exclude each other cannot add up to more than 1")

    @property
    def of_speech(self) -> dict[str, float]:
        return {kind: getattr(self, kind) for kind in _KINDS_OF_SPEECH}


@dataclass(frozen=True)
class SceneSettings:
    """Keys of each part of a recipe that draws scenes.

    `source_weights` and `word_by_word` are as in `Splicer`. `noise_weights` says how often each
    noise recording is drawn: by default once, and never at 0. `keywords` are the words of the other
    kinds of answer. A long wait lasts from one second to `longest_wait_seconds`.
    """

    source_weights: dict[str, float] = field(default_factory=dict)
    word_by_word: tuple[str, ...] = ()
    noise_weights: dict[str, int] = field(default_factory=dict)
    chances: Chances = Chances()
    keywords: tuple[str, ...] = ()
    longest_wait_seconds: float = 7.0

    def __post_init__(self) -> None:
        if min((0, *self.source_weights.values(), *self.noise_weights.values())) < 0:
            raise ValueError("source_weights and noise_weights cannot be negative")
        if not 1 <= self.longest_wait_seconds <= 60:
            raise ValueError("longest_wait_seconds must be from 1 to 60")
