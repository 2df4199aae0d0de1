"""Slow flows as particles: on a lattice, with weighted masses and thermal velocities."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..gadget.snapshots import ParticleSet, spans
from ..linear.mesh import Mesh
from ..runs.blueprint import HOT_TYPES, hot_id_offset
from ..runs.run import Run
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from .cold import id_type, velocity_unit
from .lattice import Integers, Lattice, Modes, uniform


def thermal_draw(seed: int, kind: int, site: Integers, pairs: bool) -> tuple[Array, Array]:
    """Each site's quantile in speed, and its direction.

    With `pairs`, neighbours along z share a speed and move in opposite directions.
    """
    place = site // 2 if pairs else site
    quantile, height, angle = (uniform(seed, 16 * kind + stream, place) for stream in range(3))
    mu, phi = 2 * height - 1, 2 * np.pi * angle
    across = np.sqrt(1 - mu**2)
    direction = np.stack([across * np.cos(phi), across * np.sin(phi), mu], axis=1)
    return quantile, direction * (1 - 2 * (site % 2))[:, None] if pairs else direction


def half_of(ids: Integers, side: int) -> Integers:
    """0 or 1, on a chequerboard that keeps pairs together: the halves' noise is independent."""
    x, y, z = np.unravel_index((ids.astype(np.int64) - 1) % side**3, (side,) * 3)
    return (x + y + z // 2) % 2


def _speed_at_quantile(run: Run, limit_km_s: float) -> Callable[[Array], Array]:
    grid = np.linspace(0, limit_km_s, 257)
    mass = [run.universe.speeds(low, high)[1].sum() for low, high in itertools.pairwise(grid)]
    below = np.r_[0, np.cumsum(mass)] / np.sum(mass)
    return lambda quantile: np.interp(quantile, below, grid)


def _particle_set(
    run: Run, before: Mesh, delta: Modes, kind: int, flows: range, speed: Callable[[Array], Array]
) -> ParticleSet:
    """Particles for some flows. Each takes the fields of the flow whose quantiles it falls in.

    A flow's density obeys δ'' + (kv)² δ = S. The paper's particles lack its dipole, and so start
    off that solution. The scheme "cut" starts on it: the bulk velocity comes from δ', and the
    thermal speed is v (1 + δ).
    """
    hybrid, box, a = run.model.hybrid, run.simulation, run.a_start
    assert hybrid is not None
    lattice, count = Lattice(hybrid.particles, box.box_Mpc_h), hybrid.particles**3
    Omega = run.flows.Omega[flows.start : flows.stop]
    first_id = hot_id_offset(run.model) + (kind - HOT_TYPES[0]) * count + 1
    continuous = hybrid.scheme == "cut"

    def draw(part: slice) -> tuple[Array, Array]:
        return thermal_draw(box.seed, kind, np.arange(part.start, part.stop), hybrid.pairs)

    def chunks() -> Iterator[Chunk]:
        member = np.empty(count, dtype=np.uint8)
        for part in spans(count):
            member[part] = np.searchsorted(np.cumsum(Omega)[:-1] / Omega.sum(), draw(part)[0])
        limit = min(box.particles, hybrid.particles) // 2
        inverse_k2 = lattice.shells(lambda k: k**-2, limit)
        ratios = np.zeros((3, len(run.flows), inverse_k2.size))
        ratios[:, :, 1 : limit**2] = before.read_flows(inverse_k2[1 : limit**2] ** -0.5)
        weight, bulk = np.empty(count), np.empty((3, count))
        for number, flow in enumerate(flows):
            mine = member == number
            np.copyto(weight, 1 + lattice.field(delta, ratios[0, flow]).ravel(), where=mine)
            for axis in range(3):
                shells = velocity_unit(run, a) * inverse_k2 * ratios[2 if continuous else 1, flow]
                np.copyto(bulk[axis], lattice.field(delta, shells, axis).ravel(), where=mine)
        if weight.min() <= 0:
            raise InputError(
                f"hybrid.redshift: at z = {1 / a - 1:.3g} the slow flows are already non-linear "
                f"(δ reaches {weight.min() - 1:.2f}), which would give negative masses; "
                f"convert earlier"
            )
        mass = Omega.sum() * GADGET_CRITICAL_DENSITY * box.box_Mpc_h**3 / weight.sum()
        for part in spans(count):
            index = np.arange(part.start, part.stop)
            quantile, direction = draw(part)
            thermal = speed(quantile) / a**1.5 * (weight[part] if continuous else 1)
            yield {
                "Coordinates": lattice.sites(index),
                "Velocities": bulk[:, part].T + direction * thermal[:, None],
                "ParticleIDs": (index + first_id).astype(id_type(first_id + count)),
                "Masses": mass * weight[part],
            }

    return ParticleSet(kind, count, 0.0, chunks)


def hot_particles(run: Run, before: Mesh, delta: Modes) -> Iterator[ParticleSet]:
    """The run's converted flows, from the mesh that still has them and δ_cb on the hot lattice."""
    hybrid = run.model.hybrid
    assert hybrid is not None
    if hybrid.scheme == "cut":
        speed = _speed_at_quantile(run, hybrid.limit_km_s)
        yield _particle_set(run, before, delta, HOT_TYPES[0], range(run.converted), speed)
        return
    for flow in range(run.converted):
        one_speed = np.polynomial.Polynomial([run.flows.speed_km_s[flow]])
        yield _particle_set(run, before, delta, HOT_TYPES[flow], range(flow, flow + 1), one_speed)


def inherited_state(run: Run, before: Mesh) -> bytes | None:
    """The state of the flows that remain, if any do."""
    if not run.table["continued"]:
        return None
    mesh = run.new_mesh()
    mesh.inherit(before)
    return mesh.save(run.a_start)
