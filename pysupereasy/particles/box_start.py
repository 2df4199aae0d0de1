"""The built-in box's particles and mesh, at the start of a run or at a snapshot."""

from ..gadget.snapshots import ParticleSet, Snapshot, ics_files
from ..runs.provenance import MAKE_ICS, require_own, warn_of_changed_engine
from ..runs.resolution import Clustering, force_cells
from ..runs.run import Run
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError, warn
from .cold import refitted_for_box
from .force_mesh import Body
from .initial_files import initial_particles
from .markers import start_markers
from .particle_mesh import ParticleMesh


def _from_files(run: Run) -> tuple[list[ParticleSet], bytes]:
    ics = Snapshot(run.path / "ics")
    require_own(run, ics)
    if abs(ics.a / run.a_start - 1) > 1e-6:
        raise InputError(
            f"{ics.base} is for a = {ics.a:g}, but the run starts at a = {run.a_start:g}"
        )
    sets = ics.sets()
    if run.table["lattice_a"] and ics.origin == MAKE_ICS:
        sets = [refitted_for_box(run, each) if each.type == 1 else each for each in sets]
    elif run.table["lattice_a"]:
        warn(f"{ics.base} is not from make-ics, so the run has no lattice correction")
    warn_of_changed_engine(run, "box")
    return sets, ics.state() if run.table["continued"] else b""


def start(run: Run, snapshot: Snapshot | None) -> ParticleMesh:
    box, mesh, a = run.simulation, run.new_mesh(), run.a_start
    if snapshot:
        snapshot.require_box(box.box_Mpc_h)
        a, sets, state = snapshot.a, snapshot.sets(), snapshot.state()
    elif ics_files(run.path):
        sets, state = _from_files(run)
    else:
        made, inherited = initial_particles(run, "box")
        sets, state = list(made), inherited or b""
    if state or snapshot:
        mesh.load(a, state)
    cells = force_cells(box, bool(run.origin.lattice_a))
    bodies = [Body(particles) for particles in sets]
    mass = sum(body.total_mass for body in bodies)
    Omega = mass / (GADGET_CRITICAL_DENSITY * box.box_Mpc_h**3)
    if abs(Omega / mesh.response.Omega_cb - 1) > 1e-4:
        raise InputError(
            f"the particles carry Omega = {Omega:.6g}, but must carry {mesh.response.Omega_cb:.6g}"
        )
    markers = start_markers(run, mesh, cells, snapshot) if run.markers else None
    lattice = None
    if run.origin.lattice_a:
        lattice = Clustering(run.response, run.linear_power, box.spacing_Mpc_h)
    return ParticleMesh(bodies, mesh, cells, a, lattice, markers)
