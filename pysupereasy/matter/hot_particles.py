"""Slow flows as particles: on a lattice, with weighted masses and thermal velocities."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..linear.mesh import Mesh
from ..particles.density import density_modes
from ..particles.fourier import FourierGrid, Integers, Modes, uniform
from ..particles.sets import HOT_TYPES, STATE, Frame, ParticleSet, id_type, spans
from ..schema.settings import Hybrid
from ..setup.plan import Setup
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from .cold import linear_modes, velocity_unit
from .hot import HotMatter, halves, is_noisy, require_mass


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


def _speed_at_quantile(setup: Setup, limit_km_s: float) -> Callable[[Array], Array]:
    grid = np.linspace(0, limit_km_s, 257)
    mass = [setup.universe.speeds(low, high)[1].sum() for low, high in itertools.pairwise(grid)]
    below = np.r_[0, np.cumsum(mass)] / np.sum(mass)
    return lambda quantile: np.interp(quantile, below, grid)


def _particle_set(
    setup: Setup,
    hybrid: Hybrid,
    before: Mesh,
    cold: Callable[[], Modes],
    kind: int,
    flows: range,
    speed: Callable[[Array], Array],
) -> ParticleSet:
    """Particles for some flows. Each takes the fields of the flow whose quantiles it falls in.

    A flow's density obeys δ'' + (kv)² δ = S. The paper's particles lack its dipole, and so start
    off that solution. The scheme "cut" starts on it: the bulk velocity comes from δ', and the
    thermal speed is v (1 + δ).
    """
    simulation, a = setup.simulation, setup.a_start
    grid, count = FourierGrid(hybrid.particles, simulation.box_Mpc_h), hybrid.particles**3
    Omega = setup.flows.Omega[flows.start : flows.stop]
    first_id = setup.hot_ids.start + (kind - HOT_TYPES[0]) * count
    continuous = hybrid.scheme == "cut"

    def draw(part: slice) -> tuple[Array, Array]:
        return thermal_draw(simulation.seed, kind, np.arange(part.start, part.stop), hybrid.pairs)

    def chunks() -> Iterator[Chunk]:
        member, delta = np.empty(count, dtype=np.uint8), cold()
        for part in spans(count):
            member[part] = np.searchsorted(np.cumsum(Omega)[:-1] / Omega.sum(), draw(part)[0])
        limit = min(simulation.particles, hybrid.particles) // 2
        inverse_k2 = grid.shells(lambda k: k**-2, limit)
        ratios = np.zeros((3, len(setup.flows), inverse_k2.size))
        ratios[:, :, 1 : limit**2] = before.read_flows(inverse_k2[1 : limit**2] ** -0.5)
        weight, bulk = np.empty(count), np.empty((3, count))
        for number, flow in enumerate(flows):
            mine = member == number
            np.copyto(weight, 1 + grid.field(delta, ratios[0, flow]).ravel(), where=mine)
            for axis in range(3):
                shells = velocity_unit(setup, a) * inverse_k2 * ratios[2 if continuous else 1, flow]
                np.copyto(bulk[axis], grid.field(delta, shells, axis).ravel(), where=mine)
        if weight.min() <= 0:
            raise InputError(
                f"hybrid.redshift: at z = {1 / a - 1:.3g} the slow flows are already non-linear "
                f"(δ reaches {weight.min() - 1:.2f}), which would give negative masses; "
                f"convert earlier"
            )
        mass = Omega.sum() * GADGET_CRITICAL_DENSITY * simulation.box_Mpc_h**3 / weight.sum()
        for part in spans(count):
            index = np.arange(part.start, part.stop)
            quantile, direction = draw(part)
            thermal = speed(quantile) / a**1.5 * (weight[part] if continuous else 1)
            yield {
                "Coordinates": grid.sites(index),
                "Velocities": bulk[:, part].T + direction * thermal[:, None],
                "ParticleIDs": (index + first_id).astype(id_type(first_id + count)),
                "Masses": mass * weight[part],
            }

    return ParticleSet(kind, count, 0.0, chunks)


class HotParticles(HotMatter):
    """The slowest flows are particles, and drive the others beside the cold matter."""

    types, has_own_density = HOT_TYPES, True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.model.hybrid is not None
        self._hybrid = setup.model.hybrid
        self.grid = FourierGrid(self._hybrid.particles, setup.simulation.box_Mpc_h)

    def taken_from(self, before: Mesh, cold: Callable[[], Modes]) -> Frame:
        """From the mesh that still has these flows, and δ_cb on the particles' `grid`."""
        setup, hybrid, states = self.setup, self._hybrid, {}
        if hybrid.scheme == "cut":
            groups = [(range(setup.converted), _speed_at_quantile(setup, hybrid.limit_km_s))]
        else:
            speeds = enumerate(setup.flows.speed_km_s[: setup.converted])
            groups = [(range(n, n + 1), np.polynomial.Polynomial([v])) for n, v in speeds]
        sets = [
            _particle_set(setup, hybrid, before, cold, kind, *group)
            for kind, group in zip(HOT_TYPES, groups, strict=False)
        ]
        if setup.table["continued"]:  # some flows remain
            mesh = setup.new_mesh()
            mesh.inherit(before)
            states[STATE] = mesh.save(setup.a_start)
        return Frame(setup.a_start, sets, states)

    def start(self) -> Frame:
        if self._hybrid.redshift is not None:
            raise InputError(
                "this run continues another; `pysupereasy convert` writes its particles"
            )
        before = self.setup.new_mesh(self.setup.response)
        before.update(self.setup.a_start, np.ones(before.bin_count))
        return self.taken_from(before, lambda: linear_modes(self.setup, self.grid))

    def title(self, kind: int) -> str:
        if kind not in self.types:
            return super().title(kind)
        if self._hybrid.scheme == "cut":
            return f"hot, below {self._hybrid.max_speed_km_s:g} km/s"
        return f"hot, {self.setup.flows.speed_km_s[kind - HOT_TYPES[0]]:.0f} km/s"

    def own_modes(self, frame: Frame, grid: FourierGrid, like: Modes, half: int | None) -> Modes:
        if not (sets := [each for each in frame.sets if each.type in self.types]):
            raise InputError(f"{frame.name} lacks the hot particles of this hybrid run")
        side = self._hybrid.particles
        density = density_modes(grid, halves(sets, side, half), side, dtype=like.dtype)
        if half is None:
            require_mass(self.setup, frame, density.mass, "Omega_converted")
        return density.modes

    def spectra(self, a: float, measured: dict[str, Array]) -> dict[str, Array]:
        P_cb, P_hot, P_cross = (measured[name] for name in ("P_cb", "P_own", "P_own_cb"))
        share = self.setup.table["Omega_converted"] / self.setup.table.response.Omega_cb
        together = (1 - share) ** 2 * P_cb + 2 * share * (1 - share) * P_cross + share**2 * P_hot
        P_flows, P_m = self.responding(measured, together)
        own = {"P_hot": P_hot, "P_hot_cb": P_cross, "hot_shot_noise": measured["own_noise"]}
        return own | {"P_flows": P_flows, "P_m": P_m}

    def after_binning(self, columns: dict[str, Array]) -> dict[str, Array]:
        """The paper's sum, with the remaining flows in phase with the particles."""
        part = self.setup.table["Omega_converted"] / self.setup.universe.Omega_hdm
        hot, flows = (np.sqrt(np.maximum(columns[name], 0)) for name in ("P_hot", "P_flows"))
        total = (part * hot + (1 - part) * flows) ** 2
        return {"P_hdm": total, "P_hdm_noisy": is_noisy(total / part**2, columns)}
