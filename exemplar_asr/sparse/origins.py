"""Where each exemplar came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

# What a model keeps of its exemplars' origins.
Kept = Literal["recordings", "sources", "none"]


class Origin(NamedTuple):
    """A manifest's `source`, a recording's id, and the time in it. What is unknown is empty."""

    source: str = ""
    recording: str = ""
    seconds: float = 0.0

    def keeping(self, kept: Kept) -> "Origin":
        return self if kept == "recordings" else Origin(self.source if kept == "sources" else "")

    def __str__(self) -> str:
        place = f"{self.recording} at {self.seconds:.2f} s" if self.recording else ""
        return ", ".join(filter(None, (self.source, place)))


NOISE = Origin("noise")


@dataclass(frozen=True, kw_only=True, eq=False)
class HasOrigins:
    """A row of `origins` has an exemplar's source and recording, as places in `origin_names`, and
    its time in hundredths of a second. A model may have none."""

    origin_names: tuple[str, ...] = ()
    origins: NDArray[np.int32] | None = None

    def origin_of(self, exemplar: int) -> Origin:
        if self.origins is None:
            return Origin()
        source, recording, time = self.origins[exemplar].tolist()
        return Origin(self.origin_names[source], self.origin_names[recording], time / 100)

    def with_origins(self, origins: Sequence[Origin]) -> Self:
        names = sorted({name for each in origins for name in each[:2]})
        if not any(names):
            return replace(self, origin_names=(), origins=None)
        places = {name: place for place, name in enumerate(names)}
        rows = [(places[a], places[b], round(100 * seconds)) for a, b, seconds in origins]
        return replace(self, origin_names=tuple(names), origins=np.array(rows, np.int32))
