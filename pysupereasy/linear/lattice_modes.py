"""The C library's correction for a particle lattice's own growth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from .native import create, floats, lib, pointer
from .response import Response


@dataclass(frozen=True, eq=False)
class LatticeModes:
    """Factors on the fluid's modes at the start, by the sizes of n's components: [x, y, z]."""

    weights: tuple[Array, Array, Array]  # of each component of the displacement
    rate: Array
    amplitude: Array  # of the density


def lattice_modes(
    response: Response,
    spacing_Mpc_h: float,
    particles: int,
    a_start: float,
    a_target: float,
    on_mesh: bool,
    green: NDArray[np.float32] | None = None,
    cut: float = 0.0,
    cells: int = 0,
) -> LatticeModes:
    """The start that has the fluid's density at `a_target`, under the mesh's force or Newton's.

    The mesh may have its own Green's function, and pairs out to `cut` cells. With `cells`, the
    response acts as a mesh of that size applies it, and else as in a fluid.
    """
    side = spacing_Mpc_h * particles
    lattice = create(
        "lattice", lib.pse_lattice_create, response.handle, side, particles, a_start, a_target
    )
    lib.pse_lattice_set_mesh(lattice, cells)
    modes = np.empty((*(particles // 2 + 1,) * 3, 5))
    lib.pse_box_lattice_modes(lattice, particles, on_mesh, floats(green), cut, pointer(modes))
    x, y, z, rate, amplitude = np.moveaxis(modes, -1, 0)
    return LatticeModes((x, y, z), rate, amplitude)


def mean_power(amplitude: Array, over_nyquist: Array) -> Array:
    """The square of an octant's amplitudes, averaged over directions, at k over the Nyquist's."""
    half = len(amplitude) - 1
    n = np.indices(amplitude.shape)
    length, mirrors = np.sqrt((n**2).sum(axis=0)), 2.0 ** (n > 0).sum(axis=0)
    inside = (length > 0) & (length < half)
    shell, weight = np.rint(length[inside]).astype(int) - 1, mirrors[inside]
    modes, x2, power = (
        np.bincount(shell, weight * values)
        for values in (1, (length[inside] / half) ** 2, amplitude[inside] ** 2)
    )
    # Its logarithm is nearly in proportion to k².
    x = np.minimum(over_nyquist, 1)
    slope = np.interp(x**2, x2 / modes, np.log(power / modes) * modes / x2)
    return np.asarray(np.exp(slope * x**2))
