"""Density fields and power spectra of particles."""

from collections.abc import Callable, Iterable

import numpy as np
import scipy.fft

from ..gadget.snapshots import ParticleSet
from ..linear.native import lib, pointer
from ..support.arrays import Array, vector
from ..support.errors import InputError
from .lattice import Lattice, Modes

_CACHED_CELLS = 2**16  # of a slab that is transformed at once


def deposit(
    density: Array, position: Array, mass: Array | float, shift: float = 0.0, cubic: bool = False
) -> None:
    """Add particles by cloud-in-cell or cubic splines. Positions are in cells, within the mesh.

    The last axis of `density` may be longer than the mesh.
    """
    masses = vector(mass)
    add = lib.pse_box_deposit_cubic if cubic else lib.pse_box_deposit
    count, cells, stride = len(position), len(density), int(masses.size != 1)
    row = max(density.shape[-1], cells)
    arrays = pointer(position, count, 3), pointer(masses, count if stride else 1)
    if count and not (position.min() >= 0 and position.max() < cells and 0 <= shift < 1):
        raise InputError("particles must have finite positions within the mesh")
    add(cells, row, count, *arrays, stride, shift, pointer(density, cells, cells, row))


def in_cells(coordinates: Array, cells: int, box_Mpc_h: float) -> Array:
    position = np.ascontiguousarray(coordinates * (cells / box_Mpc_h))
    outside = (position < 0) | (position >= cells)
    position[outside] = position[outside] % cells % cells
    return position


def density_modes(
    lattice: Lattice, sets: Iterable[ParticleSet], of_mass: float = 0.0
) -> tuple[Modes, float]:
    """δ_k, interlaced and deconvolved, and the shot noise in (Mpc/h)³.

    Particles near a lattice have images of each mode that are far stronger than the mode. Cubic
    weights keep them out of it, if the mesh is a multiple of that lattice. δ is over the mean
    density of the particles, or of `of_mass`, which markers need.
    """
    side = lattice.side
    # Each mesh lies in the memory that its modes will take.
    parts = [np.zeros((side, side, side // 2 + 1), complex) for _ in range(2)]
    meshes = [part.view(float) for part in parts]
    total = squares = 0.0
    for particles in sets:
        for chunk in particles.chunks():
            position = in_cells(chunk["Coordinates"], side, lattice.box_Mpc_h)
            mass = chunk["Masses"] if "Masses" in chunk else np.full(len(position), particles.mass)
            total, squares = total + mass.sum(), squares + float(mass @ mass)
            deposit(meshes[0], position, mass, 0.25, cubic=True)
            deposit(meshes[1], position, mass, 0.75, cubic=True)
    total = of_mass or total
    for part, mesh, offset in zip(parts, meshes, (-0.25, 0.25), strict=True):
        x, y, z = (
            np.exp(2j * np.pi * offset * n / side) / np.sinc(n / side) ** 4 for n in lattice.n
        )
        across, planes = y[0] * z[0] / (2 * total), max(1, _CACHED_CELLS // side**2)
        for first in range(0, side, planes):
            slab = slice(first, first + planes)
            np.multiply(scipy.fft.rfft2(mesh[slab, :, :side], workers=-1), across, out=part[slab])
        np.multiply(scipy.fft.fft(part, axis=0, overwrite_x=True, workers=-1), x, out=part)
    modes: Modes = np.add(parts[0], parts[1], out=parts[0])
    modes[0, 0, 0] = 0
    return modes, lattice.box_Mpc_h**3 * squares / total**2


def modes_on(lattice: Lattice, sets: Iterable[ParticleSet], particles: int) -> tuple[Modes, float]:
    """`density_modes` on any mesh, for particles that began on a lattice of so many a side."""
    fits = particles % lattice.side == 0
    side = lattice.side if fits else particles * -(-lattice.side // particles)
    modes, shot_noise = density_modes(Lattice(side, lattice.box_Mpc_h), sets)
    return modes if side == lattice.side else lattice.resample(modes), shot_noise


class Shells:
    """Fine bins in k up to the Nyquist frequency: one for each n² at low k."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._n2 = np.arange(1, (lattice.side // 2) ** 2)
        self._bin = (200 * np.log(self._n2)).astype(int)
        counts = self._by_shell(lambda _: 1.0)
        modes = np.bincount(self._bin, counts)
        self._filled = modes > 0
        self.modes: Array = modes[self._filled].astype(float)
        ln_n = np.bincount(self._bin, counts * np.log(self._n2) / 2)[self._filled] / self.modes
        self.k: Array = lattice.k_fundamental * np.exp(ln_n)

    def _by_shell(self, values: Callable[[int], Array | float]) -> Array:
        """Sums over the modes, whose values are asked for plane by plane."""
        x, y, z = self._lattice.n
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
        return np.asarray(self._lattice.box_Mpc_h**3 * sums[self._filled] / self.modes)
