"""Density fields and power spectra of particles."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import DTypeLike

from ..linear.native import lib, pointer
from ..support.arrays import Array, vector
from ..support.errors import InputError
from ..support.progress import track
from .fourier import FourierGrid, Modes
from .sets import CHUNK, ParticleSet

_CACHED_CELLS = 2**16  # of a slab that is transformed at once


def deposit(density: Array, position: Array, mass: Array | float, shift: float = 0.0) -> None:
    """Add particles by cubic splines. Positions are in cells, within the mesh."""
    masses = vector(mass)
    count, cells, stride = len(position), len(density), int(masses.size != 1)
    arrays = pointer(position, count, 3), pointer(masses, count if stride else 1)
    if count and not (position.min() >= 0 and position.max() < cells and 0 <= shift < 1):
        raise InputError("particles must have finite positions within the mesh")
    lib.pse_box_deposit(cells, count, *arrays, stride, shift, pointer(density, *[cells] * 3))


def in_cells(coordinates: Array, cells: int, box_Mpc_h: float) -> Array:
    position = np.ascontiguousarray(coordinates * (cells / box_Mpc_h))
    outside = (position < 0) | (position >= cells)
    position[outside] = position[outside] % cells % cells
    return position


class Density(NamedTuple):
    modes: Modes
    shot_noise: float  # in (Mpc/h)³
    mass: float


def working_side(side: int, lattice: int) -> int:
    """The least multiple or divisor of the lattice that holds the grid. Others beat with it."""
    return int(lib.pse_measure_cells(side, lattice))


def _add_half(mesh: Array, mean: float, offset: float, grid: FourierGrid, modes: Modes) -> None:
    """Destroys the mesh. Nyquist modes stay zero, as a shift cannot be undone on them."""
    cells, side, half, n = len(mesh), grid.side, grid.side // 2, grid.n[0].ravel()
    factor = np.exp(2j * np.pi * offset * n / cells) / np.sinc(n / cells) ** 4 * (abs(n) < half)
    across, count = factor[:, None] * factor[:half], max(1, _CACHED_CELLS // cells**2)
    packed = mesh.reshape(cells, -1)[:, : 2 * side * half].view(complex).reshape(cells, side, half)
    for x in track([slice(at, at + count) for at in range(0, cells, count)], "transform"):
        planes = scipy.fft.rfft2(mesh[x] / mean - 1, norm="forward", workers=-1)
        packed[x] = planes[:, n, :half] * across
    for y in track([slice(at, at + count) for at in range(0, side, count)], "transform"):
        along = scipy.fft.fft(packed[:, y], axis=0, norm="forward", workers=-1)
        modes[:, y, :half] += along[n] * (factor[:, None, None] / 2)


def density_modes(
    grid: FourierGrid,
    sets: Sequence[ParticleSet],
    lattice: int = 0,
    of_mass: float = 0.0,
    dtype: DTypeLike = complex,
) -> Density:
    """δ_k, interlaced and deconvolved, of particles that began on a `lattice` of so many a side.

    Those have images of each mode that are far stronger than the mode. Cubic weights keep them out
    of it, on a mesh that fits the lattice. One such mesh in double precision serves both passes.
    δ is over the mean density of the particles, or of `of_mass`, which markers need.
    """
    side, cells = grid.side, working_side(grid.side, lattice or grid.side)
    modes = np.zeros((side, side, side // 2 + 1), dtype)
    for shift in (0.25, 0.75):
        mesh, total, squares = np.zeros((cells,) * 3), 0.0, 0.0
        chunks = ((each, chunk) for each in sets for chunk in each.chunks())
        for each, chunk in track(chunks, "particles", sum(-(-x.count // CHUNK) for x in sets)):
            position = in_cells(chunk["Coordinates"], cells, grid.box_Mpc_h)
            mass = chunk["Masses"] if "Masses" in chunk else np.full(len(position), each.mass)
            deposit(mesh, position, mass, shift)
            total, squares = total + float(mass.sum()), squares + float(mass @ mass)
        if (whole := of_mass or total) > 0:
            _add_half(mesh, whole / cells**3, shift - 0.5, grid, modes)
        del mesh
    modes[0, 0, 0] = 0
    return Density(modes, grid.box_Mpc_h**3 * squares / (whole or 1) ** 2, total)


class Shells:
    """Fine bins in k up to the Nyquist frequency: one for each n² at low k."""

    def __init__(self, grid: FourierGrid) -> None:
        self.grid = grid
        self._n2 = np.arange(1, (grid.side // 2) ** 2)
        self._bin = (lib.PSE_SHELLS_PER_LN_N2 * np.log(self._n2)).astype(int)
        counts = self._by_shell(lambda _: 1.0)
        modes = np.bincount(self._bin, counts)
        self._filled = modes > 0
        self.modes: Array = modes[self._filled].astype(float)
        ln_n = np.bincount(self._bin, counts * np.log(self._n2) / 2)[self._filled] / self.modes
        self.k: Array = grid.k_fundamental * np.exp(ln_n)

    def _by_shell(self, values: Callable[[int], Array | float]) -> Array:
        """Sums over the modes, whose values are asked for plane by plane."""
        x, y, z = self.grid.n
        across, copies = (y[0] ** 2 + z[0] ** 2).astype(np.intp), np.where(z[0] > 0, 2.0, 1.0)
        copies = np.broadcast_to(copies, across.shape)  # with the conjugate modes
        width = int(across.max()) + 1
        sums = np.zeros(2 * width)
        for plane, n in enumerate(x.ravel().tolist()):
            sums[n**2 : n**2 + width] += np.bincount(
                across.ravel(), (copies * values(plane)).ravel()
            )
        return sums[self._n2]

    def power(self, first: Modes, second: Modes) -> Array:
        """The cross-spectrum in (Mpc/h)³."""
        by_shell = self._by_shell(lambda plane: (first[plane] * second[plane].conj()).real)
        sums = np.bincount(self._bin, by_shell)
        return np.asarray(self.grid.box_Mpc_h**3 * sums[self._filled] / self.modes)
