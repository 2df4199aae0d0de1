"""The density of cold, hot and all matter on a grid: from a run folder, and into a file."""

from functools import partial
from pathlib import Path

from .. import __version__
from ..gadget.slabs import Slabs, list_slabs
from ..gadget.snapshots import Snapshot, list_snapshots, state_path
from ..linear.history import HISTORY, read_history
from ..matter.start import hot_matter
from ..measure.grids import COMPONENTS, Grids, described, grid_side, grids_of
from ..particles.sets import STATE
from ..runs.provenance import require_own, trust_of
from ..runs.results import FOLDERS, Engine, at_time, engine_with_results, output_at
from ..runs.run import Run, as_run
from ..support import memory
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.hdf5 import new_hdf5
from ..support.progress import track

GRIDS_VERSION = 1


def snapshots_in(folder: Path) -> list[Snapshot]:
    if snapshots := list(list_snapshots(folder).values()):
        return snapshots
    raise InputError(f"{folder} has no snapshots; run it again with them, in HDF5 (SnapFormat 3)")


def outputs_in(folder: Path) -> list[Snapshot | Slabs]:
    """All that can give grids."""
    stored = list_slabs(folder)
    return [*stored, *(list_snapshots(folder).values() if stored else snapshots_in(folder))]


def snapshot_grids(run: Run, engine: Engine, snapshot: Snapshot, side: int) -> Grids:
    """Without the response's state, the run's history serves; only MFLR needs either."""
    folder, mesh, flows = run.path / FOLDERS[engine], run.new_mesh(), None
    state, endings = state_path(snapshot.base), hot_matter(run).endings
    if list(endings) == [STATE] and not state.exists():
        if mesh.bin_count and not (folder / HISTORY).exists():
            raise InputError(
                f"MFLR's hot matter needs {state} or {folder / HISTORY}; restore either"
            )
        if mesh.bin_count:
            flows = partial(read_history(mesh, folder).hdm_over_cb_at, snapshot.a)
        endings = ()
    require_own(run, snapshot)
    return grids_of(trust_of(run, engine), snapshot.frame(endings), side, flows)


def _stored_grids(run: Run, slabs: Slabs) -> Grids:
    until, box_Mpc_h = trust_of(run, "gadget").until, run.simulation.box_Mpc_h
    if slabs.table != run.table.checksum or abs(slabs.box_Mpc_h / box_Mpc_h - 1) > 1e-6:
        raise InputError(f"{slabs.folder} was made for another run")
    if slabs.lattice_a != until and slabs.a < max(until, slabs.lattice_a):
        raise InputError(
            f"{slabs.folder} was made for other initial conditions; delete it, and run "
            "make-analysis again"
        )
    if (needed := 12 * slabs.side**3) > (available := memory.available_bytes()):
        raise InputError(
            f"{slabs.folder} {memory.shortage(needed, available)}; read its slabs one by one, or "
            "ask make-analysis for fewer cells"
        )
    return described(run, slabs.a, *slabs.read())


def density_grids(
    run: Run | PathLike,
    z: float | None = None,
    *,
    mesh: int | None = None,
    engine: Engine | None = None,
) -> Grids:
    """δ_cb, δ_hdm and δ_m of the output at redshift `z`; by default of the last.

    `mesh` is the number of cells a side. By default it is that of the finest grids that Gadget-4
    has written, and else the run's own. Without such grids, they come from the snapshot.
    """
    run = as_run(run)
    engine = engine_with_results(run, engine)
    folder = run.path / FOLDERS[engine]
    outputs = outputs_in(folder)
    a = output_at(run, outputs, z, "snapshot").a
    same = [each for each in reversed(outputs) if at_time(a, [each])]
    stored = [each for each in same if isinstance(each, Slabs)]
    if slabs := next((each for each in stored if mesh in (None, each.side)), None):
        return _stored_grids(run, slabs)
    if snapshot := next((each for each in same if isinstance(each, Snapshot)), None):
        return snapshot_grids(run, engine, snapshot, grid_side(run, mesh))
    sides = " or ".join(str(each.side) for each in reversed(stored))
    raise InputError(f"{folder} has no snapshot of that time, and grids only of mesh {sides}")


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
            cb=grids.cb,
        )
        for name in track(COMPONENTS, "writing"):
            file[name] = getattr(grids, name)
