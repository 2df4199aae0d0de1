"""The built-in box: a run folder from start to end on one machine."""

import math
import shutil
from pathlib import Path

import numpy as np

from ..gadget.snapshots import Snapshot, list_snapshots, state_path, write_particles
from ..runs.results import FOLDERS
from ..runs.run import Run, as_run
from ..runs.spectrum_files import format_spectrum, spectrum_path
from ..support import limits
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from ..support.files import PathLike, new_folder
from ..support.progress import track
from .density import Shells, modes_on
from .initial_files import initial_particles, require_size
from .lattice import Lattice
from .particle_mesh import Body, ParticleMesh

_MARKER = "powerspecs"


def _start(run: Run, snapshot: Snapshot | None) -> ParticleMesh:
    box, mesh = run.simulation, run.new_mesh()
    if snapshot:
        snapshot.require_box(box.box_Mpc_h)
        a, state = snapshot.a, snapshot.state()
        sets = snapshot.sets()
    elif any(run.path.glob("ics*.hdf5")):
        ics = Snapshot(run.path / "ics")
        ics.require_box(box.box_Mpc_h)
        if abs(ics.a / run.a_start - 1) > 1e-6:
            raise InputError(
                f"{ics.base} is for a = {ics.a:g}, but the run starts at a = {run.a_start:g}"
            )
        a, sets, state = run.a_start, ics.sets(), ics.state() if run.table["continued"] else b""
    else:
        made, inherited = initial_particles(run, "box")
        a, sets, state = run.a_start, list(made), inherited or b""
    if state or snapshot:
        mesh.load(a, state)
    cells = 2 * box.particles
    bodies = [Body(particles, a, cells, box.box_Mpc_h) for particles in sets]
    mass = sum(body.mass.mean() * len(body.position) for body in bodies)
    Omega = mass / (GADGET_CRITICAL_DENSITY * box.box_Mpc_h**3)
    if abs(Omega / mesh.response.Omega_cb - 1) > 1e-4:
        raise InputError(
            f"the particles carry Omega = {Omega:.6g}, but must carry {mesh.response.Omega_cb:.6g}"
        )
    return ParticleMesh(
        bodies,
        mesh,
        cells,
        a,
        alternate=bool(run.table["lattice_a"]) and not __import__("os").environ.get("NOALT"),
    )


def _write_output(
    run: Run, gravity: ParticleMesh, folder: Path, number: int, snapshots: bool
) -> None:
    box, a = run.simulation, gravity.a
    sets = [body.particles(a) for body in gravity.bodies]
    lattice = Lattice(box.mesh, box.box_Mpc_h)
    delta, shot_noise = modes_on(lattice, sets, box.particles)
    shells = Shells(lattice)
    text = format_spectrum(
        gravity.mesh,
        a,
        box.box_Mpc_h,
        shells.k,
        shells.power(delta, delta),
        shells.modes,
        shot_noise,
        bool(run.converted),
    )
    spectrum_path(folder, number).write_text(text)
    if snapshots:
        base = folder / f"snapshot_{number:03d}"
        write_particles(base, sets, a, box.box_Mpc_h, run.table)
        state_path(base).write_bytes(gravity.mesh.save(a))


def simulate(
    run: Run | PathLike,
    *,
    step: float = 0.06,
    snapshots: bool = True,
    stop_after: int | None = None,
    resume: bool = False,
    force: bool = False,
) -> Path:
    """Run the folder in the built-in particle-mesh box, and return RUN/box with its results.

    `step` is the longest step in ln a. `stop_after` ends the run after that many more outputs,
    and `resume` goes on from the last snapshot.
    """
    run = as_run(run)
    require_size(run, limits.BOX_PARTICLES, limits.BOX_MESH, "the built-in box")
    if not 1e-3 <= step <= 0.5:
        raise InputError(f"step must be from 0.001 to 0.5, but is {step}")
    if stop_after is not None and stop_after < 1:
        raise InputError(f"stop_after must be at least 1, but is {stop_after}")
    if not snapshots and (run.record["slow_flows"] or stop_after):
        raise InputError("a hybrid run, or one that is to be resumed, needs its snapshots")
    target = run.path / FOLDERS["box"]
    earlier = list_snapshots(target) if resume else {}
    if resume and not earlier:
        raise InputError(f"{target} has no snapshot to resume from")
    done = max(earlier, default=-1)
    outputs = list(enumerate(run.outputs))[done + 1 :][:stop_after]
    if not outputs:
        raise InputError(f"{run.path} has already reached its last output")

    with new_folder(target, _MARKER, force or resume) as folder:
        if resume:
            shutil.copytree(target, folder, dirs_exist_ok=True, copy_function=_link_or_copy)
        (folder / _MARKER).mkdir(exist_ok=True)
        gravity = _start(run, earlier.get(done))
        for number, a in outputs:
            count = math.ceil(math.log(a / gravity.a) / step - 1e-9)
            count += count % 2 * gravity.alternate
            times = np.geomspace(gravity.a, a, count + 1)[1:]
            for _ in track(gravity.advance(times), f"to z = {1 / a - 1:.3g}", count):
                pass
            _write_output(run, gravity, folder, number, snapshots)
    return target


def _link_or_copy(source: str, destination: str) -> None:
    try:
        Path(destination).hardlink_to(source)
    except OSError:
        shutil.copy2(source, destination)
