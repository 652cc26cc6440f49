"""Recognise spoken digit strings in heavy noise.

The names here are the public API. Those that need numpy load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exemplar_asr.errors import AudioWarning, ExemplarError
from exemplar_asr.transcript import Alternative, Transcript, Word

if TYPE_CHECKING:
    from exemplar_asr.live.stream import Stream
    from exemplar_asr.recognizer import Recognizer

__version__ = "0.1.0"
__all__ = [
    "Alternative",
    "AudioWarning",
    "ExemplarError",
    "Recognizer",
    "Stream",
    "Transcript",
    "Word",
]

_LAZY = {"Recognizer": "recognizer", "Stream": "live.stream"}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
