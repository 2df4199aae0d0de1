"""Spectra measured from a snapshot, free of any hot particles' shot noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..gadget.snapshots import ParticleSet, Snapshot
from ..particles.density import Shells, density_modes, modes_on
from ..particles.hot import half_of
from ..particles.lattice import Lattice, Modes
from ..particles.markers import HotField
from ..runs.blueprint import HOT_TYPES
from ..runs.provenance import require_own
from ..runs.resolution import fitting_mesh
from ..runs.run import Run
from ..runs.spectrum_files import FineSpectrum
from ..support.arrays import Array, Chunk
from ..support.errors import InputError

LARGEST_MESH = 512


def _half(particles: ParticleSet, side: int, which: int) -> ParticleSet:
    def chunks() -> Iterator[Chunk]:
        for chunk in particles.chunks():
            mine = half_of(chunk["ParticleIDs"], side) == which
            yield {name: values[mine] for name, values in chunk.items()}

    return replace(particles, chunks=chunks)


def _halves(
    lattice: Lattice, sets: list[ParticleSet], side: int, of_mass: float = 0.0
) -> Iterator[Modes]:
    """δ_k of two halves of the hot particles or markers, whose noise is independent."""
    for which in (0, 1):
        half = [_half(each, side, which) for each in sets]
        yield (
            density_modes(lattice, half, of_mass / 2)[0]
            if of_mass
            else modes_on(lattice, half, side)[0]
        )


def _marker_columns(
    run: Run, snapshot: Snapshot, lattice: Lattice, shells: Shells, cold: Modes
) -> dict[str, Array]:
    hot, f_hdm = HotField.of(run, snapshot), run.universe.f_hdm
    first, second = _halves(lattice, [hot.markers], int(run.table["markers"]), hot.mass)
    following = hot.following(lattice, cold)
    first += following
    second += following
    P_hdm, P_cross = shells.power(first, second), shells.power(cold, first + second) / 2
    P_m = (1 - f_hdm) ** 2 * shells.power(cold, cold) + f_hdm * (2 - 2 * f_hdm) * P_cross
    return {
        "P_hdm": P_hdm,
        "P_m": P_m + f_hdm**2 * P_hdm,
        "P_hot_cb": P_cross,
        "hot_shot_noise": shells.power(first - second, first - second) / 4,
    }


def snapshot_spectrum(run: Run, snapshot: Snapshot) -> FineSpectrum:
    """Fine bins of the parts. Hot particles' or markers' power is that between their halves."""
    hybrid, box = run.model.hybrid, run.simulation
    require_own(run, snapshot)
    cells = min(box.mesh, fitting_mesh(box.particles, LARGEST_MESH))
    lattice = Lattice(cells, box.box_Mpc_h)
    hot = [each for each in snapshot.sets() if run.converted and each.type in HOT_TYPES]
    others = [each for each in snapshot.sets() if not run.converted or each.type not in HOT_TYPES]
    cold, shot_noise = modes_on(lattice, others, box.particles)
    shells, mesh = Shells(lattice), run.new_mesh()
    mesh.load(snapshot.a, snapshot.state())
    g_tilde, flows_over_particles = mesh.evaluate(snapshot.a, shells.k)

    P_cb = P_particles = shells.power(cold, cold)
    columns = {"k": shells.k, "P_cb": P_cb}
    if hybrid and hot:
        first, second = _halves(lattice, hot, hybrid.particles)
        P_hot, P_cross = shells.power(first, second), shells.power(cold, first + second) / 2
        share = run.table["Omega_converted"] / mesh.response.Omega_cb
        P_particles = (1 - share) ** 2 * P_cb + 2 * share * (1 - share) * P_cross + share**2 * P_hot
        noise = shells.power(first - second, first - second) / 4
        columns |= {"P_hot": P_hot, "P_hot_cb": P_cross, "hot_shot_noise": noise}
    elif run.converted:
        raise InputError(f"{snapshot.base} lacks the hot particles of this hybrid run")
    columns |= {
        "P_flows" if hot else "P_hdm": flows_over_particles**2 * P_particles,
        "P_m": (mesh.response.f_cb * g_tilde) ** 2 * P_particles,
        "modes": shells.modes,
        "shot_noise": np.full_like(P_cb, shot_noise),
        "folding": np.ones_like(P_cb),
    }
    if run.markers:
        columns |= _marker_columns(run, snapshot, lattice, shells, cold)
    return FineSpectrum(snapshot.a, box.box_Mpc_h, lattice.side, columns)
