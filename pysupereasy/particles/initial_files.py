"""A run's initial conditions, for either engine."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..gadget.jobs import refuse_active_job
from ..gadget.run_files import set_parameter
from ..gadget.snapshots import (
    ParticleSet,
    Snapshot,
    file_names,
    ics_files,
    state_path,
    write_particles,
)
from ..linear.lattice_modes import Engine
from ..runs.provenance import MAKE_ICS, realisation
from ..runs.run import RECORD, Run, opened_to_write, write_record
from ..support import limits
from ..support.errors import InputError
from ..support.files import PathLike, refuse_existing
from ..support.folders import Clearance, changed_folder
from ..support.progress import waiting
from ..support.text_input import read_text
from .cold import cold_particles, linear_modes
from .hot import hot_particles, inherited_state
from .lattice import Lattice


def require_size(run: Run, particles: int, purpose: str, markers: bool = False) -> None:
    sizes = [("simulation.particles", run.simulation.particles, particles)]
    if run.model.hybrid and (run.converted or (run.markers and markers)):
        sizes.append(("hybrid.particles", run.model.hybrid.particles, particles))
    for key, size, limit in sizes:
        if size > limit:
            raise InputError(f"{key} is {size}, but {purpose} takes at most {limit}; use Gadget-4")


def require_file_count(files: int) -> None:
    if not 1 <= files <= 512:
        raise InputError(f"files must be from 1 to 512, but is {files}")


def initial_particles(
    run: Run, engine: Engine = "gadget"
) -> tuple[Iterable[ParticleSet], bytes | None]:
    """The particles at the start, and the response's state if the run must be given one."""
    hybrid = run.model.hybrid
    if not (hybrid and run.converted):
        return [cold_particles(run, engine)], None
    if hybrid.redshift is not None:
        raise InputError(
            f"{run.path} continues another run; `pysupereasy convert` writes its particles"
        )
    before = run.new_mesh(run.response)
    before.update(run.a_start, np.ones(before.bin_count))

    def sets() -> Iterator[ParticleSet]:
        yield cold_particles(run, engine)
        lattice = Lattice(hybrid.particles, run.simulation.box_Mpc_h)
        yield from hot_particles(run, before, linear_modes(run, lattice))

    return sets(), inherited_state(run, before)


def write_ics(
    run: Run, folder: Path, sets: Iterable[ParticleSet], state: bytes | None, files: int
) -> None:
    origin, box = "convert" if run.origin.engine else MAKE_ICS, run.simulation.box_Mpc_h
    with waiting("initial conditions"):
        write_particles(
            folder / "ics", sets, run.a_start, box, run.table, files, origin, realisation(run)
        )
    if state:
        state_path(folder / "ics").write_bytes(state)


def _survey(old: Path, new: Path) -> Clearance:
    """Files of `make_ics` can be made again. Any others are kept."""
    earlier = {path.name for path in ics_files(old)}
    with suppress(InputError):
        if Snapshot(old / "ics").origin == MAKE_ICS:
            return Clearance({"param.txt", RECORD, *earlier})
    return Clearance({"param.txt", RECORD}, earlier, "bear no mark of make-ics")


def make_ics(run: Run | PathLike, files: int = 1, force: bool = False) -> list[Path]:
    """Write RUN/ics.hdf5, or several files ics.N.hdf5, and set the folder up to start from them.

    Returns:
        The files, in Gadget-4's format and units: Mpc/h, 1e10 M_sun/h, and km/s over √a.
    """
    with opened_to_write(run) as run:
        require_size(run, limits.ICS_PARTICLES, "make-ics")
        require_file_count(files)
        refuse_active_job(run.path)
        if "GENERATE_GAS_IN_ICS" in run.simulation.gadget_options:
            raise InputError(
                "simulation.gadget_options: GENERATE_GAS_IN_ICS needs NGENIC's initial conditions"
            )
        for path in ics_files(run.path):
            refuse_existing(path, force)
        parameters = set_parameter(read_text(run.path / "param.txt"), "ReadyMadeICs", 1)
        with changed_folder(run.path, _survey) as folder:
            write_ics(run, folder, *initial_particles(run), files)
            parameters = set_parameter(parameters, "InitCondFile", "ics")
            (folder / "param.txt").write_text(parameters, encoding="utf-8")
            write_record(folder, run.record | {"ics": MAKE_ICS})
    return file_names(run.path / "ics", files)
