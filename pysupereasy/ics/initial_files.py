"""A run's initial conditions, for either engine."""

from contextlib import suppress
from pathlib import Path

from ..forces.base import Force
from ..gadget.jobs import refuse_active_job
from ..gadget.run_files import set_parameter
from ..gadget.snapshots import Snapshot, file_names, ics_files, write_frame
from ..matter.start import first_frame, hot_matter
from ..particles.sets import Frame
from ..runs.provenance import MAKE_ICS, realisation
from ..runs.run import RECORD, Run, opened_to_write, write_record
from ..setup.plan import Setup, require_size
from ..support import limits
from ..support.errors import InputError
from ..support.files import PathLike, refuse_existing
from ..support.folders import Clearance, changed_folder
from ..support.progress import waiting
from ..support.text_input import read_text


def require_file_count(files: int) -> None:
    if not 1 <= files <= 512:
        raise InputError(f"files must be from 1 to 512, but is {files}")


def write_ics(run: Setup, folder: Path, frame: Frame, files: int) -> None:
    origin = "convert" if run.origin.engine else MAKE_ICS
    with waiting("initial conditions"):
        write_frame(folder / "ics", frame, run, origin, files, **realisation(run))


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
        require_size(run.model, limits.ICS_PARTICLES, "make-ics", hot=run.converted > 0)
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
            write_ics(run, folder, first_frame(Force(run), hot_matter(run)), files)
            parameters = set_parameter(parameters, "InitCondFile", "ics")
            (folder / "param.txt").write_text(parameters, encoding="utf-8")
            write_record(folder, run.record | {"ics": MAKE_ICS})
    return file_names(run.path / "ics", files)
