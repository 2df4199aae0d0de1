"""Continuing a run with its slow flows as particles."""

from pathlib import Path

from ..gadget.resources import Job
from ..gadget.snapshots import list_snapshots
from ..matter.start import converted_frame, hot_matter
from ..runs.creation import write_folder
from ..runs.provenance import frame_of, origin_of
from ..runs.replacing import new_run_folder
from ..runs.results import FOLDERS, Engine, at_time, engine_with_results
from ..runs.run import Run, as_run
from ..setup.plan import continued, require_size
from ..support import limits
from ..support.errors import InputError
from ..support.files import PathLike
from .initial_files import require_file_count, write_ics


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
    hybrid = run.model.hybrid
    if not hybrid or hybrid.redshift is None or run.slow == run.converted:
        raise InputError(
            f"{run.path} awaits no conversion: that needs a model with hybrid.redshift"
        )
    require_file_count(files)
    engine = engine_with_results(run, engine)
    a, source = 1 / (1 + hybrid.redshift), run.path / FOLDERS[engine]
    if run.path.resolve().is_relative_to(Path(output).resolve()):
        raise InputError(f"{output} holds the run that is to be continued; name a new folder")
    snapshot = at_time(a, list_snapshots(source).values())
    if snapshot is None:
        raise InputError(f"{source} has no snapshot at hybrid.redshift = {hybrid.redshift:g} yet")
    require_size(run.model, limits.ICS_PARTICLES, "convert", hot=True)
    after = continued(run, origin_of(run, engine), snapshot.a)
    with new_run_folder(output, force) as folder:
        frame = converted_frame(hot_matter(run), after, frame_of(run, snapshot))
        write_folder(folder, Path(output).resolve().name, after, job or Job())
        write_ics(after, folder, frame, files)
    return Run(output)
