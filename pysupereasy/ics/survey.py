"""What one pass over another program's particles finds."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..forces.threads import in_pieces
from ..particles.density import deposit, in_cells
from ..particles.fourier import FourierGrid, Modes
from ..support.arrays import Array, Chunk
from ..support.errors import InputError
from .foreign_files import ForeignFile

_MOST_CELLS = 256
_SLICES = 4096  # of the box, to find the extent of the finest particles


@dataclass(frozen=True, eq=False)
class Survey:
    masses: Counter[float]  # how many have each
    masses_of_type: dict[int, set[float]]  # by the file's own types
    filled: dict[float, NDArray[np.bool]]  # in a zoom, the [axis, slice] that hold each mass
    largest_id: int
    grid: FourierGrid
    delta: Modes
    momentum: list[Modes]  # over the mean density, in km/s over √a

    def width(self, below: float) -> float:
        """The share of the box's side that the lighter particles span, on their longest axis."""
        filled = np.any([each for mass, each in self.filled.items() if mass < below], axis=0)
        gaps = [np.diff(at := np.flatnonzero(row), append=at[0] + _SLICES).max() for row in filled]
        return float(1 - (min(gaps) - 1) / _SLICES)


def window(grid: FourierGrid, order: int) -> Array:
    return np.asarray(math.prod(np.sinc(n / grid.side) ** order for n in grid.n))


def _deposit(meshes: list[Array], chunk: Chunk, box_Mpc_h: float) -> None:
    """Mass and momentum, by strips in y, since a file's order keeps a chunk thin in x.

    A strip is at least as wide as a particle's four cells. So the even strips share no cell, nor
    do the odd ones, and each sum has one order on any number of threads.
    """
    side = len(meshes[0])
    strips = side // 8 * 2
    strip = (chunk["Coordinates"][:, 1] * (strips / box_Mpc_h)).astype(np.uint8) % strips
    members = np.split(np.argsort(strip, kind="stable"), np.bincount(strip).cumsum()[:-1])

    def add(own: NDArray[np.intp]) -> None:
        position, speed, mass = (
            chunk[name].take(own, axis=0) for name in ("Coordinates", "Velocities", "Masses")
        )
        cells = in_cells(position, side, box_Mpc_h)
        for mesh, weight in zip(meshes, [1, *speed.T], strict=True):
            deposit(mesh, cells, mass * weight)

    def add_at_once(apart: list[NDArray[np.intp]]) -> None:
        in_pieces(len(apart), lambda piece: add(apart[piece.start]), 1)

    for parity in (0, 1):
        add_at_once([own for own in members[parity::2] if own.size])


def _mark(filled: NDArray[np.bool], position: Array, box_Mpc_h: float) -> None:
    def mark(piece: slice) -> None:
        filled[np.arange(3), in_cells(position[piece], _SLICES, box_Mpc_h).astype(int)] = True

    in_pieces(len(position), mark)


def survey_of(
    source: ForeignFile, lattice: int, box_Mpc_h: float, zoom: bool, advance: Callable[[int], None]
) -> Survey:
    """`lattice` is the run's particles a side. `advance` is told of the particles that are done."""
    side = max(n for n in range(1, _MOST_CELLS + 1) if lattice % n == 0)
    side = side if side >= 8 else _MOST_CELLS
    grid, meshes = FourierGrid(side, box_Mpc_h), [np.zeros((side,) * 3) for _ in range(4)]
    masses, of_type, largest = Counter[float](), defaultdict[int, set[float]](set), 0
    filled = defaultdict[float, NDArray[np.bool]](lambda: np.zeros((3, _SLICES), bool))
    for particles in source.sets():
        for chunk in source.chunks(particles):
            found = dict(zip(*np.unique(chunk["Masses"], return_counts=True), strict=True))
            masses.update(found)
            if len(masses) > 64:
                raise InputError(
                    f"{source.path} has particles of over 64 masses, and so no lattices"
                )
            of_type[particles.type].update(found)
            for mass in found if zoom else ():
                own = chunk["Masses"] == mass if len(found) > 1 else slice(None)
                _mark(filled[mass], chunk["Coordinates"][own], box_Mpc_h)
            largest = max(largest, int(chunk["ParticleIDs"].max()))
            _deposit(meshes, chunk, box_Mpc_h)
            advance(len(chunk["Masses"]))
    scale = window(grid, -4) / meshes[0].mean()
    delta, *momentum = (grid.modes(meshes.pop(0)) * scale for _ in range(4))
    return Survey(masses, of_type, filled, largest, grid, delta, momentum)
