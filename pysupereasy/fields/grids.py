"""The density of cold, hot and all matter on a grid, from a snapshot and the response."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from .. import __version__
from ..gadget.snapshots import ParticleSet, Snapshot, list_snapshots, state_path
from ..linear.history import HISTORY, read_history
from ..particles.markers import HotField
from ..runs.blueprint import HOT_TYPES
from ..runs.provenance import origin_of, require_own
from ..runs.results import FOLDERS, Engine, engine_with_results, redshift
from ..runs.run import Run, as_run
from ..runs.trust import Trust
from ..support.arrays import Array
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.hdf5 import new_hdf5
from ..support.progress import track
from . import memory
from .assignment import Grid, GridModes, bytes_needed, into_grid, modes_of, planes_of_n2
from .outputs import cosmology_of, output_at

GRIDS_VERSION = 1
COMPONENTS = ("delta_cb", "delta_hdm", "delta_m")


@dataclass(frozen=True, eq=False)
class Grids:
    """Density contrasts as [x, y, z], in C order and single precision, free of any window.

    The element [i, j, k] is at (i, j, k) × box_Mpc_h / mesh.

    Attributes:
        z: The snapshot's redshift.
        box_Mpc_h: The side of the periodic cube.
        delta_cb: Of cold matter and baryons.
        delta_hdm: Of the hot matter: its flows and any particles.
        delta_m: Their sum, weighted by mass.
        cosmology: `h`, `Omega_m`, `Omega_cb`, `Omega_hdm` and the other parameters.
    """

    z: float
    box_Mpc_h: float
    delta_cb: Grid
    delta_hdm: Grid
    delta_m: Grid
    cosmology: dict[str, float]

    def __repr__(self) -> str:
        return f"Grids(z={self.z:.4g}, box_Mpc_h={self.box_Mpc_h:g}, mesh={len(self.delta_m)})"


def snapshots_in(folder: Path) -> list[Snapshot]:
    if snapshots := list(list_snapshots(folder).values()):
        return snapshots
    raise InputError(f"{folder} has no snapshots; run it again with them, in HDF5 (SnapFormat 3)")


def grid_side(run: Run, mesh: int | None) -> int:
    """The size that was asked for, or the run's own, if it fits the memory."""
    side = run.simulation.mesh + run.simulation.mesh % 2 if mesh is None else mesh
    if not (4 <= side <= 32768 and side % 2 == 0):
        raise InputError(f"mesh must be an even number from 4 to 32768, but is {side}")
    cost = partial(
        bytes_needed,
        particles=run.simulation.particles,
        species=1 + bool(run.converted or run.markers),
    )
    available = memory.available_bytes()
    if cost(side) > available:
        fits = next((size for size in range(side, 3, -2) if cost(size) <= available), None)
        raise InputError(
            f"a mesh of {side} {memory.shortage(cost(side), available)}; "
            + (f"choose --mesh {fits} or less" if fits else "free some")
        )
    return int(side)


def _flows_over_particles(run: Run, folder: Path, snapshot: Snapshot) -> Callable[[Array], Array]:
    mesh, state = run.new_mesh(), state_path(snapshot.base)
    if state.exists():
        try:
            mesh.load(snapshot.a, snapshot.state())
        except InputError as error:
            raise InputError(f"{state}: {error}") from None
    elif mesh.bin_count and (folder / HISTORY).exists():
        return partial(read_history(mesh, folder).hdm_over_cb_at, snapshot.a)
    elif mesh.bin_count:
        raise InputError(f"MFLR's hot matter needs {state} or {folder / HISTORY}; restore either")
    return lambda k: mesh.evaluate(snapshot.a, k)[1]


def _species_modes(
    run: Run, snapshot: Snapshot, sets: list[ParticleSet], side: int, density: str
) -> GridModes:
    box = run.simulation
    modes, mass = modes_of(sets, side, box.particles, box.box_Mpc_h)
    Omega = mass / (GADGET_CRITICAL_DENSITY * box.box_Mpc_h**3)
    if not abs(Omega - run.table[density]) <= 2e-4 * run.table[density]:
        raise InputError(
            f"the particles of {snapshot.base} carry {density} = {Omega:.6g}, but this run's must "
            f"carry {run.table[density]:.6g}; is it another run's snapshot?"
        )
    return modes


