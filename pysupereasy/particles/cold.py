"""Cold initial conditions: Zel'dovich or second-order Lagrangian perturbation theory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..gadget.snapshots import ParticleSet, spans
from ..linear.lattice_modes import Engine, LatticeModes, lattice_modes
from ..runs.run import Run
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from .lattice import Integers, Lattice, Modes


def linear_modes(run: Run, lattice: Lattice) -> Modes:
    """δ_cb at the start, within the Nyquist sphere of the cold particles."""
    box = run.simulation
    amplitude = lattice.shells(
        lambda k: np.sqrt(run.linear_at("P_cb_start", k) / box.box_Mpc_h**3),
        min(box.particles, lattice.side) // 2,
    )
    return lattice.random_modes(box.seed, amplitude, box.fixed_amplitudes, box.paired_phases)


def second_order_source(lattice: Lattice, delta: Modes, inverse_k2: Array) -> Modes:
    """Σ_{i<j} (φ_ii φ_jj − φ_ij²) = (δ² − Σ_ij φ_ij²)/2, where ∇²φ = δ."""
    source = lattice.field(delta, np.sign(inverse_k2)) ** 2 / 2
    for i in range(3):
        for j in range(i, 3):
            source -= lattice.field(delta, inverse_k2, i, j) ** 2 / (2 if i == j else 1)
    return lattice.modes(source)


def velocity_unit(run: Run, a: float) -> float:
    """aH/√a: Gadget-4's velocity for a displacement of 1 Mpc/h per unit of ln a."""
    return float(100 * np.sqrt(a) * run.table.response.expansion_rate(a)[0])


def _lattice_modes(run: Run, engine: Engine) -> LatticeModes | None:
    box, target = run.simulation, run.table["lattice_a"]
    if not target:
        return None
    return lattice_modes(
        run.response, box.spacing_Mpc_h, box.particles, run.a_start, target, engine
    )


def displacements(run: Run, engine: Engine, second_order: bool) -> tuple[list[Array], list[Array]]:
    """Each component of the sites' shift in Mpc/h, and of their velocity in km/s over √a.

    The shift is Ψ = ∇(w δ − (D2/D1²) source)/k², where w is the lattice correction's weight.
    """
    box, table = run.simulation, run.table
    lattice = Lattice(box.particles, box.box_Mpc_h)
    delta, modes = linear_modes(run, lattice), _lattice_modes(run, engine)
    inverse_k2 = lattice.shells(lambda k: k**-2, box.particles // 2)
    second = (
        second_order_source(lattice, delta, inverse_k2) if second_order else np.zeros(1, complex)
    )
    second *= -table["D2_over_D1_sq"]

    def components(unit: float) -> list[Array]:
        fields = []
        for axis in range(3):
            total = delta * lattice.mirrored(modes.weights[axis]) if modes else delta.copy()
            total += second
            fields.append(lattice.field(total, unit * inverse_k2, axis).ravel())
        return fields

    shifts = components(1.0)
    delta = delta * lattice.shells(table.growth_rate, box.particles // 2)[lattice.n2]
    if modes:
        delta *= lattice.mirrored(modes.rate)
    second *= table["f2"]
    return shifts, components(velocity_unit(run, run.a_start))


def _rows(fields: list[Array], index: Integers | slice) -> Array:
    return np.stack([field[index] for field in fields], axis=1)


def _wrapped(position: Array, box_Mpc_h: float) -> Array:
    return position % box_Mpc_h % box_Mpc_h  # -1e-17 % L rounds to L


def cold_particles(run: Run, engine: Engine = "gadget") -> ParticleSet:
    """The start for that engine's force."""
    box = run.simulation
    lattice, count = Lattice(box.particles, box.box_Mpc_h), box.particles**3

    def chunks() -> Iterator[Chunk]:
        shifts, speeds = displacements(run, engine, box.initial_conditions == "2lpt")
        for part in spans(count):
            index = np.arange(part.start, part.stop)
            yield {
                "Coordinates": _wrapped(lattice.sites(index) + _rows(shifts, part), box.box_Mpc_h),
                "Velocities": _rows(speeds, part),
                "ParticleIDs": (index + 1).astype(id_type(count)),
            }

    mass = run.table["Omega_cb"] * GADGET_CRITICAL_DENSITY * box.box_Mpc_h**3 / count
    return ParticleSet(1, count, mass, chunks)


def refitted_for_box(run: Run, cold: ParticleSet) -> ParticleSet:
    """Particles that `make_ics` made for Gadget-4's force, moved to suit that of the box."""

    def chunks() -> Iterator[Chunk]:
        shifts, speeds = displacements(run, "box", second_order=False)
        for fields, others in zip(
            (shifts, speeds), displacements(run, "gadget", False), strict=True
        ):
            for field, other in zip(fields, others, strict=True):
                field -= other
        for chunk in cold.chunks():
            site = chunk["ParticleIDs"].astype(np.int64) - 1
            if site.min() < 0 or site.max() >= shifts[0].size:
                raise InputError(f"{run.path}: the cold particles' IDs are not those of make-ics")
            position = chunk["Coordinates"] + _rows(shifts, site)
            yield chunk | {
                "Coordinates": _wrapped(position, run.simulation.box_Mpc_h),
                "Velocities": chunk["Velocities"] + _rows(speeds, site),
            }

    return replace(cold, chunks=chunks)


def id_type(largest: int) -> type[np.uint32] | type[np.uint64]:
    return np.uint32 if largest < 2**32 - 1 else np.uint64
