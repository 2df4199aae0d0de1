"""The C library's correction for a particle lattice's own growth."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..support.arrays import Array
from .native import create, lib, pointer
from .response import Response

Engine = Literal["gadget", "box"]


def box_window(cells: int) -> Array:
    """The box's factor on Green's function, for each component of a wave vector.

    Assignment and read-out each smooth by sinc². Undoing that at all k would make a particle
    lattice unstable, so it is undone on large scales only.
    """
    x = np.arange(cells // 2 + 1) / cells
    return np.exp(-((x / 0.36) ** 4)) / np.sinc(x) ** 4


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
    engine: Engine,
) -> LatticeModes:
    """The start that has the fluid's density at `a_target`, under the engine's force."""
    box = spacing_Mpc_h * particles
    lattice = create(
        "lattice", lib.pse_lattice_create, response.handle, box, particles, a_start, a_target
    )
    window = box_window(2 * particles) if engine == "box" else None
    modes = np.empty((*(particles // 2 + 1,) * 3, 5))
    lib.pse_box_lattice_modes(lattice, particles, pointer(window), pointer(modes))
    x, y, z, rate, amplitude = np.moveaxis(modes, -1, 0)
    return LatticeModes((x, y, z), rate, amplitude)
