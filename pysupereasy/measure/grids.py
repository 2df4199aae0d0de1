"""The density of cold, hot and all matter on a grid."""

from dataclasses import dataclass

import numpy as np

from ..matter.hot import FlowRatio, require_mass
from ..matter.start import hot_matter
from ..particles.density import density_modes, working_side
from ..particles.fourier import FourierGrid, Grid
from ..particles.sets import CHUNK, Frame
from ..setup.plan import Setup, redshift
from ..support import memory
from ..support.arrays import integer
from ..support.constants import COLD_MATTER
from ..support.errors import InputError
from .trust import Trust

COMPONENTS = ("delta_cb", "delta_hdm", "delta_m")


@dataclass(frozen=True, eq=False)
class Grids:
    """Density contrasts as [x, y, z], in C order and single precision, free of any window.

    The element [i, j, k] is at (i, j, k) × box_Mpc_h / mesh.

    Attributes:
        z: The snapshot's redshift.
        box_Mpc_h: The side of the periodic cube.
        delta_cb: Of cold matter and baryons.
        delta_hdm: Of the hot matter: its flows and any particles.
        delta_m: Their sum, weighted by mass.
        cosmology: `h`, `Omega_m`, `Omega_cb`, `Omega_hdm` and the other parameters.
        cb: What `delta_cb` holds. A relic that is cold for the run is among it.
        label: The model, in a few words.
        resolved_Mpc_h: The scales below which `delta_cb` and `delta_hdm` are mostly the noise of
            particles. Figures smooth over them.
    """

    z: float
    box_Mpc_h: float
    delta_cb: Grid
    delta_hdm: Grid
    delta_m: Grid
    cosmology: dict[str, float]
    cb: str = COLD_MATTER
    label: str = ""
    resolved_Mpc_h: tuple[float, float] = (0.0, 0.0)

    def __repr__(self) -> str:
        return f"Grids(z={self.z:.4g}, box_Mpc_h={self.box_Mpc_h:g}, mesh={len(self.delta_m)})"


def cosmology_of(setup: Setup) -> dict[str, float]:
    cosmology, universe = setup.universe.cosmology, setup.universe
    names = ("h", "Omega_m", "Omega_b", "Omega_k", "n_s", "w0", "wa")
    values = {name: getattr(cosmology, name) for name in names} | {
        "Omega_cb": universe.Omega_cb,
        "Omega_hdm": universe.Omega_hdm,
        "Omega_de": setup.table.response.Omega_de,
        "A_s": setup.A_s,
    }
    return {name: x for name, x in values.items() if x is not None}  # a table has no tilt or A_s


def even_side(value: int, name: str) -> int:
    if not (4 <= (side := integer(value, name)) <= 32768 and side % 2 == 0):
        raise InputError(f"{name} must be an even number from 4 to 32768, but is {side}")
    return side


def grid_side(setup: Setup, mesh: int | None) -> int:
    """The size that was asked for, or the run's own, if it fits the memory."""
    side = even_side((setup.simulation.mesh + 1) // 2 * 2 if mesh is None else mesh, "mesh")
    lattices = [each.particles for each in (setup.simulation, setup.model.hybrid) if each]
    species, available = 1 + hot_matter(setup).has_own_density, memory.available_bytes()

    def cost(size: int) -> int:
        grid, cells = 4 * size**2 * (size + 2), max(working_side(size, n) for n in lattices)
        return max(8 * cells**3 + species * grid, 3 * grid) + 200 * CHUNK

    if cost(side) > available:
        fits = next((size for size in range(side, 3, -2) if cost(size) <= available), None)
        raise InputError(
            f"a mesh of {side} {memory.shortage(cost(side), available)}; "
            + (f"choose --mesh {fits} or less" if fits else "free some")
        )
    return side


def resolved_scales(setup: Setup, a: float) -> tuple[float, float]:
    """In Mpc/h: of the cold lattice, and where the hot shot noise outgrows the linear signal."""
    cold = 1 / setup.clustering.k_nyquist
    if not hot_matter(setup).has_own_density:
        return cold, cold
    k = np.geomspace(2 * np.pi / setup.simulation.box_Mpc_h, 1 / cold, 24)
    signal = 1 - 1 / setup.response.solve(min(redshift(a), 999), k).g_tilde[0]
    return cold, float(1 / k[setup.hot_errors.noise(a, k) > signal].min(initial=k[-1]))


def described(setup: Setup, a: float, delta_cb: Grid, delta_hdm: Grid, delta_m: Grid) -> Grids:
    fields, box_Mpc_h = (delta_cb, delta_hdm, delta_m), setup.simulation.box_Mpc_h
    about = setup.matter.cb, setup.matter.whole.label, resolved_scales(setup, a)
    return Grids(redshift(a), box_Mpc_h, *fields, cosmology_of(setup), *about)


def grids_of(trust: Trust, frame: Frame, side: int, flows: FlowRatio | None = None) -> Grids:
    setup, hot = trust.setup, hot_matter(trust.setup)
    grid, lattice = FourierGrid(side, setup.simulation.box_Mpc_h), setup.simulation.particles
    cold, _, mass = density_modes(grid, hot.cold_sets(frame), lattice, dtype=np.complex64)
    require_mass(setup, frame, mass, "Omega_cb")
    excess = trust.excess(frame.a, grid.k_by_n2())
    if (excess != 1).any():  # the lattice correction's head start, which `spectra` takes off too
        amplitude = np.sqrt(excess).astype(np.float32)
        for x, n2 in enumerate(grid.planes_of_n2()):
            cold[x] /= amplitude[n2]
    delta_hdm, delta_cb = map(grid.into_field, [hot.contrast(frame, cold, flows=flows), cold])
    f_hdm = 1 - setup.table["Omega_cb"] / setup.table.response.Omega_m
    delta_m = np.empty_like(delta_cb)
    for x in range(side):
        delta_m[x] = (1 - f_hdm) * delta_cb[x] + f_hdm * delta_hdm[x]
    return described(setup, frame.a, delta_cb, delta_hdm, delta_m)
