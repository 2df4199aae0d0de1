"""Cold initial conditions: Zel'dovich or second-order Lagrangian perturbation theory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..forces.base import Force
from ..particles.fourier import FourierGrid, Integers, Modes
from ..particles.sets import ParticleSet, id_type, spans
from ..setup.plan import Setup
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError


def linear_modes(setup: Setup, grid: FourierGrid) -> Modes:
    """δ_cb at the start, within the Nyquist sphere of the cold particles."""
    simulation = setup.simulation
    amplitude = grid.shells(
        lambda k: np.sqrt(setup.linear_at("P_cb_start", k) / simulation.box_Mpc_h**3),
        min(simulation.particles, grid.side) // 2,
    )
    return grid.random_modes(
        simulation.seed, amplitude, simulation.fixed_amplitudes, simulation.paired_phases
    )


def second_order_source(grid: FourierGrid, delta: Modes, inverse_k2: Array) -> Modes:
    """Σ_{i<j} (φ_ii φ_jj − φ_ij²) = (δ² − Σ_ij φ_ij²)/2, where ∇²φ = δ."""
    source = grid.field(delta, np.sign(inverse_k2)) ** 2 / 2
    for i in range(3):
        for j in range(i, 3):
            source -= grid.field(delta, inverse_k2, i, j) ** 2 / (2 if i == j else 1)
    return grid.modes(source)


def velocity_unit(setup: Setup, a: float) -> float:
    """aH/√a: Gadget-4's velocity for a displacement of 1 Mpc/h per unit of ln a."""
    return float(100 * np.sqrt(a) * setup.table.response.expansion_rate(a)[0])


def displacements(force: Force, second_order: bool) -> tuple[list[Array], list[Array]]:
    """Each component of the sites' shift in Mpc/h, and of their velocity in km/s over √a.

    The shift is Ψ = ∇(w δ − (D2/D1²) source)/k², where w is the lattice correction's weight.
    """
    setup, simulation, table = force.setup, force.simulation, force.setup.table
    grid = FourierGrid(simulation.particles, simulation.box_Mpc_h)
    delta, target = linear_modes(setup, grid), table["lattice_a"]
    modes = force.lattice_modes(simulation.particles, setup.a_start, target) if target else None
    inverse_k2 = grid.shells(lambda k: k**-2, simulation.particles // 2)
    second = second_order_source(grid, delta, inverse_k2) if second_order else np.zeros(1, complex)
    second *= -table["D2_over_D1_sq"]

    def components(unit: float) -> list[Array]:
        fields = []
        for axis in range(3):
            total = delta * grid.mirrored(modes.weights[axis]) if modes else delta.copy()
            total += second
            fields.append(grid.field(total, unit * inverse_k2, axis).ravel())
        return fields

    shifts = components(1.0)
    delta = delta * grid.shells(table.growth_rate, simulation.particles // 2)[grid.n2]
    if modes:
        delta *= grid.mirrored(modes.rate)
    second *= table["f2"]
    return shifts, components(velocity_unit(setup, setup.a_start))


def _rows(fields: list[Array], index: Integers | slice) -> Array:
    return np.stack([field[index] for field in fields], axis=1)


def _wrapped(position: Array, box_Mpc_h: float) -> Array:
    return position % box_Mpc_h % box_Mpc_h  # -1e-17 % L rounds to L


def cold_particles(force: Force) -> ParticleSet:
    """The start that suits this force."""
    setup, simulation = force.setup, force.simulation
    grid, count = FourierGrid(simulation.particles, simulation.box_Mpc_h), simulation.particles**3

    def chunks() -> Iterator[Chunk]:
        shifts, speeds = displacements(force, simulation.initial_conditions == "2lpt")
        for part in spans(count):
            index = np.arange(part.start, part.stop)
            yield {
                "Coordinates": _wrapped(
                    grid.sites(index) + _rows(shifts, part), simulation.box_Mpc_h
                ),
                "Velocities": _rows(speeds, part),
                "ParticleIDs": (index + 1).astype(id_type(count)),
            }

    mass = setup.table["Omega_cb"] * GADGET_CRITICAL_DENSITY * simulation.box_Mpc_h**3 / count
    return ParticleSet(1, count, mass, chunks)


def refitted(force: Force, cold: ParticleSet) -> ParticleSet:
    """Particles that `make_ics` made for Gadget-4's force, moved to suit another."""

    def chunks() -> Iterator[Chunk]:
        shifts, speeds = ours = displacements(force, second_order=False)
        for fields, others in zip(ours, displacements(Force(force.setup), False), strict=True):
            for field, other in zip(fields, others, strict=True):
                field -= other
        for chunk in cold.chunks():
            site = chunk["ParticleIDs"].astype(np.int64) - 1
            if site.min() < 0 or site.max() >= shifts[0].size:
                raise InputError("the cold particles' IDs in ics.hdf5 are not those of make-ics")
            position = chunk["Coordinates"] + _rows(shifts, site)
            yield chunk | {
                "Coordinates": _wrapped(position, force.simulation.box_Mpc_h),
                "Velocities": chunk["Velocities"] + _rows(speeds, site),
            }

    return replace(cold, chunks=chunks)
