"""The built-in box: a run folder from start to end on one machine."""

from dataclasses import replace
from pathlib import Path

from ..gadget.snapshots import (
    Snapshot,
    file_names,
    ics_files,
    marker_state_path,
    state_mark,
    state_path,
    write_particles,
)
from ..linear.history import record_step
from ..runs.provenance import (
    BOX_RECORD,
    BOX_VERSION,
    MAKE_ICS,
    BoxRecord,
    phases_in_files,
    realisation,
    strangeness,
)
from ..runs.resolution import BoxSteps
from ..runs.results import FOLDERS
from ..runs.run import Run, opened_to_write
from ..runs.spectrum_files import format_spectrum, spectrum_path
from ..support import limits
from ..support.constants import BOX_STEP
from ..support.errors import InputError, warn
from ..support.files import PARTIALS, PathLike, unused_name, whole_file
from ..support.progress import track
from .box_start import start
from .density import Shells, modes_on
from .initial_files import require_size
from .lattice import Lattice
from .markers import marker_set
from .particle_mesh import ParticleMesh


def _snapshot_base(folder: Path, number: int) -> Path:
    return folder / f"snapshot_{number:03d}"


def _write_spectrum(run: Run, gravity: ParticleMesh, folder: Path, number: int) -> None:
    box, sets = run.simulation, [body.particles() for body in gravity.bodies]
    lattice = Lattice(min(box.mesh, gravity.cells), box.box_Mpc_h)  # the force resolves no more
    delta, shot_noise = modes_on(lattice, sets, box.particles)
    shells = Shells(lattice)
    text = format_spectrum(
        gravity.mesh,
        gravity.a,
        lattice.side,
        shells.k,
        shells.power(delta, delta),
        shells.modes,
        shot_noise,
        bool(run.converted),
    )
    with whole_file(spectrum_path(folder, number)) as partial:
        partial.write_text(text)


def _write_snapshot(run: Run, gravity: ParticleMesh, folder: Path, number: int) -> None:
    base, a, marks = _snapshot_base(folder, number), gravity.a, realisation(run)
    sets = [body.particles() for body in gravity.bodies]
    states = {state_path(base): gravity.mesh.save(a)}
    if gravity.markers:
        sets.append(marker_set(run, gravity.markers, a))
        states[marker_state_path(base)] = gravity.markers.theory.save()
    for path, state in states.items():
        marks |= state_mark(path, state)
        with whole_file(path) as partial:
            partial.write_bytes(state)
    write_particles(base, sets, a, run.simulation.box_Mpc_h, run.table, 1, "simulate", marks)


def _results(folder: Path, number: int) -> list[Path]:
    """An output's snapshot and spectrum, as far as they are there."""
    paths = [*file_names(_snapshot_base(folder, number), 1), spectrum_path(folder, number)]
    return [path for path in paths if path.exists()]


def _at_output(run: Run, folder: Path, number: int) -> ParticleMesh | None:
    """None, with a warning, if its files are lost or damaged. Another run's are refused."""
    stranger = None
    try:
        snapshot = Snapshot(_snapshot_base(folder, number))
        stranger = strangeness(run, snapshot)
        if abs(snapshot.a / run.outputs[number] - 1) > 1e-9:
            stranger = f"is at a = {snapshot.a:g}, but that output is at {run.outputs[number]:g}"
        if not stranger:
            return start(run, snapshot)
    except InputError as error:
        warn(f"{error}; the run goes on from {'an earlier output' if number else 'its start'}")
    if stranger:
        raise InputError(f"{snapshot.base} {stranger}; move it away, or start again with --force")
    return None


def _resumed(run: Run, folder: Path, finished: int) -> tuple[ParticleMesh, int]:
    """From the last output that can be read, with the number of outputs before that point.

    Spectra that are missing up to there are measured again.
    """
    gravity, done = None, 0
    for number in reversed(range(finished)):
        measured = spectrum_path(folder, number).exists()
        if (gravity is None or not measured) and (then := _at_output(run, folder, number)):
            if not measured:
                _write_spectrum(run, then, folder, number)
            if gravity is None:
                gravity, done = then, number + 1
        elif not measured:
            gravity, done = None, 0
    return gravity or start(run, None), done


