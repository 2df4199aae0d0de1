"""Particles to Fourier modes and back to a grid, in place.

The estimator is that of `particles.density`: cubic splines, interlaced and deconvolved. Here one
mesh in double precision serves both passes, and the modes are kept in single precision.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..gadget.snapshots import CHUNK, ParticleSet
from ..particles.density import deposit, in_cells
from ..support.arrays import Array
from ..support.progress import track

Grid = NDArray[np.float32]
GridModes = NDArray[np.complex64]


def working_side(side: int, particles: int) -> int:
    """The least multiple or divisor of the lattice that holds the grid. Others beat with it."""
    if side > particles:
        return particles * -(-side // particles)
    return next(size for size in range(side, particles + 1) if particles % size == 0)


def bytes_needed(side: int, particles: int, species: int) -> int:
    grid = 4 * side**2 * (side + 2)
    return max(8 * working_side(side, particles) ** 3 + species * grid, 3 * grid) + 200 * CHUNK


def _wave_numbers(side: int) -> NDArray[np.int64]:
    return np.asarray(np.rint(np.fft.fftfreq(side, 1 / side)), dtype=np.int64)


def planes_of_n2(side: int) -> Iterator[NDArray[np.int64]]:
    """n² of the modes, for each x in turn."""
    squares = _wave_numbers(side) ** 2
    across = squares[:, None] + squares[: side // 2 + 1]
    return (across + square for square in squares)


def _deposit(sets: Sequence[ParticleSet], mesh: Array, box_Mpc_h: float, shift: float) -> float:
    chunks = ((each, chunk) for each in sets for chunk in each.chunks())
    total = 0.0
    for each, chunk in track(chunks, "particles", sum(-(-each.count // CHUNK) for each in sets)):
        position = in_cells(chunk["Coordinates"], len(mesh), box_Mpc_h)
        mass = chunk["Masses"] if "Masses" in chunk else np.full(len(position), each.mass)
        deposit(mesh, position, mass, shift, cubic=True)
        total += float(mass.sum())
    return total


def _add_half(mesh: Array, mean: float, offset: float, modes: GridModes) -> None:
    """Destroys the mesh. Nyquist modes stay zero, as a shift cannot be undone on them."""
    cells, side = len(mesh), len(modes)
    n, half = _wave_numbers(side), side // 2
    factor = np.exp(2j * np.pi * offset * n / cells) / np.sinc(n / cells) ** 4
    factor[half] = 0
    across = factor[:, None] * factor[:half]
    packed = mesh.reshape(cells, -1)[:, : side**2].view(np.complex128).reshape(cells, side, half)
    for x in track(range(cells), "transform"):
        packed[x] = (
            scipy.fft.rfft2(mesh[x] / mean - 1, norm="forward", workers=-1)[n, :half] * across
        )
    for y in track(range(side), "transform"):
        along = scipy.fft.fft(packed[:, y], axis=0, norm="forward", workers=-1)
        modes[:, y, :half] += along[n] * (factor[:, None] / 2)


def modes_of(
    sets: Sequence[ParticleSet], side: int, particles: int, box_Mpc_h: float, of_mass: float = 0.0
) -> tuple[GridModes, float]:
    """δ_k of particles that began on a lattice of so many a side, and their total mass.

    Markers' δ is over the mean density of `of_mass`.
    """
    cells = working_side(side, particles)
    modes = np.zeros((side, side, side // 2 + 1), dtype=np.complex64)
    for shift in (0.25, 0.75):
        mesh = np.zeros((cells,) * 3)
        total = _deposit(sets, mesh, box_Mpc_h, shift)
        if (mass := of_mass or total) > 0:
            _add_half(mesh, mass / cells**3, shift - 0.5, modes)
        del mesh
    modes[0, 0, 0] = 0
    return modes, total


def into_grid(modes: GridModes) -> Grid:
    """The real field, in the memory of its modes."""
    side = len(modes)
    for y in track(range(side), "transform"):
        modes[:, y] = scipy.fft.ifft(modes[:, y], axis=0, norm="forward", workers=-1)
    grid = modes.reshape(-1).view(np.float32)[: side**3].reshape(side, side, side)
    for x in track(range(side), "transform"):  # a plane ends before the next one's modes begin
        grid[x] = scipy.fft.irfft2(modes[x], (side, side), norm="forward", workers=-1)
    return grid
