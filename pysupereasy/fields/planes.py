"""For runs without a light cone: projected snapshots, and lensing through a row of boxes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.interpolate import BSpline
from scipy.sparse import csr_array

from ..forces.threads import in_pieces, thread_count
from ..gadget.snapshots import Snapshot
from ..measure.grids import COMPONENTS, grid_side
from ..particles.fourier import Grid, Integers, uniform
from ..runs.results import FOLDERS, Engine, redshift
from ..runs.run import Run
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.progress import track
from .grids import snapshot_grids, snapshots_in
from .lensing import Convergence, Kernel

_WIDEST_DEG = 20.0  # past this the sky is not flat
_SLABS_PER_BOX = 32
_FARTHEST_SNAPSHOT = 0.15  # in ln a
_STREAM = 900  # of random numbers
_PIECE = 2**16  # pixels that a thread takes at once
_QUINTIC = BSpline.basis_element(np.arange(-3, 4))


@dataclass(frozen=True, eq=False)
class Plane:
    """A snapshot's density contrasts, averaged along z through the box, as [x, y].

    Attributes:
        z: Its redshift.
        box_Mpc_h: The side and the depth.
        delta_cb: Of cold matter and baryons.
        delta_hdm: Of hot matter.
        delta_m: Of all matter.
        label: The model, in a few words.
    """

    z: float
    box_Mpc_h: float
    delta_cb: Grid
    delta_hdm: Grid
    delta_m: Grid
    label: str = ""

    def __repr__(self) -> str:
        return f"Plane(z={self.z:.4g}, box_Mpc_h={self.box_Mpc_h:g}, mesh={len(self.delta_m)})"


def _field(box_Mpc_h: float, kernels: list[Kernel], asked_deg: float | None) -> float:
    """The side in degrees of all maps. By default it is the box's, seen at the median distance of
    the farthest sources: a tail of n(z) cannot move that."""
    if asked_deg is not None and not 0 < asked_deg <= _WIDEST_DEG:
        raise InputError(
            f"the field must be above 0 and at most {_WIDEST_DEG:g}°, as the map is flat, but is "
            f"{asked_deg:g}°"
        )
    paths = [
        each.distances.transverse(np.linspace(0, each.distance_within(0.5))) for each in kernels
    ]
    fits = float(np.degrees(box_Mpc_h / np.max(paths, initial=1e-9)))
    if asked_deg and asked_deg > 1.01 * fits:
        warn(
            f"the box spans {fits:.3g}° at the sources, so it repeats in a field of {asked_deg:g}°"
        )
    return asked_deg or min(fits, _WIDEST_DEG)


def _spline_weights(places: Array, side: int) -> csr_array:
    """As [place, cell], for periodic quintic splines."""
    cells = np.floor(places).astype(int)[:, None] + np.arange(-2, 4)
    weights = _QUINTIC(places[:, None] - cells)
    starts = 6 * np.arange(places.size + 1)
    return csr_array((weights.ravel(), cells.ravel() % side, starts), (places.size, side))


def _seen(sheet: Array, x: float, y: float, cells_a_pixel: float) -> Array:
    """A periodic sheet in as many pixels about (x, y), by quintic splines along each axis in turn.

    It is without the waves that pixels wider than a cell would mistake for longer ones.
    """
    side, cores = len(sheet), thread_count() if sheet.size > _PIECE else 1
    frequency, nodes = np.fft.fftfreq(side), np.arange(-2, 3)
    gain = np.cos(2 * np.pi * np.outer(frequency, nodes)) @ _QUINTIC(nodes)
    factor = (np.abs(frequency) * cells_a_pixel <= 0.5) / gain
    modes = scipy.fft.rfft2(sheet, workers=cores)
    modes *= np.outer(factor, factor[: side // 2 + 1])
    spline = scipy.fft.irfft2(modes, sheet.shape, overwrite_x=True, workers=cores)
    pixels = cells_a_pixel * (np.arange(side) - (side - 1) / 2)
    rows, columns = (_spline_weights(centre + pixels, side) for centre in (x, y))
    seen = np.empty((side, side))

    def interpolate(piece: slice) -> None:
        seen[piece] = (columns @ (rows[piece] @ spline).T).T

    in_pieces(side, interpolate, _PIECE // side)
    return seen


def _projected(grid: Grid, layers: Integers, weights: Array) -> Array:
    """The weighted sum of those layers of the first axis."""
    sheet = np.empty(grid.shape[1:])

    def project(piece: slice) -> None:
        sheet[piece] = np.einsum("l,lxy->xy", weights, grid[layers, piece])

    in_pieces(len(sheet), project, _PIECE // len(sheet))
    return sheet


def _mean_along_z(grid: Grid) -> Grid:
    means = np.empty(grid.shape[:2], np.float32)

    def average(piece: slice) -> None:
        means[piece] = grid[piece].mean(axis=2, dtype=float)

    in_pieces(len(grid), average, 8)
    return means


class _Sightline:
    """Copies of the box up to the sources, each turned and shifted, and cut into slabs."""

    def __init__(
        self, run: Run, kernel: Kernel, side: int, field_deg: float, snapshots: list[Snapshot]
    ) -> None:
        self._run, self._kernel, self._side, self._field_deg = run, kernel, side, field_deg
        self._cell = run.simulation.box_Mpc_h / side
        cells, depth = int(np.ceil(kernel.reach / self._cell)), -(-side // _SLABS_PER_BOX)
        self._weights = kernel.between(self._cell * np.arange(cells + 1))
        layers = np.arange(cells)
        self._slabs = np.split(layers, np.flatnonzero(layers % side % depth == 0)[1:])
        shares = [self._weights[slab] for slab in self._slabs]
        chi = self._cell * np.array([slab.mean() + 0.5 for slab in self._slabs])
        self._a = kernel.distances.scale_factor(chi)
        self._across = kernel.distances.transverse(chi)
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

        then = growth(a)
        for index in track(np.flatnonzero(self.snapshot_of_slab == number), "lenses"):
            slab = self._slabs[index]
            copy = int(slab[0]) // side
            draws = uniform(self._run.simulation.seed, _STREAM, 3 * copy + np.arange(3))
            depth, x, y = (side * draws).astype(int)
            turned = np.moveaxis(delta_m, copy % 3, 0)
            sheet = _projected(turned, (slab + depth) % side, self._weights[slab])
            width = np.radians(self._field_deg) / side * self._across[index] / self._cell
            self._kappa += growth(self._a[index]) / then * _seen(sheet, x, y, width)

    def convergence(self) -> Convergence:
        return self._kernel.convergence(self._kappa, self._field_deg)


class BoxRow:
    """A run's snapshots. Only one is in memory at a time."""

    def __init__(
        self,
        run: Run,
        engine: Engine,
        mesh: int | None,
        kernels: list[Kernel],
        field_deg: float | None,
    ) -> None:
        self._run, self._engine = run, engine
        self._snapshots = sorted(snapshots_in(run.path / FOLDERS[engine]), key=lambda each: -each.a)
        self._side, self.count = grid_side(run, mesh), len(self._snapshots)
        field = _field(run.simulation.box_Mpc_h, kernels, field_deg)
        self._lines = [
            _Sightline(run, each, self._side, field, self._snapshots) for each in kernels
        ]

    def _project(self, number: int) -> Plane:
        snapshot = self._snapshots[number]
        grids = snapshot_grids(self._run, self._engine, snapshot, self._side)
        for line in self._lines:
            line.add(number, snapshot.a, grids.delta_m)
        cold, hot, total = (_mean_along_z(getattr(grids, name)) for name in COMPONENTS)
        return Plane(grids.z, grids.box_Mpc_h, cold, hot, total, grids.label)

    def planes(self) -> Iterator[Plane]:
        """Nearest first. Each snapshot is also added to the convergence."""
        return map(self._project, range(self.count))

    def lens_only(self) -> None:
        """In place of `planes`."""
        needed = {int(number) for line in self._lines for number in line.snapshot_of_slab}
        for number in track(sorted(needed), "snapshots"):
            self._project(number)

    def convergences(self) -> Iterator[Convergence]:
        """After all planes."""
        return (line.convergence() for line in self._lines)
