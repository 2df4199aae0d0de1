"""The built-in box's gravity: a plain particle-mesh leapfrog that calls the mesh interface."""

from collections.abc import Iterator

import numpy as np
import scipy.fft

from ..gadget.snapshots import Chunk, ParticleSet, spans
from ..linear.markers import Markers
from ..linear.mesh import Mesh
from ..linear.native import lib, pointer
from ..support.arrays import Array
from .density import deposit, in_cells


class Body:
    """One particle type in memory: positions in cells, and momenta dx/ds with s in 1/H0."""

    def __init__(self, particles: ParticleSet, a: float, cells: int, box_Mpc_h: float) -> None:
        self._source = particles.type, particles.count, particles.mass
        self._cell = box_Mpc_h / cells
        chunks = list(particles.chunks())
        data = {
            name: np.concatenate([chunk.pop(name) for chunk in chunks]) for name in list(chunks[0])
        }
        self.position = in_cells(data["Coordinates"], cells, box_Mpc_h)
        self.momentum = np.ascontiguousarray(data["Velocities"] / self._velocity_unit(a))
        self.mass: Array = data.get("Masses", np.array([particles.mass]))
        self._ids = data["ParticleIDs"]

    def _velocity_unit(self, a: float) -> float:
        return float(100 * self._cell / a**1.5)

    def particles(self, a: float) -> ParticleSet:
        def chunks() -> Iterator[Chunk]:
            for part in spans(len(self.position)):
                yield {
                    "Coordinates": self.position[part] * self._cell,
                    "Velocities": self.momentum[part] * self._velocity_unit(a),
                    "ParticleIDs": self._ids[part],
                    **({"Masses": self.mass[part]} if self.mass.size > 1 else {}),
                }

        return ParticleSet(*self._source, chunks)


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
        self._potential = self._solve()

    def _solve(self) -> Array:
        """φ with ∇²φ = g̃ δ, lengths being in cells."""
        mesh, cells = self.mesh, self.cells
        density = np.zeros((cells,) * 3)
        for body in self.bodies:
            deposit(density, body.position, body.mass, self._shift)
        transform = scipy.fft.rfftn(density, overwrite_x=True, workers=-1)
        del density
        transform *= 1 / transform[0, 0, 0].real
        power = np.zeros(mesh.bin_count)
        lib.pse_box_measure(mesh.handle, cells, pointer(transform), pointer(power))
        mesh.update(self.a, power)
        hot = self.markers and self.markers.step(transform, (self._shift - 0.5) / cells)
        last_n2, windows = 3 * (mesh.cells // 2) ** 2, map(pointer, self._windows)
        lib.pse_box_potential(mesh.handle, cells, last_n2, *windows, pointer(transform))
        if hot:
            transform[hot[0]] += (cells / (2 * np.pi)) ** 2 * hot[1]
        potential: Array = scipy.fft.irfftn(
            transform, (cells,) * 3, norm="forward", overwrite_x=True, workers=-1
        )
        return potential

    def _kick(self, factor: float) -> None:
        for body in self.bodies:
            position, momentum = pointer(body.position), pointer(body.momentum)
            lib.pse_box_kick(
                self.cells,
                len(body.position),
                position,
                pointer(self._potential),
                self._shift,
                factor,
                momentum,
            )

    def advance(self, times: Array) -> Iterator[float]:
        """Step through the scale factors. Momenta are in step with positions only at the end.

        The kick and drift factors make the leapfrog exact for the large-scale growth D.
        """
        response = self.mesh.response

        def growth(a: float) -> tuple[float, float]:
            """D and dD/ds."""
            D, f = response.growth(a, response.Omega_m)[:2]
            return D, D * f * a**2 * float(response.expansion_rate(a)[0])

        D, reached = growth(self.a)
        for a in times.tolist():
            middle = growth(np.sqrt(a * self.a))[1]
            self._kick(response.f_cb * (middle - reached) / D)
            grown = growth(a)[0]
            for body in self.bodies:
                position, momentum = pointer(body.position), pointer(body.momentum)
                lib.pse_box_drift(
                    self.cells, len(body.position), momentum, (grown - D) / middle, position
                )
            self.a, D, reached = a, grown, middle
            del self._potential
            if self.alternate:
                self._shift = 1 - self._shift
            self._potential = self._solve()
            yield a
        self._kick(response.f_cb * (growth(self.a)[1] - reached) / D)
