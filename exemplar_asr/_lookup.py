"""Tables name their classes as strings, so that only those in use are imported."""

from importlib import import_module
from typing import Any


def find_class(location: str) -> Any:
    """What "module:name" stands for, the module being one of this package."""
    module, name = location.split(":")
    return getattr(import_module(f"exemplar_asr.{module}"), name)
