"""Particles as chunks of columns, and all of a run's matter at one time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Chunk

CHUNK = 2**20
HOT_TYPES = range(2, 6)
MARKER_TYPE = 2
# The endings of the files of saved state: the response's, and that of the markers' linear theory.
STATE, MARKER_STATE = ".supereasy", ".markers"


@dataclass(frozen=True)
class ParticleSet:
    """One particle type. Chunks hold Coordinates (Mpc/h), Velocities (km/s over √a), ParticleIDs,
    and Masses (1e10 M_sun/h) unless all have the same `mass`. The masses of markers are of either
    sign, and add to a uniform density of `background_Omega`."""

    type: int
    count: int
    mass: float
    chunks: Callable[[], Iterable[Chunk]]
    background_Omega: float = 0.0


@dataclass(frozen=True)
class Frame:
    """What a snapshot holds, wherever it is. `states` are by ending, and `name` is for messages."""

    a: float
    sets: list[ParticleSet]
    states: dict[str, bytes]
    markers: ParticleSet | None = None
    name: str = "the box"


def spans(count: int) -> Iterator[slice]:
    return (slice(start, min(start + CHUNK, count)) for start in range(0, count, CHUNK))


def id_type(largest: int) -> type[np.uint32] | type[np.uint64]:
    return np.uint32 if largest < 2**32 - 1 else np.uint64
