"""The built-in box's gravity: a plain particle-mesh leapfrog that calls the mesh interface."""

from collections.abc import Iterator

import numpy as np

from ..linear.markers import Markers
from ..linear.mesh import Mesh
from ..support.arrays import Array
from .force_mesh import Body, ForceMesh, thread_count


def _sharpening(cells: int) -> Array:
    """A factor on Green's function, for each component of a wave vector.

    Assignment and read-out each smooth by sinc². Undoing that at all k would make a particle
    lattice unstable, so it is undone on large scales only.
    """
    x = np.arange(cells // 2 + 1) / cells
    return np.exp(-((x / 0.36) ** 4)) / np.sinc(x) ** 4


class ParticleMesh:
    """The force is that which the lattice correction assumes, if the run is `corrected`.

    The mesh then moves between the two Gauss points of a cell from step to step, so that a lattice
    keeps its modes while large-scale flows carry it across the mesh. And only the hot
    matter's force is sharpened: the particles' images add about as much to their own as the mesh's
    smoothing takes away.
    """

    def __init__(
        self,
        bodies: list[Body],
        mesh: Mesh,
        cells: int,
        a: float,
        corrected: bool = False,
        markers: Markers | None = None,
    ) -> None:
        self.bodies, self.mesh, self.cells, self.a = bodies, mesh, cells, a
        self.alternate, self.markers = corrected, markers
        sharp = _sharpening(cells)
        windows = [np.ones_like(sharp) if corrected else sharp, sharp]
        self._windows = [window * (cells / (2 * np.pi)) ** (2 / 3) for window in windows]
        self._shift = 12**-0.5 if corrected else 0.0
        self._force = ForceMesh(bodies, cells, mesh.box_Mpc_h, thread_count())
        self._force.drift(0.0, self._shift)
        self._solve()

    def _solve(self) -> None:
        """φ with ∇²φ = g̃ δ, lengths being in cells."""
        mesh, cells, force = self.mesh, self.cells, self._force
        transform = force.transform()
        mesh.update(self.a, force.power(mesh))
        hot = self.markers and self.markers.step(transform, (self._shift - 0.5) / cells)
        force.solve(mesh, *self._windows)
        if hot:
            transform[hot[0]] += (cells / (2 * np.pi)) ** 2 * hot[1]
        force.restore()

    def advance(self, times: Array) -> Iterator[float]:
        """Step through the scale factors. Velocities are those of a snapshot only at the end.

        The kick and drift factors make the leapfrog exact for the large-scale growth D.
        """
        response = self.mesh.response

        def growth(a: float) -> tuple[float, float]:
            """D and dD/ds."""
            D, f = response.growth(a, response.Omega_m)[:2]
            return D, D * f * a**2 * float(response.expansion_rate(a)[0])

        # Until the end, a velocity is dx/ds times `unit`, with s in 1/H0.
        unit, cell = 100 / self.a**1.5, self.mesh.box_Mpc_h / self.cells
        pull = unit * cell * response.f_cb
        D, reached = growth(self.a)
        for a in times.tolist():
            middle = growth(np.sqrt(a * self.a))[1]
            self._force.kick(1.0, pull * (middle - reached) / D)
            grown = growth(a)[0]
            if self.alternate:
                self._shift = 1 - self._shift
            self._force.drift((grown - D) / middle / unit, self._shift)
            self.a, D, reached = a, grown, middle
            self._solve()
            yield a
        change = 100 / self.a**1.5 / unit
        self._force.kick(change, change * pull * (growth(self.a)[1] - reached) / D)
