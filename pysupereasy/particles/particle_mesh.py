"""The built-in box's gravity: particle-mesh steps that call the mesh interface."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..linear.markers import Markers
from ..linear.mesh import Mesh
from ..linear.response import Response
from ..runs.resolution import Clustering
from ..support.arrays import Array
from .force_mesh import Body, ForceMesh, thread_count

_DISSOLVED = 1.3  # the σ at which half the smoothing is undone; calibrated as docs/methods.md says


def _sharpening(cells: int) -> Array:
    """A factor on Green's function, for each component of a wave vector.

    Assignment and read-out each smooth by sinc². Undoing that at all k would make a particle
    lattice unstable, so it is undone on large scales only.
    """
    x = np.arange(cells // 2 + 1) / cells
    return np.exp(-((x / 0.36) ** 4)) / np.sinc(x) ** 4


class _Growth(NamedTuple):
    """On large scales, a particle's displacement is D ψ1 + E ψ2, and its force goes as
    D ψ1 + (E − D²) ψ2. The time s is superconformal, in 1/H0."""

    D: float
    dD_ds: float
    dE_dD: float
    forced: float  # (E − D²)/D

    @classmethod
    def at(cls, response: Response, a: float) -> "_Growth":
        D, f, E_over_D_sq, f2 = response.growth(a, response.Omega_m)
        dD_ds = D * f * a**2 * float(response.expansion_rate(a)[0])
        return cls(D, dD_ds, E_over_D_sq * D * f2 / f, (E_over_D_sq - 1) * D)


class ParticleMesh:
    """With a `lattice`, the run is corrected, and the force is that which the correction assumes.

    The mesh then moves between the two Gauss points of a cell from step to step, so that a lattice
    keeps its modes while large-scale flows carry it across the mesh. While that lattice is in
    place, its images add about as much to the force as the mesh's smoothing takes away. So the
    smoothing is undone only as the lattice dissolves.
    """

    def __init__(
        self,
        bodies: list[Body],
        mesh: Mesh,
        cells: int,
        a: float,
        lattice: Clustering | None = None,
        markers: Markers | None = None,
    ) -> None:
        self.bodies, self.mesh, self.cells, self.a = bodies, mesh, cells, a
        self.alternate, self._lattice, self.markers = lattice is not None, lattice, markers
        self._shift = 12**-0.5 if lattice else 0.0
        self._force = ForceMesh(bodies, cells, mesh.box_Mpc_h, thread_count())
        self._force.drift(0.0, self._shift)
        self._solve()

    def _windows(self) -> list[Array]:
        """The factors on Green's function for the particles, and for the hot matter's response."""
        own = sharp = _sharpening(self.cells)
        if self._lattice:
            grown = (self._lattice.sigma(self.a) / _DISSOLVED) ** 4
            own = np.sinc(np.arange(sharp.size) / self.cells) ** (-4 * grown / (1 + grown))
        return [window * (self.cells / (2 * np.pi)) ** (2 / 3) for window in (own, sharp)]

    def _solve(self) -> None:
        """φ with ∇²φ = g̃ δ, lengths being in cells."""
        mesh, cells, force = self.mesh, self.cells, self._force
        transform = force.transform()
        mesh.update(self.a, force.power(mesh))
        hot = self.markers and self.markers.step(transform, (self._shift - 0.5) / cells)
        force.solve(mesh, *self._windows())
        if hot:
            transform[hot[0]] += (cells / (2 * np.pi)) ** 2 * hot[1]
        force.restore()

    def _kick(
        self, now: _Growth, before: _Growth, after: _Growth, units: tuple[float, float]
    ) -> None:
        """From dx/ds = (dD/ds) (ψ1 + ψ2 dE/dD) `before`, to that `after`, times their `units`.

        Whatever share of the velocity is kept, one kick makes ψ1's part exact. The BullFrog
        integrator's share makes ψ2's exact too. Hot particles do not follow the cold flow, and
        keep all their momentum.
        """
        ratio = (after.dE_dD - now.forced) / (before.dE_dD - now.forced)
        pull = self.mesh.response.f_cb * self.mesh.box_Mpc_h / self.cells / now.D
        for number, body in enumerate(self.bodies):
            keep = ratio * after.dD_ds / before.dD_ds if body.type == 1 else 1.0
            factor = pull * (after.dD_ds - keep * before.dD_ds)
            self._force.kick(number, keep * units[1] / units[0], factor * units[1])

    def advance(self, times: Array) -> Iterator[float]:
        """Step through the scale factors. Velocities are those of a snapshot only at the end."""
        response = self.mesh.response
        unit = 100 / self.a**1.5  # a snapshot's velocity for dx/ds = 1 Mpc/h
        now = reached = _Growth.at(response, self.a)
        for a in times.tolist():
            end = _Growth.at(response, a)
            # The mean of the ends is ΔE/ΔD where E ∝ D², and loses no digits in a short step.
            middle = _Growth.at(response, np.sqrt(a * self.a))._replace(
                dE_dD=(now.dE_dD + end.dE_dD) / 2
            )
            self._kick(now, reached, middle, (unit, unit))
            if self.alternate:
                self._shift = 1 - self._shift
            self._force.drift((end.D - now.D) / middle.dD_ds / unit, self._shift)
            self.a, now, reached = a, end, middle
            self._solve()
            yield a
        self._kick(now, reached, now, (unit, 100 / self.a**1.5))
