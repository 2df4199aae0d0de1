"""For runs without a light cone: projected snapshots, and lensing through a row of boxes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from ..gadget.snapshots import Snapshot
from ..particles.lattice import uniform
from ..runs.results import FOLDERS, Engine, redshift
from ..runs.run import Run
from ..support.errors import warn
from ..support.progress import track
from .assignment import Grid
from .grids import COMPONENTS, grid_side, grids_of, snapshots_in
from .lensing import Convergence, Kernel

_WIDEST_DEG = 20.0  # past this the sky is not flat
_SLABS_PER_BOX = 32
_FARTHEST_SNAPSHOT = 0.15  # in ln a
_STREAM = 900  # of random numbers


@dataclass(frozen=True, eq=False)
class Plane:
    """A snapshot's density contrasts, averaged along z through the box, as [x, y].

    Attributes:
        z: Its redshift.
        box_Mpc_h: The side and the depth.
        delta_cb: Of cold matter and baryons.
        delta_hdm: Of hot matter.
        delta_m: Of all matter.
    """

    z: float
    box_Mpc_h: float
    delta_cb: Grid
    delta_hdm: Grid
    delta_m: Grid

    def __repr__(self) -> str:
        return f"Plane(z={self.z:.4g}, box_Mpc_h={self.box_Mpc_h:g}, mesh={len(self.delta_m)})"


class _Sightline:
    """Copies of the box up to the sources, each turned and shifted, and cut into slabs."""

    def __init__(self, run: Run, kernel: Kernel, side: int, snapshots: list[Snapshot]) -> None:
        self._run, self._kernel, self._side = run, kernel, side
        self._cell = run.simulation.box_Mpc_h / side
        cells, depth = int(np.ceil(kernel.reach / self._cell)), -(-side // _SLABS_PER_BOX)
        self._weights = kernel.between(self._cell * np.arange(cells + 1))
        layers = np.arange(cells)
        self._slabs = np.split(layers, np.flatnonzero(layers % side % depth == 0)[1:])
        shares = [self._weights[slab] for slab in self._slabs]
        chi = self._cell * np.array([slab.mean() + 0.5 for slab in self._slabs])
        self._a = kernel.distances.scale_factor(chi)
        self._across = kernel.distances.transverse(chi)
        widest = kernel.distances.transverse(np.r_[chi, kernel.reach]).max()
        self._angle = min(run.simulation.box_Mpc_h / widest, np.radians(_WIDEST_DEG))
        gaps = np.abs(np.log(self._a[:, None] / [each.a for each in snapshots]))
        self.snapshot_of_slab = gaps.argmin(axis=1)
        far = gaps.min(axis=1) > _FARTHEST_SNAPSHOT
        if np.dot(far, [share.sum() for share in shares]) > 0.02 * self._weights.sum():
            low, high = (redshift(a) for a in self._a[far][[0, -1]])
            warn(
                f"lenses between z = {low:.2g} and {high:.2g} have no snapshot near them, and are "
                "scaled from the nearest by linear growth; add output_redshifts there"
            )
        self._kappa = np.zeros((side, side))

    def add(self, number: int, a: float, delta_m: Grid) -> None:
        response, side = self._run.table.response, self._side

        def growth(a: float) -> float:
            return response.growth(a, response.Omega_cb).D1

        angles = (np.arange(side) - (side - 1) / 2) * self._angle / side
        for index in track(np.flatnonzero(self.snapshot_of_slab == number), "lenses"):
            slab = self._slabs[index]
            copy = int(slab[0]) // side
            draws = uniform(self._run.simulation.seed, _STREAM, 3 * copy + np.arange(3))
            depth, x, y = (side * draws).astype(int)
            turned = np.moveaxis(delta_m, copy % 3, 0)
            sheet = np.tensordot(self._weights[slab], turned[(slab + depth) % side], 1)
            cells = angles * self._across[index] / self._cell
            places = np.meshgrid(x + cells, y + cells, indexing="ij")
            seen = map_coordinates(sheet, places, order=5, mode="grid-wrap")
            self._kappa += growth(self._a[index]) / growth(a) * seen

    def convergence(self) -> Convergence:
        sources, kappa = self._kernel.sources, self._kappa.astype(np.float32)
        return Convergence(kappa, sources.name, sources.mean_z, float(np.degrees(self._angle)))


class BoxRow:
    """A run's snapshots. Only one is in memory at a time."""

    def __init__(self, run: Run, engine: Engine, mesh: int | None, kernels: list[Kernel]) -> None:
        self._run, self._engine = run, engine
        self._snapshots = sorted(snapshots_in(run.path / FOLDERS[engine]), key=lambda each: -each.a)
        self._side = grid_side(run, mesh)
        self._lines = [_Sightline(run, kernel, self._side, self._snapshots) for kernel in kernels]

    def _project(self, number: int) -> Plane:
        snapshot = self._snapshots[number]
        grids = grids_of(self._run, self._engine, snapshot, self._side)
        for line in self._lines:
            line.add(number, snapshot.a, grids.delta_m)
        means = (getattr(grids, name).mean(axis=2, dtype=float) for name in COMPONENTS)
        return Plane(grids.z, grids.box_Mpc_h, *(each.astype(np.float32) for each in means))

    def planes(self) -> Iterator[Plane]:
        """Nearest first. Each snapshot is also added to the convergence."""
        return map(self._project, track(range(len(self._snapshots)), "snapshots"))

    def lens_only(self) -> None:
        """In place of `planes`."""
        needed = {int(number) for line in self._lines for number in line.snapshot_of_slab}
        for number in track(sorted(needed), "snapshots"):
            self._project(number)

    def convergences(self) -> Iterator[Convergence]:
        """After all planes."""
        return (line.convergence() for line in self._lines)
