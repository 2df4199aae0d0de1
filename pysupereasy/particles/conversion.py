"""Continuing a run with its slow flows as particles."""

from itertools import chain
from pathlib import Path

from ..gadget.resources import Job
from ..gadget.snapshots import list_snapshots
from ..runs.blueprint import Blueprint
from ..runs.provenance import origin_of, require_own
from ..runs.replacing import new_run_folder
from ..runs.results import FOLDERS, Engine, engine_with_results
from ..runs.run import Run, as_run
from ..runs.writing import write_folder
from ..support import limits
from ..support.errors import InputError
from ..support.files import PathLike
from .density import density_modes
from .hot import hot_particles, inherited_state
from .initial_files import require_file_count, require_size, write_ics
from .lattice import Lattice


def convert(
    run: Run | PathLike,
    output: PathLike,
    *,
    engine: Engine | None = None,
    files: int = 1,
    job: Job | None = None,
    force: bool = False,
) -> Run:
    """Turn the snapshot at hybrid.redshift, with its MFLR state, into the folder that goes on."""
    run = as_run(run)
    hybrid, box, slow = run.model.hybrid, run.simulation, run.record["slow_flows"]
    if not hybrid or hybrid.redshift is None or not slow or run.converted:
        raise InputError(
            f"{run.path} awaits no conversion: that needs a model with hybrid.redshift"
        )
    require_file_count(files)
    engine = engine_with_results(run, engine)
    a, source = 1 / (1 + hybrid.redshift), run.path / FOLDERS[engine]
    if run.path.resolve().is_relative_to(Path(output).resolve()):
        raise InputError(f"{output} holds the run that is to be continued; name a new folder")
    snapshot = next(
        (each for each in list_snapshots(source).values() if abs(each.a / a - 1) < 1e-6), None
    )
    if snapshot is None:
        raise InputError(f"{source} has no snapshot at hybrid.redshift = {hybrid.redshift:g} yet")
    require_own(run, snapshot)
    cold = snapshot.sets()
    if [particles.type for particles in cold] != [1]:
        raise InputError(
            f"{snapshot.base} has particles other than type 1, which convert cannot carry over"
        )
    before = run.new_mesh()
    before.load(snapshot.a, snapshot.state())

    origin = origin_of(run, engine)
    with new_run_folder(output, force) as folder:
        later = [z for z in box.output_redshifts if z < hybrid.redshift]
        write_folder(
            folder,
            Path(output).resolve().name,
            Blueprint(run.model, run.universe, run.flows, slow, True, snapshot.a, later, origin),
            run.linear_power,
            job or Job(),
        )
        after = Run(folder)
        require_size(after, limits.ICS_PARTICLES, "convert")
        delta = density_modes(Lattice(box.particles, box.box_Mpc_h), cold)[0]
        delta = Lattice(hybrid.particles, box.box_Mpc_h).resample(delta)
        sets = chain(cold, hot_particles(after, before, delta))
        write_ics(after, folder, sets, inherited_state(after, before), files)
    return Run(output)
