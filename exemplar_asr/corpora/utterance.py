"""One line of a corpus."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Utterance:
    """A recording, or a stretch of one, and what is known about it.

    `words` is None without a transcript, and empty where the transcript has no digits.
    It has a digit word for each digit; `said` has all the words as they were spoken,
    unless the transcript was `in_numerals`, which do not tell.
    `fields` holds the manifest's other columns, such as speaker, gender and source.
    `channel`, `encoding` and `sample_rate` are for the audio reader; `usual_channel` is the one
    that the corpus's format implies, which an option may override. `audio` is an array or a file's
    bytes, where a program gave those in place of a path.
    """

    id: str
    path: Path
    words: tuple[str, ...] | None = None
    offset: float = 0.0
    duration: float | None = None
    fields: dict[str, Any] = field(default_factory=dict)
    channel: int | None = None
    encoding: str | None = None
    sample_rate: float | None = None
    said: tuple[str, ...] = ()
    usual_channel: int | None = None
    audio: Any = field(default=None, compare=False, repr=False)
    in_numerals: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        if self.words and not self.said:
            object.__setattr__(self, "said", self.words)

    @property
    def source(self) -> Any:
        """What the audio reader takes."""
        return self.path if self.audio is None else self.audio

    @property
    def speaker(self) -> str:
        """The speaker's name; an utterance without one stands for a speaker of its own."""
        return str(self.fields.get("speaker") or self.id)


class ManifestLine(NamedTuple):
    """An utterance as a manifest has it: where it stands, and its transcript not yet parsed.

    `digits` is the number that a transcript in words stands for, if the manifest says so. `text` is
    a CorpusError where the manifest has a transcript that cannot be used.
    """

    where: str
    utterance: Utterance
    text: object
    digits: str | None = None
