"""Shells of total matter: Gadget-4's mass maps, with the hot matter added by multipole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import jv

from ..forces.threads import in_pieces
from ..linear.history import read_history
from ..particles.fourier import Grid, Modes
from ..runs.results import redshift
from ..runs.run import Run
from ..support import memory
from ..support.arrays import Array
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from ..support.progress import track
from .gadget_files import MassMap
from .lensing import HUBBLE_MPC_H, Convergence, Distances, Kernel
from .outputs import cold_power_today
from .sphere import Harmonics


@dataclass(frozen=True, eq=False)
class Shell:
    """Density contrasts about the cosmic mean, as [pixel] in HEALPix's RING order.

    Attributes:
        z: The redshifts of its near and far sides.
        chi_Mpc_h: Their comoving distances.
        delta_m: Of all matter.
        delta_cb: Of cold matter and baryons. None in a hybrid run, whose mass maps mix the types.
        delta_hdm: Of hot matter, or None likewise.
        label: The model, in a few words.
    """

    z: tuple[float, float]
    chi_Mpc_h: tuple[float, float]
    delta_m: Grid
    delta_cb: Grid | None
    delta_hdm: Grid | None
    label: str = ""

    def __repr__(self) -> str:
        return f"Shell(z={self.z[0]:.4g} to {self.z[1]:.4g}, pixels={self.delta_m.size})"


def _power_by_k(run: Run, ell: int, maps: Sequence[MassMap]) -> Iterator[tuple[Array, Array]]:
    """For each shell: k, and what each adds to today's linear C_l/4π.

    The shell's window is 3 ∫ x² j_l(x) dx / (k³ (far³ − near³)), with x = kχ. Limber's k = l/χ
    does not hold for it, because a thin shell also sees short waves along the line of sight.
    """
    first = max(0.02, ell - 6 * np.cbrt(ell))
    lasts = [4 * ell + 60 * each.far / (each.far - each.near) for each in maps]
    x = np.arange(first, max(lasts) + 1, 0.4)
    integral = CubicSpline(x, np.sqrt(np.pi / 2 * x**3) * jv(ell + 0.5, x)).antiderivative()
    for each, last in zip(maps, lasts, strict=True):
        outer, inner = np.geomspace(max(first, 0.3), last, 4000), each.near / each.far
        window = integral(outer) - integral(np.maximum(inner * outer, first))
        window *= 3 / (outer**3 * (1 - inner**3))
        k = outer / each.far
        yield k, np.log(k[1] / k[0]) * k**3 * cold_power_today(run, k) * window**2 / (2 * np.pi**2)


def _excess(response: Array) -> Array:
    """Over the last multipole. Only that is transformed, so pixels keep the finer structure."""
    return np.asarray(response - response[-1])


def _add(total: Array, values: Array, factor: float) -> None:
    def add(piece: slice) -> None:
        total[piece] += factor * values[piece]

    in_pieces(total.size, add)


class LightCone:
    """A run's mass maps, checked, with the response that it recorded."""

    def __init__(self, run: Run, folder: Path, maps: list[MassMap], kernels: list[Kernel]) -> None:
        self._run, self._maps, self._kernels = run, maps, kernels
        self._distances = Distances(run)
        self._check(folder)
        self.nside, self.count = maps[0].nside, len(maps)
        self._ell = np.arange(3 * self.nside)
        response = run.table.response
        self._f_flows = 1 - response.f_cb
        self._responds = self._f_flows > 0 and response.method != "none"
        self._history = read_history(run.new_mesh(), folder) if self._responds else None
        self._kappa = [np.zeros(12 * self.nside**2) for _ in kernels]
        if self._responds:
            self._harmonics = Harmonics(self.nside)
            self._kappa_modes = [self._harmonics.zeros() for _ in kernels]

    def _check(self, folder: Path) -> None:
        run, maps = self._run, self._maps
        if Omega_k := run.universe.cosmology.Omega_k:
            raise InputError(
                f"Omega_k is {Omega_k:g}, but Gadget-4's mass maps take space to be flat; move "
                f"them out of {folder} to get planes"
            )
        if maps[0].a < 1 - 1e-9:
            raise InputError(
                f"the mass maps in {folder} end at z = {redshift(maps[0].a):.4g}; run on to z = 0"
            )
        for inner, outer in pairwise(maps):
            if abs(outer.a / inner.a_far - 1) > 1e-9 or outer.nside != inner.nside:
                raise InputError(
                    f"{outer.base} does not adjoin {inner.base.name}: a mass map is missing, or is "
                    "of another run"
                )
        for each in maps:
            ours = self._distances.radial([each.a, each.a_far])
            fits = np.allclose([each.near, each.far], ours, rtol=1e-3, atol=0.1)
            if not fits or abs(each.box_Mpc_h / run.simulation.box_Mpc_h - 1) > 1e-6:
                raise InputError(
                    f"{each.base} ends at {each.far:.6g} Mpc/h in a box of {each.box_Mpc_h:g}, but "
                    f"this run has {ours[1]:.6g} and {run.simulation.box_Mpc_h:g}; mass maps need "
                    "TimeMax 1 and the run's own model"
                )
        for kernel in self._kernels:
            if kernel.reach > maps[-1].far * (1 + 1e-4):
                raise InputError(
                    f"the mass maps end at z = {redshift(maps[-1].a_far):.4g}, before the sources "
                    f"({kernel.sources.name}); choose nearer ones, or raise "
                    "LightConeMassMapMaxRedshift"
                )
        needed = 12 * maps[0].nside ** 2 * (64 + 16 * len(self._kernels))
        if needed > (available := memory.available_bytes()):
            raise InputError(
                f"Nside {maps[0].nside} {memory.shortage(needed, available)}; ask for more, or "
                "for fewer sources at a time"
            )

    def _contrasts(self) -> Iterator[tuple[MassMap, Array]]:
        """δ of the particles. A shell that lacks mass was not binned from start to end."""
        run, simulation = self._run, self._run.simulation
        monopoles = _power_by_k(run, 0, self._maps)
        steps = np.diff(np.log(self._history.a)) if self._history else np.zeros(0)
        step = steps.max(initial=simulation.max_step)
        for each, (_, power) in zip(self._maps, monopoles, strict=True):
            volume = 4 * np.pi / 3 * (each.far**3 - each.near**3)
            delta = each.mass()
            delta *= delta.size / (volume * run.table.response.Omega_cb * GADGET_CRITICAL_DENSITY)
            # Clustering, counting, and Gadget-4's linear χ(ln a) within a step.
            allowed = (
                1e-3 + 8 * np.sqrt(power.sum()) + 5 * np.sqrt(simulation.spacing_Mpc_h**3 / volume)
            )
            allowed += HUBBLE_MPC_H * step**2 / (4 * (each.far - each.near))
            if abs(delta.mean() - 1) > allowed:
                raise InputError(
                    f"{each.base} holds {delta.mean():.4g} of its shell's mass; resume a light "
                    "cone from restart files, never from a snapshot"
                )
            delta -= 1
            yield each, delta

    def _middle(self, each: MassMap) -> tuple[float, float]:
        """The mean distance of a shell's mass, and the scale factor there."""
        chi = 0.75 * (each.far**4 - each.near**4) / (each.far**3 - each.near**3)
        return chi, float(self._distances.scale_factor(chi))

    def _filters(self) -> Array:
        """C_l(flows × particles)/C_l(particles) as [shell, l]."""
        if self._history is None:
            return np.zeros((len(self._maps), self._ell.size))
        nodes = np.unique(np.geomspace(1, self._ell.size, 24).round().astype(int)) - 1
        times = [self._middle(each)[1] for each in self._maps]
        means = [
            [
                np.average(self._history.hdm_over_cb_at(a, k), weights=power)
                for a, (k, power) in zip(
                    times, _power_by_k(self._run, ell, self._maps), strict=True
                )
            ]
            for ell in track(nodes.tolist(), "multipoles")
        ]
        return np.asarray(PchipInterpolator(np.log(nodes + 0.5), means)(np.log(self._ell + 0.5)).T)

    def _lens(self, each: MassMap, delta: Array, modes: Modes | None) -> None:
        """Short radial waves cancel between the shells of a broad kernel, so here k is l/χ."""
        chi, a = self._middle(each)
        response = np.zeros(self._ell.size)
        if self._history:
            response = self._f_flows * self._history.hdm_over_cb_at(a, (self._ell + 0.5) / chi)
        for index, kernel in enumerate(self._kernels):
            if weight := kernel.between([each.near, each.far])[0]:
                _add(self._kappa[index], delta, weight * (1 - self._f_flows + response[-1]))
                if modes is not None:
                    self._harmonics.add(self._kappa_modes[index], modes, weight * _excess(response))

    def _shell(self, each: MassMap, delta: Array, response: Array) -> Shell:
        modes = self._harmonics.modes(delta) if self._responds else None
        self._lens(each, delta, modes)
        if modes is None:
            flows = np.zeros(delta.size)
        else:
            filtered = self._harmonics.zeros()
            self._harmonics.add(filtered, modes, _excess(response))
            del modes
            flows = self._harmonics.values(filtered)
        total, cold, hot = (np.empty(delta.size, np.float32) for _ in range(3))

        def combine(piece: slice) -> None:
            own = flows[piece] + response[-1] * delta[piece]
            cold[piece], hot[piece] = delta[piece], own
            total[piece] = (1 - self._f_flows) * delta[piece] + self._f_flows * own

        in_pieces(delta.size, combine)
        sides = (redshift(each.a), redshift(each.a_far)), (each.near, each.far)
        if self._run.converted:
            return Shell(*sides, total, None, None, self._run.matter.whole.label)
        return Shell(*sides, total, cold, hot, self._run.matter.whole.label)

    def shells(self) -> Iterator[Shell]:
        """Nearest first. Each is also added to the convergence."""
        for (each, delta), response in zip(self._contrasts(), self._filters(), strict=True):
            yield self._shell(each, delta, response)

    def lens_only(self) -> None:
        """In place of `shells`."""
        for each, delta in track(self._contrasts(), "shells", self.count):
            if not any(kernel.between([each.near, each.far])[0] for kernel in self._kernels):
                break
            self._lens(each, delta, self._harmonics.modes(delta) if self._responds else None)

    def convergences(self) -> Iterator[Convergence]:
        """After all shells."""
        for index, (kernel, kappa) in enumerate(zip(self._kernels, self._kappa, strict=True)):
            excess = self._harmonics.values(self._kappa_modes[index]) if self._responds else 0
            yield kernel.convergence(kappa + excess, None)
