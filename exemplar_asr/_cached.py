"""A cached property with no lock.

Python 3.11's has one lock for all the instances of a class, so a caller whose pattern is slow to
compile would hold up every other. Two threads may now both compute one value, as from 3.12 on.
"""

import functools
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, function: Callable[[Any], Any]) -> None:
            super().__init__(function)
            self.lock = nullcontext()


__all__ = ["cached_property"]
