"""Density fields and power spectra of particles."""

from collections.abc import Iterable

import numpy as np

from ..gadget.snapshots import ParticleSet
from ..linear.native import lib, pointer
from ..support.arrays import Array, vector
from .lattice import Lattice, Modes


def deposit(
    density: Array, position: Array, mass: Array | float, shift: float = 0.0, cubic: bool = False
) -> None:
    """Add particles by cloud-in-cell or cubic splines. Positions are in cells, within the mesh."""
    masses = vector(mass)
    add = lib.pse_box_deposit_cubic if cubic else lib.pse_box_deposit
    stride, arrays = int(masses.size > 1), (pointer(position), pointer(masses))
    add(len(density), len(position), *arrays, stride, shift, pointer(density))


def in_cells(coordinates: Array, cells: int, box_Mpc_h: float) -> Array:
    return np.ascontiguousarray(coordinates * (cells / box_Mpc_h) % cells % cells)


def density_modes(
    lattice: Lattice, sets: Iterable[ParticleSet], of_mass: float = 0.0
) -> tuple[Modes, float]:
    """δ_k, interlaced and deconvolved, and the shot noise in (Mpc/h)³.

    Particles near a lattice have images of each mode that are far stronger than the mode. Cubic
    weights keep them out of it, if the mesh is a multiple of that lattice. δ is over the mean
    density of the particles, or of `of_mass`, which markers need.
    """
    side = lattice.side
    meshes = [np.zeros((side,) * 3) for _ in range(2)]
    total = squares = 0.0
    for particles in sets:
        for chunk in particles.chunks():
            position = in_cells(chunk["Coordinates"], side, lattice.box_Mpc_h)
            mass = chunk["Masses"] if "Masses" in chunk else np.full(len(position), particles.mass)
            total, squares = total + mass.sum(), squares + float(mass @ mass)
            deposit(meshes[0], position, mass, 0.25, cubic=True)
            deposit(meshes[1], position, mass, 0.75, cubic=True)
    modes = np.zeros(lattice.n2.shape, dtype=np.complex128)
    for offset in (-0.25, 0.25):
        part = lattice.modes(meshes.pop(0))
        for n in lattice.n:
            part *= np.exp(2j * np.pi * offset * n / side) / np.sinc(n / side) ** 4
        modes += part
    total = of_mass or total
    modes *= side**3 / (2 * total)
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
        counts = self._by_shell(np.ones(lattice.n2.shape))
        modes = np.bincount(self._bin, counts)
        self._filled = modes > 0
        self.modes: Array = modes[self._filled].astype(float)
        ln_n = np.bincount(self._bin, counts * np.log(self._n2) / 2)[self._filled] / self.modes
        self.k: Array = lattice.k_fundamental * np.exp(ln_n)

    def _by_shell(self, values: Array) -> Array:
        values[:, :, 1:] *= 2  # the conjugate modes
        return np.bincount(self._lattice.n2.ravel(), values.ravel())[self._n2].astype(float)

    def power(self, first: Modes, second: Modes) -> Array:
        """The cross-spectrum in (Mpc/h)³."""
        sums = np.bincount(
            self._bin, self._by_shell(first.real * second.real + first.imag * second.imag)
        )
        return np.asarray(self._lattice.box_Mpc_h**3 * sums[self._filled] / self.modes)