def _with_markers(run: Run, snapshot: Snapshot, cold: GridModes, k: Array) -> GridModes:
    """δ_hdm. `k` is by n²."""
    field, side = HotField.of(run, snapshot), len(cold)
    hot = modes_of([field.markers], side, side, run.simulation.box_Mpc_h, field.mass)[0]
    from_cold = field.from_cold(k).astype(np.float32)
    for x, n2 in enumerate(planes_of_n2(side)):
        hot[x] += from_cold[n2] * cold[x]
    return hot


def _with_flows(
    run: Run, snapshot: Snapshot, cold: GridModes, hot_sets: list[ParticleSet], ratio: Array
) -> GridModes:
    """δ_hdm. The flows follow all particles, hot ones included, with this `ratio` by n²."""
    response, side = run.table.response, len(cold)
    if run.converted:
        hot = _species_modes(run, snapshot, hot_sets, side, "Omega_converted")
    else:
        hot = np.zeros_like(cold)
    Omega_cb, Omega_hot = run.table["Omega_cb"], run.table["Omega_converted"]
    Omega_flows = response.Omega_m - response.Omega_cb
    if (Omega_hdm := Omega_hot + Omega_flows) > 0:
        following = ratio * Omega_flows / response.Omega_cb
        from_cold = (following * Omega_cb / Omega_hdm).astype(np.float32)
        from_hot = ((1 + following) * Omega_hot / Omega_hdm).astype(np.float32)
        for x, n2 in enumerate(planes_of_n2(side)):
            hot[x] = from_cold[n2] * cold[x] + from_hot[n2] * hot[x]
    return hot


def grids_of(run: Run, engine: Engine, snapshot: Snapshot, side: int) -> Grids:
    box, response = run.simulation.box_Mpc_h, run.table.response
    require_own(run, snapshot)
    k = 2 * np.pi / box * np.sqrt(np.arange(3 * (side // 2) ** 2 + 1))
    hot_types = HOT_TYPES if run.converted else ()
    hot_sets = [each for each in snapshot.sets() if each.type in hot_types]
    cold_sets = [each for each in snapshot.sets() if each.type not in hot_types]
    cold = _species_modes(run, snapshot, cold_sets, side, "Omega_cb")
    excess = Trust(run, engine, origin_of(run, engine)).excess(snapshot.a, k)
    if (excess != 1).any():  # the lattice correction's head start, which `spectra` takes off too
        amplitude = np.sqrt(excess).astype(np.float32)
        for x, n2 in enumerate(planes_of_n2(side)):
            cold[x] /= amplitude[n2]
    if run.markers:
        hot = _with_markers(run, snapshot, cold, k)
    else:
        ratio = _flows_over_particles(run, run.path / FOLDERS[engine], snapshot)(k)
        hot = _with_flows(run, snapshot, cold, hot_sets, ratio)

    delta_cb, delta_hdm = into_grid(cold), into_grid(hot)
    delta_m, f_hdm = np.empty_like(delta_cb), 1 - run.table["Omega_cb"] / response.Omega_m
    for x in range(side):
        delta_m[x] = (1 - f_hdm) * delta_cb[x] + f_hdm * delta_hdm[x]
    return Grids(redshift(snapshot.a), box, delta_cb, delta_hdm, delta_m, cosmology_of(run))


def density_grids(
    run: Run | PathLike,
    z: float | None = None,
    *,
    mesh: int | None = None,
    engine: Engine | None = None,
) -> Grids:
    """δ_cb, δ_hdm and δ_m of the snapshot at redshift `z`; by default of the last.

    `mesh` is the number of cells a side, and by default the run's own.
    """
    run = as_run(run)
    engine = engine_with_results(run, engine)
    snapshot = output_at(run, snapshots_in(run.path / FOLDERS[engine]), z, "snapshot")
    return grids_of(run, engine, snapshot, grid_side(run, mesh))


def require_hdf5_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"{path}: the grids' file must end in .hdf5 or .h5")


def write_grids(grids: Grids, path: PathLike, force: bool = False) -> None:
    """The three grids as HDF5 datasets, with the box, redshift and cosmology as attributes."""
    require_hdf5_name(path)
    with new_hdf5(path, force) as file:
        file.attrs.update(
            grids.cosmology,
            format_version=GRIDS_VERSION,
            pysupereasy=__version__,
            box_Mpc_h=grids.box_Mpc_h,
            redshift=grids.z,
            mesh=len(grids.delta_m),
        )
        for name in track(COMPONENTS, "writing"):
            file[name] = getattr(grids, name)
