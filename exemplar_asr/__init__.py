"""Recognise spoken numbers in heavy noise.

The names here are the public API. Those that need numpy load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exemplar_asr import _moved
from exemplar_asr.errors import AudioWarning, ExemplarError
from exemplar_asr.transcript import Alternative, Transcript, Word

if TYPE_CHECKING:
    from exemplar_asr.answers.patterns.candidates import Candidates
    from exemplar_asr.api import adapt, build, score
    from exemplar_asr.pipeline.stream import Stream
    from exemplar_asr.recognizer import Recognizer

__version__ = "0.2.0"
__all__ = [
    "Alternative",
    "AudioWarning",
    "Candidates",
    "ExemplarError",
    "Recognizer",
    "Stream",
    "Transcript",
    "Word",
    "adapt",
    "build",
    "score",
]

_LAZY = {"Recognizer": "recognizer", "Stream": "pipeline.stream"}
_LAZY["Candidates"] = "answers.patterns.candidates"
_LAZY |= dict.fromkeys(("adapt", "build", "score"), "api")

_moved.install()


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
