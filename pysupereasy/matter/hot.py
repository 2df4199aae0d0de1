"""The one interface to hot matter. Here all of it is in the response."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..linear.mesh import Mesh
from ..linear.native import ffi, lib
from ..particles.density import Shells
from ..particles.fourier import FourierGrid, Integers, Modes
from ..particles.markers import Markers
from ..particles.sets import STATE, Frame, ParticleSet
from ..setup.plan import Setup
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError, blaming

FlowRatio = Callable[[Array], Array]  # the response's δ over that of all particles, by k


class HotMatter:
    """Its subclasses carry some of the matter in particles or markers of their own.

    Attributes:
        types: Of its particles.
        endings: Of the states that a snapshot of the run comes with.
        has_own_density: Whether δ_hdm needs more than δ_cb and the response.
        last: The spectra whose columns follow all that a plain run has.
        following: The spectra that are in proportion to the cold matter's.
    """

    types: Sequence[int] = ()
    endings: Sequence[str] = (STATE,)
    has_own_density = False
    last: Sequence[str] = ()
    following: frozenset[str] = frozenset(["P_cb", "P_hdm", "P_m", "P_flows"])

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def start(self) -> Frame:
        """Its particles and state at the run's start."""
        return Frame(self.setup.a_start, [], {})

    def follower(self, mesh: Mesh, cells: int, start: Frame) -> Markers | None:
        """What the box must step beside its particles, for a force on a mesh of `cells`."""
        return None

    def title(self, kind: int) -> str:
        """Of a particle type."""
        return "gas" if kind == 0 else "cold matter"

    def mesh_at(self, frame: Frame) -> Mesh:
        """The response, with the frame's state if it has one."""
        mesh = self.setup.new_mesh()
        if STATE in frame.states:
            with blaming(frame.name + STATE):
                mesh.load(frame.a, frame.states[STATE])
        return mesh

    def cold_sets(self, frame: Frame) -> list[ParticleSet]:
        return [each for each in frame.sets if each.type not in self.types]

    def own_modes(self, frame: Frame, grid: FourierGrid, like: Modes, half: int | None) -> Modes:
        """δ_k of its particles or markers, or of one `half`, whose noise is not the other's."""
        return np.zeros_like(like)

    def shares(self, frame: Frame, k: Array, flows: Array) -> tuple[Array, Array]:
        """The factors on δ_cb and on its own δ in δ_hdm."""
        return self.setup.table.hot_shares(flows)

    def contrast(
        self, frame: Frame, cold: Modes, half: int | None = None, flows: FlowRatio | None = None
    ) -> Modes:
        """δ_hdm, beside δ_cb. `flows` stand in for a state that the frame lacks."""
        grid = FourierGrid(len(cold), self.setup.simulation.box_Mpc_h)
        k, hot = grid.k_by_n2(), self.own_modes(frame, grid, cold, half)
        ratio = flows(k) if flows else self.mesh_at(frame).evaluate(frame.a, k)[1]
        from_cold, from_own = (x.astype(cold.real.dtype) for x in self.shares(frame, k, ratio))
        for x, n2 in enumerate(grid.planes_of_n2()):
            hot[x] = from_cold[n2] * cold[x] + from_own[n2] * hot[x]
        return hot

    def measured(self, frame: Frame, shells: Shells, cold: Modes) -> dict[str, Array]:
        """What `spectra` needs beside P_cb, under the names that Gadget-4's adapter gives it."""
        g_tilde, flows = self.mesh_at(frame).evaluate(frame.a, shells.k)
        if not self.has_own_density:
            return {"g_tilde": g_tilde, "flows": flows}
        first, second = (self.own_modes(frame, shells.grid, cold, half) for half in (0, 1))
        return {
            "P_own": shells.power(first, second),  # without the noise of either half
            "P_own_cb": shells.power(cold, first + second) / 2,
            "own_noise": shells.power(first - second, first - second) / 4,
            "g_tilde": g_tilde,
            "flows": flows,
            "from_cold": self.shares(frame, shells.k, flows)[0],
        }

    def responding(self, measured: dict[str, Array], power: Array) -> tuple[Array, Array]:
        """The spectra of the flows and of all matter, from that of all particles."""
        f_cb = self.setup.table.response.f_cb
        return measured["flows"] ** 2 * power, (f_cb * measured["g_tilde"]) ** 2 * power

    def spectra(self, a: float, measured: dict[str, Array]) -> dict[str, Array]:
        """P_m, and those of the hot matter."""
        return dict(zip(("P_hdm", "P_m"), self.responding(measured, measured["P_cb"]), strict=True))

    def after_binning(self, columns: dict[str, Array]) -> dict[str, Array]:
        """Further spectra, which are not linear in the others."""
        return {}


def half_of(ids: Integers, side: int) -> Integers:
    """0 or 1, on a chequerboard that keeps pairs together."""
    numbers, half = np.ascontiguousarray(ids, np.uint64), np.empty(ids.size, np.uint8)
    arrays = ffi.from_buffer("uint64_t[]", numbers), ffi.from_buffer("unsigned char[]", half)
    lib.pse_measure_halves(side, ids.size, *arrays)
    return half


def halves(sets: list[ParticleSet], side: int, half: int | None) -> list[ParticleSet]:
    """That half of each; or all, for None."""

    def chunks(particles: ParticleSet) -> Iterator[Chunk]:
        for chunk in particles.chunks():
            mine = half_of(chunk["ParticleIDs"], side) == half
            yield {name: values[mine] for name, values in chunk.items()}

    return sets if half is None else [replace(x, chunks=partial(chunks, x)) for x in sets]


def is_noisy(power: Array, columns: dict[str, Array]) -> Array:
    """1 in the bins where the noise that is left between the halves is over a fifth of `power`."""
    noise, signal = columns["hot_shot_noise"], np.maximum(power, 0)
    scatter = 2 * np.sqrt(noise * (signal + noise) / columns["modes"])
    return (scatter >= 0.2 * signal).astype(float)


def require_mass(setup: Setup, frame: Frame, mass: float, key: str) -> None:
    """`key` names the density in the table that particles of this total mass must carry."""
    Omega, wanted = mass / GADGET_CRITICAL_DENSITY / setup.simulation.box_Mpc_h**3, setup.table[key]
    if not abs(Omega - wanted) <= 2e-4 * wanted:
        raise InputError(
            f"the particles of {frame.name} carry {key} = {Omega:.6g}, but this run's must carry "
            f"{wanted:.6g}; is it another run's snapshot?"
        )
