"""Cold initial conditions: Zel'dovich or second-order Lagrangian perturbation theory."""

from collections.abc import Iterator

import numpy as np

from ..gadget.snapshots import Chunk, ParticleSet, spans
from ..runs.run import Run
from ..support.arrays import Array
from ..support.constants import GADGET_CRITICAL_DENSITY
from .lattice import Lattice, Modes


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


def cold_particles(run: Run) -> ParticleSet:
    box, table = run.simulation, run.table
    lattice = Lattice(box.particles, box.box_Mpc_h)
    count = box.particles**3

    def chunks() -> Iterator[Chunk]:
        # The displacement is Ψ = ∇(δ − (D2/D1²) source)/k².
        delta = linear_modes(run, lattice)
        inverse_k2 = lattice.shells(lambda k: k**-2, box.particles // 2)
        moving = delta * lattice.shells(table.growth_rate, box.particles // 2)[lattice.n2]
        if box.initial_conditions == "2lpt":
            second = second_order_source(lattice, delta, inverse_k2)
            second *= -table["D2_over_D1_sq"]
            delta += second
            moving += table["f2"] * second
            del second
        shifts = [lattice.field(delta, inverse_k2, axis).ravel() for axis in range(3)]
        del delta
        unit = velocity_unit(run, run.a_start)
        speeds = [lattice.field(moving, unit * inverse_k2, axis).ravel() for axis in range(3)]
        del moving
        for part in spans(count):
            index = np.arange(part.start, part.stop)
            position = lattice.sites(index) + np.stack([shift[part] for shift in shifts], axis=1)
            yield {
                "Coordinates": position % box.box_Mpc_h % box.box_Mpc_h,  # -1e-17 % L rounds to L
                "Velocities": np.stack([speed[part] for speed in speeds], axis=1),
                "ParticleIDs": (index + 1).astype(id_type(count)),
            }

    mass = table["Omega_cb"] * GADGET_CRITICAL_DENSITY * box.box_Mpc_h**3 / count
    return ParticleSet(1, count, mass, chunks)


def id_type(largest: int) -> type[np.uint32] | type[np.uint64]:
    return np.uint32 if largest < 2**32 - 1 else np.uint64