def _keep_later_outputs(run: Run, folder: Path, done: int) -> None:
    """Those that are about to be made again."""
    kept = unused_name(run.path, f"{folder.name}.earlier")
    for number in range(done, len(run.outputs)):
        if results := _results(folder, number):
            for path in {*results, *folder.glob(f"{_snapshot_base(folder, number).name}.*")}:
                (target := kept / path.relative_to(folder)).parent.mkdir(
                    parents=True, exist_ok=True
                )
                path.rename(target)
    if kept.exists():
        warn(f"the outputs after that point are made again, and their files are kept in {kept}")


def _begin(
    run: Run, folder: Path, step: float, resume: bool, force: bool
) -> tuple[ParticleMesh, int]:
    """Make the folder ready. Earlier results are carried on, or else kept beside it."""
    results = [_results(folder, number) for number in range(len(run.outputs))]
    finished = [*map(bool, results), False].index(False)
    whole = all(spectrum_path(folder, number).exists() for number in range(len(run.outputs)))
    if resume and whole:
        raise InputError(f"{run.path} has already reached its last output")
    unknown = any(folder.glob("[!.]*")) and not (folder / BOX_RECORD).exists()
    earlier = any(results) or unknown
    if earlier and not (force or (resume and finished)):
        advice = "go on with --resume, or " * (finished > 0 and not whole)
        raise InputError(f"{folder} has results; {advice}start again with --force")
    phases = phases_in_files(run) if ics_files(run.path) else MAKE_ICS
    record = BoxRecord(step, run.origin.phases or phases)
    if resume and finished:
        gravity, done = _resumed(run, folder, finished)
        _keep_later_outputs(run, folder, done)
        before = BoxRecord.load(folder)
        if before and before.step != step:
            warn(f"the run so far took steps of {before.step:g}, and goes on with {step:g}")
        if before and before.format != BOX_VERSION:
            warn("the run so far had an older force and steps, and goes on with the present ones")
        if before:
            replace(before, step=max(step, before.step)).save(folder)
    else:
        gravity, done = start(run, None), 0
        if earlier:
            kept = folder.rename(unused_name(run.path, f"{folder.name}.earlier"))
            warn(f"the earlier results are kept in {kept}")
        record.save(folder)
    for partial in [*folder.glob(PARTIALS), *folder.glob(f"*/{PARTIALS}")]:
        partial.unlink()
    return gravity, done


def simulate(
    run: Run | PathLike,
    *,
    step: float = BOX_STEP,
    snapshots: bool = True,
    stop_after: int | None = None,
    resume: bool = False,
    force: bool = False,
) -> Path:
    """Run the folder in the built-in particle-mesh box, and return RUN/box with its results.

    `step` is the longest step in ln a; with cells below 1 Mpc/h the late ones are shorter.
    `stop_after` ends the run after that many more outputs. Each output is safe once written, and
    `resume` goes on from the last whole one. `force` starts again, and keeps earlier results in
    RUN/box.earlier-N.
    """
    if not 1e-3 <= step <= 0.5:
        raise InputError(f"step must be from 0.001 to 0.5, but is {step}")
    if stop_after is not None and stop_after < 1:
        raise InputError(f"stop_after must be at least 1, but is {stop_after}")
    with opened_to_write(run) as run:
        require_size(run, limits.BOX_PARTICLES, "the built-in box", markers=True)
        if not snapshots and (run.record["slow_flows"] or run.markers or stop_after):
            raise InputError("a hybrid run, or one that is to be resumed, needs its snapshots")
        folder = run.path / FOLDERS["box"]
        gravity, done = _begin(run, folder, step, resume, force)
        record_step(gravity.mesh, folder)
        steps = BoxSteps.for_cell(step, run.simulation.box_Mpc_h / gravity.cells)
        for number, a in list(enumerate(run.outputs))[done:][:stop_after]:
            times = steps.between(gravity.a, a, gravity.alternate)
            for _ in track(gravity.advance(times), f"to z = {1 / a - 1:.3g}", times.size):
                record_step(gravity.mesh, folder)
            if snapshots:
                _write_snapshot(run, gravity, folder, number)
            _write_spectrum(run, gravity, folder, number)
    return folder
