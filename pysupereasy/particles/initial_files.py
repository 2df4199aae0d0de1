"""A run's initial conditions, for either engine."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..gadget.run_files import set_parameter
from ..gadget.snapshots import ParticleSet, file_names, state_path, write_particles
from ..linear.lattice_modes import Engine
from ..runs.run import Run, as_run
from ..support import limits
from ..support.errors import InputError
from ..support.files import PathLike, refuse_existing, write_text
from ..support.progress import waiting
from ..support.text_input import read_text
from .cold import cold_particles, linear_modes
from .hot import hot_particles, inherited_state
from .lattice import Lattice


def require_size(run: Run, particles: int, mesh: int | None, purpose: str) -> None:
    sizes = [("simulation.particles", run.simulation.particles, particles)]
    if run.model.hybrid and run.converted:
        sizes.append(("hybrid.particles", run.model.hybrid.particles, particles))
    if mesh:
        sizes.append(("simulation.mesh", run.simulation.mesh, mesh))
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
    with waiting("initial conditions"):
        write_particles(
            folder / "ics", sets, run.a_start, run.simulation.box_Mpc_h, run.table, files
        )
    if state:
        state_path(folder / "ics").write_bytes(state)


def make_ics(run: Run | PathLike, files: int = 1, force: bool = False) -> list[Path]:
    """Write RUN/ics.hdf5, or several files ics.N.hdf5, and set the folder up to start from them.

    Returns:
        The files, in Gadget-4's format and units: Mpc/h, 1e10 M_sun/h, and km/s over √a.
    """
    run = as_run(run)
    require_size(run, limits.ICS_PARTICLES, None, "make-ics")
    require_file_count(files)
    if "GENERATE_GAS_IN_ICS" in run.simulation.gadget_options:
        raise InputError(
            "simulation.gadget_options: GENERATE_GAS_IN_ICS needs NGENIC's initial conditions"
        )
    earlier = [*run.path.glob("ics.hdf5"), *run.path.glob("ics.[0-9]*.hdf5")]
    for path in earlier:
        refuse_existing(path, force)
    parameters = set_parameter(read_text(run.path / "param.txt"), "ReadyMadeICs", 1)
    with tempfile.TemporaryDirectory(prefix=".ics-", dir=run.path) as name:
        write_ics(run, Path(name), *initial_particles(run), files)
        written = [path.replace(run.path / path.name) for path in sorted(Path(name).iterdir())]
    for path in set(earlier) - set(written):
        path.unlink()
    write_text(run.path / "param.txt", set_parameter(parameters, "InitCondFile", "ics"), force=True)
    return file_names(run.path / "ics", files)
